"""The end of a watched run: the verdicts, and where the results are."""

from collections.abc import Sequence
from contextlib import chdir, suppress
from pathlib import Path

from wpcn.api.plan import make_plan
from wpcn.config.schema import Config
from wpcn.errors import UserError
from wpcn.pipeline import paths
from wpcn.pipeline.dag import all_jobs
from wpcn.pipeline.user_inputs import workflow_inputs
from wpcn.reproduction.render import print_verdicts


def show_results(
    config: Config, folders: Sequence[Path], directory: Path, storage_prefix: str, log_path: Path
) -> None:
    """Print the verdicts of the run in `directory`, and where its figures, report and log are.

    `folders` is where the files that `config` names are looked for. `storage_prefix` is empty
    unless a storage plugin holds the outputs.
    """
    with chdir(directory):
        outputs = _find_current_outputs(config, folders, Path(storage_prefix))
    output_folder = directory / storage_prefix

    if paths.CLAIMS in outputs:
        print_verdicts(str(output_folder / paths.CLAIMS))
    elif not output_folder.is_dir():
        print(f"The results are in storage, under {storage_prefix}.")

    figures = [paths.FIGURE.format(study=study) for study in config.studies]
    _print_figure_paths([output_folder / figure for figure in figures if figure in outputs])

    if paths.REPORT in outputs:
        print(f"For the whole story, open {output_folder / paths.REPORT} in a browser.")
    print(f"The full log is {log_path}.")


def _print_figure_paths(figures: list[Path]) -> None:
    """Name the first two figures, and count the rest."""
    match figures:
        case [only]:
            print(f"\nThe figure is {only}.")
        case [first, second]:
            print(f"\nThe figures are {first} and {second}.")
        case [first, second, *rest]:
            print(f"\nThe figures are {first} and {second}, and {len(rest)} more beside them.")


def _find_current_outputs(config: Config, folders: Sequence[Path], output_folder: Path) -> set[str]:
    """Return the paths of the outputs with fixed names that this configuration made.

    A file that exists may be an earlier run's, so its stamp must match its job too.
    """
    outputs = set()
    with suppress(UserError):  # a file that the settings name has gone since the run
        studies = make_plan(config, workflow_inputs(folders))
        for path, job in all_jobs(config, studies).items():
            if not job.key or not (output_folder / path).is_file():
                continue
            stamp = Path(paths.stamp(path))
            if job.made(stamp):
                outputs.add(path)
    return outputs
