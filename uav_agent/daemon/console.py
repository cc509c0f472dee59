"""The daemon's lines of text, for a terminal or the system's journal."""

import logging
import queue
from collections.abc import Iterator
from contextlib import contextmanager
from logging.handlers import QueueHandler, QueueListener


@contextmanager
def console_logging() -> Iterator[None]:
    """A thread prints the lines, so that a stalled terminal or disk never holds up the flight.

    They carry no time of their own: this computer's clock may be anything, and the journal adds it anyway.
    """
    lines: queue.SimpleQueue[logging.LogRecord] = queue.SimpleQueue()
    logging.basicConfig(level=logging.INFO, format="%(levelname)-7s %(message)s", handlers=[QueueHandler(lines)])
    listener = QueueListener(lines, logging.StreamHandler())
    listener.start()
    try:
        yield
    finally:
        listener.stop()
