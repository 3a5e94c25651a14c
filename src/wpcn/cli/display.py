"""What a watched run shows: a bar, and above it the lines that a person should read."""

import logging
import os
from collections import Counter, deque
from contextlib import suppress
from pathlib import Path
from threading import RLock
from typing import Any, TextIO

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn
from rich.text import Text
from snakemake_interface_logger_plugins.common import LogEvent

from wpcn.pipeline.sbatch import SlurmError

STYLES = {"Error": "red", "Note": "yellow"}  # by the word before a line's first colon
LOG_TAIL_LINES = 20  # how much of the end of a failed job's log is shown
REMEMBERED_LINES = 1000  # how far back we look to see whether that end was shown already
ANNOUNCED_FIGURES = ("figures/fig2.pdf", "figures/fig3.pdf")  # named as soon as they are ready


class Display:
    """A progress bar with messages above it, which also copies all that it receives to a log.

    Snakemake's log events and the jobs' output each arrive from a thread of their own.
    """

    def __init__(self, console: Console, log: TextIO, log_path: Path, folder: Path) -> None:
        self.console = console
        self.log = log
        self.log_path = log_path
        self.folder = folder
        self.lock = RLock()

        self.succeeded = False
        self.interrupted = False
        self.rule_of_running_job: dict[int, str] = {}
        self.figures_of_running_job: dict[int, list[str]] = {}

        # These keep us from showing anything twice.
        self.shown_messages: set[str] = set()
        self.shown_failures: set[tuple[str, ...]] = set()
        self.recent_lines: deque[str] = deque(maxlen=REMEMBERED_LINES)
        self.in_repeated_message = False

        # Snakemake's own errors wait for the end: a failed job's words make them needless.
        self.deferred_errors: dict[str, None] = {}  # an ordered set
        self.failure_is_explained = False

        self.bar = Progress(
            BarColumn(bar_width=30),
            TextColumn("{task.fields[count]}"),
            TimeElapsedColumn(),
            TextColumn("{task.description}", style="dim", markup=False),
            console=console,
            transient=True,
            disable=not console.is_interactive,
            refresh_per_second=2,  # jobs are being timed on this machine
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self.task = self.bar.add_task("planning", total=None, count="")

    def __enter__(self) -> None:
        self.bar.start()

    def __exit__(self, exception: Any, *_: Any) -> None:
        """Remove the bar, and say how the run ended."""
        self.bar.stop()
        done = int(self.bar.tasks[0].completed)
        jobs = "1 job" if done == 1 else f"{done} jobs"

        if self.interrupted:
            self._show(f"Stopped after {jobs}. The log is {self.log_path}.")
        elif self.succeeded and done:
            seconds = self.bar.tasks[0].elapsed
            self._show(f"Ran {jobs} in {seconds:.0f} s.")
        elif self.succeeded:
            self._show("Nothing had to run.")
        elif not exception:  # an exception is the Snakefile's own message, and is printed last
            if not self.failure_is_explained:
                for error in self.deferred_errors:
                    self._show(error, "red")
            self._show(f"The run failed. The full log is {self.log_path}.", "bold")

    def printed(self, text: str) -> None:
        """Log and show what a job or the Snakefile printed, but show a note or error only once."""
        with self.lock:
            self._write_to_log(text)
            if self.interrupted:
                return

            lines_to_show = []
            for line in text.splitlines():
                style = STYLES.get(line.partition(":")[0], "")
                if not line.startswith(" "):  # an indented line goes with the one above
                    self.in_repeated_message = line in self.shown_messages
                if not self.in_repeated_message:
                    lines_to_show.append(Text(line, style))
                    self.recent_lines.append(line)
                if style:
                    self.shown_messages.add(line)

            if lines_to_show:
                self.console.print(Text("\n").join(lines_to_show), soft_wrap=True)

    def logged(self, record: logging.LogRecord, text: str) -> None:
        """Log one of Snakemake's events, formatted as `text`, and update the screen for it."""
        with self.lock:
            self._write_to_log(f"{text}\n")

            fields = vars(record)
            match fields.get("event"):
                case LogEvent.RUN_INFO:
                    self._show_progress(0, fields["stats"]["total"])
                case LogEvent.PROGRESS:
                    self._show_progress(fields["done"], fields["total"])
                case LogEvent.JOB_INFO:
                    self._remember_job(fields["jobid"], fields)
                case LogEvent.JOB_FINISHED:
                    self._finish_job(fields["job_id"])
                case LogEvent.ERROR if fields.get("exception") == SlurmError.__name__:
                    self._show(text.strip(), "red")  # no job's log has this
                    self.failure_is_explained = True
                case _ if self.interrupted:
                    pass  # after Ctrl-C, errors and warnings go only to the log
                case LogEvent.JOB_ERROR:
                    self._show_failure(fields)
                case LogEvent.GROUP_ERROR:
                    for job in fields["job_error_info"]:
                        self._show_failure(job)
                case _ if record.levelno >= logging.ERROR:
                    self.deferred_errors[text.strip()] = None
                case _ if record.levelno >= logging.WARNING:
                    self._show_once(text, "yellow")

            self._label_bar()

    def _remember_job(self, job_id: int, job: dict[str, Any]) -> None:
        """Note the rule of a job that starts, and the figures to announce when it finishes."""
        self.rule_of_running_job[job_id] = job["rule_name"]
        self.figures_of_running_job[job_id] = [
            path for path in job.get("output", ()) if path.endswith(ANNOUNCED_FIGURES)
        ]

    def _finish_job(self, job_id: int) -> None:
        """Forget a job that has finished, and announce its figures."""
        self.rule_of_running_job.pop(job_id, None)
        for path in self.figures_of_running_job.pop(job_id, ()):
            self._show(f"Ready to look at: {os.path.relpath(self.folder / path)}")

    def _label_bar(self) -> None:
        """Name the running rules beside the bar, each with its number of jobs if it has several."""
        if self.interrupted:
            self.bar.update(self.task, description="stopping")
        elif self.rule_of_running_job:
            job_counts = Counter(self.rule_of_running_job.values())
            labels = [
                rule if count == 1 else f"{rule} ({count})" for rule, count in job_counts.items()
            ]
            self.bar.update(self.task, description=", ".join(labels))

    def _show_progress(self, done: int, total: int) -> None:
        """Move the bar. Where no bar can move, print a line after each tenth of the jobs."""
        if done and not self.console.is_interactive:
            tenths_now = 10 * done // total
            tenths_before = 10 * (done - 1) // total
            if tenths_now > tenths_before:
                self._show(f"{done} of {total} jobs are done.")
        self.bar.update(self.task, completed=done, total=total, count=f"{done} of {total} jobs")

    def _show_failure(self, job: dict[str, Any]) -> None:
        """Say that a job failed, after the end of its log unless that was shown already.

        The log has the cause even for a cluster job, which prints elsewhere, and for a killed
        job, which prints nothing.
        """
        if self.rule_of_running_job.pop(job["jobid"], None) is None:
            return  # Snakemake repeats each failure at the end

        log_paths = [path.removesuffix(" (in storage)") for path in job["log"]]
        lines = self._read_log_excerpt(log_paths)
        if lines and lines[-1] not in self.recent_lines:
            self.printed("\n".join(lines) + "\n")
        # Anything else, such as "Finished.", does not say why the job failed.
        if any(line.startswith(("Error: ", "Traceback ")) for line in lines):
            self.failure_is_explained = True

        executor_message = job["rule_msg"]  # such as Slurm's state of the job
        if executor_message:
            self._show_once(executor_message.strip(), "red")

        failure = (job["rule_name"], *lines)
        if failure not in self.shown_failures:
            self.shown_failures.add(failure)
            message = f"A job of the rule {job['rule_name']} failed."
            if log_paths:
                message += f" Its log is {log_paths[0]}."
            self._show(message, "dim")

    def _read_log_excerpt(self, log_paths: list[str]) -> list[str]:
        """Return the first line and the last few of the first log that has any text."""
        for path in log_paths:
            try:
                text = (self.folder / path).read_text("utf-8", "replace")
            except OSError:
                continue
            lines = text.strip().splitlines()
            if lines:
                first, *rest = lines
                return [first, *rest[-LOG_TAIL_LINES:]]
        return []

    def _write_to_log(self, text: str) -> None:
        with suppress(OSError, ValueError):  # a full disk must not stop the display
            self.log.write(text)

    def _show_once(self, text: str, style: str) -> None:
        if text not in self.shown_messages:
            self.shown_messages.add(text)
            self._show(text, style)

    def _show(self, text: str, style: str = "") -> None:
        self.console.print(Text(text, style), soft_wrap=True)
