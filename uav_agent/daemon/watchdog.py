"""Tells systemd that the daemon is ready, and that its main loop still turns."""

import contextlib
import os
import socket
import time
from collections.abc import Callable

_FEED_EVERY_S = 0.5


class Watchdog:
    """Does nothing unless systemd started this process."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._due_s = 0.0

    def feed(self, status: Callable[[], str]) -> None:
        """`status` is shown by `systemctl status`. Ready means running: links that are down may come up later."""
        if self._address and time.monotonic() >= self._due_s:
            self._due_s = time.monotonic() + _FEED_EVERY_S
            self._notify(f"READY=1\nWATCHDOG=1\nSTATUS={status()}")

    def stopping(self) -> None:
        if self._address:
            self._notify("STOPPING=1")

    def _notify(self, message: str) -> None:
        with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
            sender.sendto(message.encode(errors="replace"), socket.MSG_DONTWAIT, self._address)
