"""Commands to one autopilot, and what it answers to them."""

import logging
from collections import Counter
from collections.abc import Callable, Sequence

from autopilot.clock import AutopilotClock
from autopilot.wire import Message, encoder, frame_for, mavlink

log = logging.getLogger("autopilot")

COMPANION = mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
_REFUSALS_TO_REPORT = 3  # one or two follow any change of mode, before the heartbeat tells us of it
_ATTITUDE_FIELDS = 9
_ECHO_EVERY_S = 0.5
_MOST_ECHOES_PER_TIMESYNC = 6
_IGNORED_AFTER_S = 4.0  # eight echoes in a row, which a noisy line does not lose


class Uplink:
    """Speaks as a component of the vehicle itself. As system 255 it would hide a lost ground station from ArduPilot."""

    def __init__(self, write: Callable[[bytes], object], system: int, component: int = 1) -> None:
        self.target = (system, component)
        self.source = (system, COMPANION)
        self._write = write
        self.mav = encoder(write, *self.source)
        self.results: dict[int, int] = {}  # the last answer to each command
        self._refusals: Counter[int] = Counter()
        self.answered = False  # whether it has ever shown that it takes what we send
        self.ignored = False
        self._answered_s: float | None = None
        self.echo_at_s = 0.0
        self._echoes = 0

    def command(self, command: int, *params: float) -> None:
        self.mav.command_long_send(*self.target, command, 0, *params, *[0] * (7 - len(params)))

    def command_at(self, command: int, *params: float, lat: float = 0, lon: float = 0, alt_m: float = 0) -> None:
        """A COMMAND_INT, as a float would round a longitude by a metre. `alt_m` is above sea level."""
        padded = (*params, *[0] * (4 - len(params)))
        place = round(lat * 1e7), round(lon * 1e7), alt_m
        fields = (*padded, *place, command, *self.target, mavlink.MAV_FRAME_GLOBAL, 0, 0)
        self._write(frame_for(self.mav, mavlink.MAVLink_command_int_message, *fields))

    def set_attitude(self, quaternion: Sequence[float], type_mask: int) -> None:
        """A SET_ATTITUDE_TARGET with no rates and no thrust."""
        kind = mavlink.MAVLink_set_attitude_target_message
        extensions = [0] * sum(kind.lengths[_ATTITUDE_FIELDS:])  # later versions of pymavlink know more fields
        self._write(frame_for(self.mav, kind, 0, *quaternion, 0, 0, 0, 0, *self.target, type_mask, *extensions))

    def ask_for_rate(self, message_id: int, hz: float) -> None:
        self.command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, message_id, 1e6 / hz)

    def ask_for_echo(self, t_s: float, wall_s: float, clock: AutopilotClock, other_vehicles: int) -> None:
        """Asks for a sign of life. Call it once `echo_at_s` has come.

        TIMESYNC also times the link, but it has no target: it is forwarded, and every vehicle on a shared radio
        answers it. So among many, and while the link is prompt, a command to our own autopilot mostly takes its place.
        """
        self.echo_at_s = max(self.echo_at_s + _ECHO_EVERY_S, t_s + _ECHO_EVERY_S / 2)
        self._echoes += 1
        if self._echoes < min(other_vehicles, _MOST_ECHOES_PER_TIMESYNC) and clock.is_prompt(wall_s):
            self.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_SYSTEM_TIME)
        else:
            self._echoes = 0
            self.mav.timesync_send(0, clock.ask(wall_s))

    def note_answer(self) -> None:
        if self.ignored:
            log.info("the autopilot answers our commands again")
        self.answered, self.ignored, self._answered_s = True, False, None

    def watch(self, t_s: float, *, heard: bool) -> None:
        """Setpoints get no answer, so only the answers to other messages show that they arrive and are believed."""
        if self._answered_s is None or not heard:
            self._answered_s = t_s
        elif not self.ignored and t_s - self._answered_s > _IGNORED_AFTER_S:
            self.ignored = True
            log.error("the autopilot ignores all that we send: check MAVLink signing, and the wire to its RX pin")

    def acknowledged(self, ack: Message, watched: dict[int, str]) -> str | None:
        """Returns a complaint when one of the `watched` commands, given with their purposes, keeps being refused."""
        if ack.target_component not in (0, COMPANION) or ack.target_system not in (0, self.target[0]):
            return None  # the answer to a ground station
        self.note_answer()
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
