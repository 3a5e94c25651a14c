"""A run in a terminal: the logger plugin, the log file and Ctrl-C, around a `Display`."""

import logging
import os
import signal
import sys
import time
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType
from typing import Any

from rich.console import Console
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

from wpcn.cli.capture import captured
from wpcn.cli.display import Display
from wpcn.errors import UserError


@contextmanager
def watched(args: Namespace, directory: Path) -> Iterator[Display]:
    """Run Snakemake inside this block, and set the display's `succeeded`."""
    log_path = directory / "logs" / "runs" / time.strftime("%Y-%m-%d_%H-%M-%S.log")
    try:
        log_path.parent.mkdir(parents=True, exist_ok=True)
        log = log_path.open("a", buffering=1, encoding="utf-8", errors="replace")
    except OSError as error:
        raise UserError(
            f"cannot write {log_path} ({error.strerror}). Run in a folder that you can write to."
        ) from None
    terminal = os.fdopen(os.dup(2), "w", encoding=sys.stderr.encoding, errors="replace")
    console = Console(file=terminal, no_color=args.nocolor or None)
    display = Display(console, log, log_path, directory.absolute())

    def interrupt(*_: Any) -> None:
        display.interrupted = True
        raise KeyboardInterrupt

    args.logger = [_register(display)]
    os.environ["WPCN_WATCHED"] = "1"  # the Snakefile leaves the verdicts to us
    before = signal.signal(signal.SIGINT, interrupt)
    try:
        with log, terminal, display, captured(display.printed):
            yield display
    finally:
        signal.signal(signal.SIGINT, before)


def _register(display: Display) -> str:
    """The plugin's name. It exists in this process only, so plain Snakemake never sees it."""

    class LogHandler(LogHandlerBase):
        writes_to_stream = True  # so it replaces Snakemake's own printing
        writes_to_file = has_filter = has_formatter = needs_rulegraph = False

        def emit(self, record: logging.LogRecord) -> None:
            display.logged(record, self.format(record))

    plugin = ModuleType("snakemake_logger_plugin_wpcn")
    vars(plugin)["LogHandler"] = LogHandler
    LoggerPluginRegistry().register_plugin(plugin.__name__, plugin)
    return "wpcn"
