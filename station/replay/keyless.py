"""Reads frames without the fleet's key, which no log holds."""

from planner.frame import Origin
from radio.seal import Fault, Seal
from uav_agent.keys import OPEN_KEY


class RecordedSeal(Seal):
    """Gives the verdict that the aircraft's own seal gave on the frame, as its log tells."""

    def __init__(self, origin: Origin) -> None:
        super().__init__(OPEN_KEY, origin)
        self._verdict: Fault | None = None

    def expect(self, recorded: Fault | None) -> None:
        """Only these two faults take the key to find. Today's agent must find the others for itself."""
        self._verdict = recorded if recorded in (Fault.FORGED, Fault.FOREIGN) else None

    def check(self, body: bytes, stamp: int, tag: bytes) -> Fault | None:
        return self._verdict
