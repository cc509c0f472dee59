"""The base of all links: it keeps itself connected, and reports why when it is not."""

import logging
import math
import threading
import time
from abc import abstractmethod
from collections.abc import Callable
from contextlib import AbstractContextManager

log = logging.getLogger("radio")

OnFrame = Callable[[bytes], object]
_RETRY_S = 0.5
_WARN_EVERY_S = 10.0


class LinkDown(Exception):
    """`cause` says what is wrong, and `remedy` what to change. Unless `final`, a better diagnosis will follow."""

    def __init__(self, cause: str, remedy: str, *, final: bool = True) -> None:
        super().__init__(f"{cause}; {remedy}")
        self.cause = cause
        self.remedy = remedy
        self.final = final


class Link(AbstractContextManager["Link"]):
    """A broadcast link. It waits for its device and reconnects by itself; `on_frame` may be called on any thread."""

    def __init__(self, description: str, on_frame: OnFrame) -> None:
        self.description = description
        self.fault: LinkDown | None = None
        self.up = False
        self._on_frame = on_frame
        self._warned_s: dict[str, float] = {}

    @property
    def problem(self) -> str | None:
        """None while the link is up."""
        return None if self.up else str(self.fault or "connecting")

    @abstractmethod
    def send(self, frame: bytes) -> None:
        """Never blocks. While the link is down the frame is dropped, since it would be stale when the link is back."""

    def fileno(self) -> int | None:
        """A descriptor that becomes readable when `poll` has something to receive, if the link has one just now."""
        return None

    def poll(self) -> None:
        """A link with no thread of its own receives here."""

    @abstractmethod
    def close(self) -> None:
        """Frames already given to `send` still go out."""

    def __exit__(self, *_: object) -> None:
        self.close()

    def _came_up(self, description: str) -> None:
        log.info("radio %s: %s", "back" if self.fault else "up", description)
        self.description, self.fault, self.up = description, None, True

    def _went_down(self, fault: LinkDown) -> None:
        if str(fault) != str(self.fault):
            log.warning("radio %s: %s", "lost" if self.up else "down", fault)
        self.fault, self.up = fault, False

    def _may_warn(self, topic: str) -> bool:
        now_s = time.monotonic()
        if now_s < self._warned_s.get(topic, -math.inf) + _WARN_EVERY_S:
            return False
        self._warned_s[topic] = now_s
        return True


class ThreadedLink(Link):
    """A link that is served by a thread of its own, from `_start` on."""

    def __init__(self, description: str, on_frame: OnFrame) -> None:
        super().__init__(description, on_frame)
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep_up, name="radio", daemon=True)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(timeout=1.0)

    def _start(self) -> None:
        self._thread.start()

    @abstractmethod
    def _serve(self) -> None:
        """Connects, calls `_came_up`, and carries frames until `_closing` is set. Raises LinkDown on any fault."""

    def _keep_up(self) -> None:
        while not self._closing.is_set():
            try:
                self._serve()
            except LinkDown as fault:
                self._went_down(fault)
            except Exception as error:  # if this thread died, the link would seem up but receive nothing
                log.debug("radio failed", exc_info=True)
                self._went_down(LinkDown(f"unexpected {error!r}", "trying again"))
            self._closing.wait(_RETRY_S)
        self.up = False
