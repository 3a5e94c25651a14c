"""Plays Slurm's commands: `slurm_stand_in.py FOLDER COMMAND ARGUMENT...`.

FOLDER/answers.json lists what sbatch does, call by call, and its last entry repeats. An entry has
the `error` to print, and the `state` that Slurm gives the job, if it accepts it. Besides Slurm's
own states there are FORGOTTEN, for a job that ran and is no longer listed, and LATE, for one that
Slurm accepts only with the next. A job runs its script with `touch` in place of Snakemake.
"""

import json
import os
import re
import subprocess
import sys
from pathlib import Path

folder = Path(sys.argv[1])
command = sys.argv[2]
arguments = sys.argv[3:]


def option(name):
    return arguments[arguments.index(name) + 1] if name in arguments else None


def read_calls():
    return [json.loads(path.read_text()) for path in sorted(folder.glob("call*.json"))]


def write_call(call):
    (folder / "next").write_text(json.dumps(call))
    (folder / "next").replace(folder / f"call{call['id']}.json")


def run_job(call):
    work = r"touch \1.out; echo \1 >>runs"
    script = re.sub(r"(?m)\S+ -m snakemake .*work:name=(\w+).*", work, call["script"])
    environment = os.environ | {"SLURM_JOB_ID": call["id"]}
    subprocess.run(["sh", "-c", script], env=environment, capture_output=True)


def sbatch():
    """Record the call, and do what the next answer says."""
    calls = read_calls()
    answers = json.loads((folder / "answers.json").read_text())
    call = answers[min(len(calls), len(answers) - 1)]
    call |= {"id": str(100 + len(calls)), "memory": option("--mem")}
    call |= {"name": option("--job-name"), "comment": option("--comment")}
    call["script"] = sys.stdin.read() or arguments[-1].removeprefix("--wrap=")

    if calls and calls[-1].get("state") == "LATE":
        run_job(calls[-1])
    if call.get("state") in ("COMPLETED", "FORGOTTEN"):
        run_job(call)
    write_call(call)
    if "error" in call:
        sys.exit(call["error"])
    print(call["id"])


def squeue():
    [layout] = [word.removeprefix("--format=") for word in arguments if "--format=" in word]
    states = ["PENDING"]
    if "--states=all" in arguments:
        states += ["COMPLETED", "FAILED"]
    for call in read_calls():
        if call.get("state") in states and option("--name") in (None, call["name"]):
            line = layout.replace("%i", call["id"]).replace("%T", call["state"])
            print(line.replace("%k", call["comment"]))
    if not option("--name") and (folder / "another_job").exists():
        print("1|(null)")


def scancel():
    for call in read_calls():
        is_meant = call["id"] in arguments or call["name"] == option("--name")
        if is_meant and call.get("state") == "PENDING":
            write_call(call | {"state": "CANCELLED"})


if (folder / f"{command}.silent").exists():
    with (folder / f"{command}.silent").open("a") as unanswered:
        print(*arguments, file=unanswered)
    sys.exit(f"{command}: error: Unable to contact slurm controller (connect failure)")
{"sbatch": sbatch, "squeue": squeue, "scancel": scancel, "sinfo": lambda: print("all*")}[command]()
