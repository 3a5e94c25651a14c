"""Taking over what this process and its children print."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Thread

STREAMS = 1, 2
DRAIN_S = 2.0  # a process that a job left behind may hold the pipe open for good


@contextmanager
def captured(receive: Callable[[str], None]) -> Iterator[None]:
    """Another thread hands `receive` whole lines, as many as have come."""
    source, sink = os.pipe()

    def relay() -> None:
        with os.fdopen(source, "rb") as pipe:
            while data := pipe.read1():
                data += b"" if data.endswith(b"\n") else pipe.readline()
                receive(data.decode(sys.stderr.encoding, "replace"))

    reader = Thread(target=relay, daemon=True)
    reader.start()
    saved = [os.dup(stream) for stream in STREAMS]
    _point([sink, sink])
    os.close(sink)
    try:
        yield
    finally:
        _point(saved)
        for copy in saved:
            os.close(copy)
        reader.join(DRAIN_S)


def _point(targets: list[int]) -> None:
    sys.stdout.flush()
    sys.stderr.flush()
    for target, stream in zip(targets, STREAMS, strict=True):
        os.dup2(target, stream)
