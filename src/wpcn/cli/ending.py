"""The end of a watched run: the verdicts, and where the results are."""

from argparse import Namespace
from pathlib import Path

from wpcn.claims.render import print_verdicts
from wpcn.studies.schema import Config

CLAIMS, REPORT = "results/claims.json", "results/report.html"


def show_results(args: Namespace, config: Config, log_path: Path) -> None:
    """Only what this run has brought up to date. Other files may be of other settings."""
    folder = Path(args.directory or "")
    figures = [f"figures/{name}.pdf" for name, study in config.studies.items() if study]
    asked = {Path(target).as_posix() for target in args.targets}
    if args.until or args.omit_from or args.batch or args.allowed_rules:
        asked = set()
    elif not asked or asked & {"all", REPORT}:
        asked |= {CLAIMS, REPORT, *figures}
    current = {name: folder / name for name in asked if (folder / name).exists()}

    if CLAIMS in current:
        print_verdicts(str(current[CLAIMS]))
    else:
        print("The verdicts were not part of this run.")
    places = {"Figures": figures, "Report": [REPORT]}
    for label, names in places.items():
        if paths := [str(current[name]) for name in names if name in current]:
            print(f"{label + ':':9}{', '.join(paths)}")
    print(f"{'Log:':9}{log_path}")
