"""Reads our own logs for a replay. The oldest have no checksums, and none holds the fleet's key."""

from collections.abc import Callable, Iterator
from pathlib import Path

from planner.frame import Origin
from radio.authentication import Authenticator, Fault
from station.logs.flight import LATEST_UTC_S
from uav_agent.flight_log import Entry, Start, Step, read_log
from uav_agent.keys import OPEN_KEY

_LONGEST_STALL_S = 86_400.0


def undamaged_entries(path: Path, warn: Callable[[str], object]) -> Iterator[Entry]:
    """Like read_log, but also stops with a warning at an impossible entry: a damaged log may still parse."""
    last_s = None
    for entry in read_log(path, warn):
        t_s = entry.event.t_s if isinstance(entry, Step) else entry.t_s
        if isinstance(entry, Start):
            intact = 0 <= t_s < LATEST_UTC_S and _possible(entry)
        else:
            intact = last_s is not None and abs(t_s - last_s) < _LONGEST_STALL_S
        if not intact:
            warn(f"{path}: the log is damaged (an impossible time or start); it was read up to there")
            return
        last_s = t_s
        yield entry


def _possible(start: Start) -> bool:
    origin = start.field.field.origin
    on_earth = abs(origin.lat) <= 90 and abs(origin.lon) <= 180 and abs(origin.alt_m) < 10_000
    return on_earth and (not start.uav_id or any(uav.id == start.uav_id for uav in start.field.uav))


class RecordedAuthenticator(Authenticator):
    """Accepts or rejects a frame as the aircraft's log says that the aircraft did, so that no key is needed."""

    def __init__(self, origin: Origin) -> None:
        super().__init__(OPEN_KEY, origin)
        self._verdict: Fault | None = None

    def expect(self, recorded: Fault | None) -> None:
        """Only these two faults need the key. The agent under test must detect the others itself."""
        self._verdict = recorded if recorded in (Fault.FORGED, Fault.FOREIGN) else None

    def check(self, body: bytes, stamp: int, tag: bytes) -> Fault | None:
        return self._verdict
