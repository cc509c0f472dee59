"""Commands to one autopilot, and what it answers to them."""

import logging
from collections import Counter
from collections.abc import Callable

from autopilot.wire import Message, encoder, mavlink

log = logging.getLogger("autopilot")

COMPANION = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
_REFUSALS_TO_REPORT = 3  # one or two follow any change of mode, before the heartbeat tells us of it
_UNANSWERED_TO_REPORT = 30


class Uplink:
    """Speaks as a component of the vehicle itself. As system 255 it would hide a lost ground station from ArduPilot."""

    def __init__(self, write: Callable[[bytes], object], system: int, component: int = 1) -> None:
        self.target = (system, component)
        self.mav = encoder(write, system, COMPANION)
        self.results: dict[int, int] = {}  # the last answer to each command
        self._refusals: Counter[int] = Counter()
        self._unanswered = 0

    def command(self, command: int, *params: float) -> None:
        self._count()
        self.mav.command_long_send(*self.target, command, 0, *params, *[0] * (7 - len(params)))

    def command_at(self, command: int, *params: float, lat: float = 0, lon: float = 0, alt_m: float = 0) -> None:
        """A COMMAND_INT, as a float would round a longitude by a metre. `alt_m` is above sea level."""
        self._count()
        padded = (*params, *[0] * (4 - len(params)))
        place = round(lat * 1e7), round(lon * 1e7), alt_m
        self.mav.command_int_send(*self.target, mavlink.MAV_FRAME_GLOBAL, command, 0, 0, *padded, *place)

    def acknowledged(self, ack: Message, watched: dict[int, str]) -> str | None:
        """Returns a complaint when one of the `watched` commands, given with their purposes, keeps being refused."""
        if ack.target_component not in (0, COMPANION) or ack.target_system not in (0, self.target[0]):
            return None  # the answer to a ground station
        if self._unanswered >= _UNANSWERED_TO_REPORT:
            log.info("the autopilot answers our commands again")
        self._unanswered = 0
        self.results[ack.command] = ack.result
        if ack.command not in watched or ack.result in (mavlink.MAV_RESULT_ACCEPTED, mavlink.MAV_RESULT_IN_PROGRESS):
            self._refusals[ack.command] = 0
            return None
        self._refusals[ack.command] += 1
        if self._refusals[ack.command] != _REFUSALS_TO_REPORT:
            return None
        known = mavlink.enums["MAV_RESULT"].get(ack.result)
        result = known.name.removeprefix("MAV_RESULT_").lower() if known else ack.result
        return f"autopilot refuses {watched[ack.command]} ({result})"

    def _count(self) -> None:
        self._unanswered += 1
        if self._unanswered == _UNANSWERED_TO_REPORT:
            log.error("the autopilot has answered none of our last %d commands", self._unanswered)
