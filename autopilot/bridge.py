"""The MAVLink bridge: the agent's view of a real autopilot. It has no threads and never blocks.

It never arms, changes mode or writes a parameter, and it steers only once the pilot has handed over.
"""

import logging
import math
import time
from collections import deque
from collections.abc import Callable, Sequence
from typing import Self

from msgspec.structs import replace

from autopilot.adsb import AdsbReports
from autopilot.clock import AutopilotClock
from autopilot.discovery import Discovery
from autopilot.download import TRANSFER_MESSAGES
from autopilot.engagement import CONTROL, Engagement
from autopilot.firmware import Unsupported, firmware_of
from autopilot.firmware.base import Firmware
from autopilot.handover import Handover
from autopilot.mission_reader import MissionReader
from autopilot.payload import PayloadCommands
from autopilot.ports import parse_url
from autopilot.readings import readings_of
from autopilot.selector import SystemSelector
from autopilot.settings.base import SETTINGS_MESSAGES
from autopilot.signing import Signing
from autopilot.state import Control, OwnState, Setpoint, TrafficReport, WingSetpoint
from autopilot.statustext import Severity, StatusTexts
from autopilot.telemetry import Telemetry, on_earth
from autopilot.uplink import Uplink
from autopilot.wire import Message, Splitter, mavlink
from planner.airframe import Airframe
from planner.airspace import Airspace
from planner.frame import Origin
from planner.geometry import Position

__all__ = ["Bridge", "Severity"]

log = logging.getLogger("autopilot")

_LOST_AFTER_S = 2.5
_MOST_TUNNELLED = 256
_NOISE_BYTES = 280  # more than one frame that we joined half-way
_REPORT_NOISE_EVERY_S = 10.0
_LISTEN_FOR_ANSWER_S = 0.3
_SETTINGS_EVERY_S = 0.5
_LISTEN_TO_BUSY_LINK_S = 3.0
_BUSY_LINK_BYTES = 2000  # in one read: half of a serial port's buffer
_OTHERS = "HEARTBEAT ADSB_VEHICLE COMMAND_ACK AUTOPILOT_VERSION TIMESYNC POSITION_TARGET_GLOBAL_INT TUNNEL"
_OTHERS += " MISSION_CURRENT STATUSTEXT"
_ASK = "COMMAND_LONG MISSION_REQUEST_LIST MISSION_REQUEST_INT PARAM_REQUEST_READ"
_QUESTIONS = frozenset(getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in _ASK.split())
# These tell only of the aircraft's state, and are most of all that comes.
_STATE = "GLOBAL_POSITION_INT LOCAL_POSITION_NED GPS_RAW_INT SYSTEM_TIME EXTENDED_SYS_STATE VFR_HUD WIND WIND_COV"
_STATE_REPORTS = frozenset(f"{_STATE} EKF_STATUS_REPORT ESTIMATOR_STATUS SYS_STATUS".split())
_READ = _STATE_REPORTS.union(_OTHERS.split())
_WANTED = frozenset(getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in _READ) | SETTINGS_MESSAGES


class Bridge:
    """Call `poll` at least five times a second, within `due_in_s`, and whenever `read_ahead` says so.

    Call that whenever `fileno` is readable while `listening`, or simply `poll` whenever it is readable.
    `speedup` declares a simulated autopilot. `in_range` says whether a radio frame can carry a place.
    """

    def __init__(
        self,
        url: str,
        uav_id: int,
        origin: Origin,
        airframe: Airframe,
        wall_s: Callable[[], float] = time.monotonic,
        *,
        airspace: Airspace | None = None,
        signing_key: bytes | None = None,
        speedup: float | None = None,
        in_range: Callable[[Position], bool] = lambda _: True,
    ) -> None:
        self.port, named_system = parse_url(url)
        self.selector = SystemSelector(uav_id, named_system)
        self.splitter = Splitter(_WANTED)
        self.signing = Signing(signing_key)
        self.tunnelled: deque[Message] = deque(maxlen=_MOST_TUNNELLED)  # for a fleet radio that shares this link
        self._airspace = airspace
        self._speedup, self._in_range = speedup, in_range
        self._adsb = AdsbReports()
        self.connected = False
        self.firmware: Firmware | None = None
        self.discovery: Discovery | None = None
        self._origin, self._airframe, self._wall_s = origin, airframe, wall_s
        self._texts = StatusTexts()
        self._t_s = 0.0  # for time-outs: runs at the autopilot's rate, but from our start and without its jumps
        self._polled_wall_s = self._heard_wall_s = wall_s()
        self._beat_at_s = self._noise_at_s = 0.0
        self._noise_bytes = 0
        self._listen_until_s = self._settings_at_s = 0.0
        self._listened = True  # since the last poll
        self._times_echo = self._times_fix = False  # whether the clock wants the arrival time of the next
        self._read_ahead: list[tuple[float, list[Message], bool]] = []
        self._gathered: list[bytes] | None = None
        self._trouble: str | None = None
        self._attach(min(self.selector.wanted_system, 254), mavlink.MAV_COMP_ID_AUTOPILOT1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.port.close()

    def fileno(self) -> int | None:
        return self.port.fileno()

    def listening(self) -> bool:
        """Whether what arrives next must be read at once.

        In steady flight most reports can wait for the next setpoint, and waking for them costs more than reading them.
        """
        self._listened = self._is_pressed or self._times_echo or self._times_fix
        return self._listened

    def read_ahead(self) -> bool:
        """Notes when what has arrived did so, and leaves it to the next `poll`. Returns whether that must be now."""
        if self._is_pressed:
            return True
        messages, wall_s = self.splitter.feed(self.port.read()), self._wall_s()
        self._read_ahead.append((wall_s, messages, True))
        for message in messages:
            if (kind := message.get_type()) == "GLOBAL_POSITION_INT":
                self._times_fix = False
            elif kind == "TIMESYNC" and message.ts1 == self.clock.awaited_token:
                self._times_echo = False
        return False

    def poll(self) -> list[TrafficReport]:
        """Reads all that has arrived, so that no old state is ever acted on, and sends whatever is due."""
        data = self.port.read()
        wall_s = self._wall_s()
        self._t_s += (wall_s - self._polled_wall_s) * self.clock_rate
        self._polled_wall_s = wall_s
        reads, self._read_ahead = [*self._read_ahead, (wall_s, self.splitter.feed(data), self._listened)], []
        traffic = [report for read in reads for report in self._take_all(*read)]
        if traffic or len(data) > _BUSY_LINK_BYTES:  # ADS-B reports are timed by their arrival
            self._listen_until_s = self._t_s + _LISTEN_TO_BUSY_LINK_S
        self._watch_link(wall_s)
        if self._handover:
            self._handover.step(self._t_s)
            if self._handover.state is Engagement.ON_GROUND:
                self.telemetry.estimate.forget_jumps()
        self._send_due(wall_s)
        self._times_echo, self._times_fix = self.clock.awaited_token is not None, self.clock.wants_stamp(wall_s)
        return traffic

    def now_s(self) -> float | None:
        """UTC, as the autopilot's GPS has it."""
        return self.clock.now_s(self._wall_s())

    @property
    def clock_rate(self) -> float:
        return self.clock.rate

    def state_at(self, t_s: float) -> OwnState | None:
        """The newest state, carried forward to `t_s`. None if it is stale."""
        handover = self._handover
        if handover is None or not self.connected or self.refusal:
            return None
        state = self.telemetry.state_at(t_s, CONTROL[handover.state])
        if state and self.missions and state.control is Control.AUTOMATIC:
            state = replace(state, pursuit=self.missions.pursuit(self._t_s))
        readings, ignored = readings_of(self.telemetry.newest, self._airframe.hovers), self.uplink.ignored
        return state and replace(state, not_engaged=handover.why_not, commands_ignored=ignored, readings=readings)

    def due_in_s(self) -> float:
        """By the autopilot's clock, from the last `poll`."""
        return self.firmware.due_in_s(self._t_s) if self.firmware and self.connected and self._trusted else math.inf

    def resume(self) -> None:
        """The agent was flying until this daemon restarted, so the pilot's hand-over stands if the mode does."""
        if self._handover:
            self._handover.resume(self._t_s)

    def take_fly_to_here(self) -> Position | None:
        """Where a ground station has told the autopilot to fly, while the agent was flying. Each is returned once."""
        if self._handover is None:
            return None
        place, self._handover.fly_to_here = self._handover.fly_to_here, None
        return place

    def steer(self, setpoint: Setpoint) -> None:
        if not _finite(setpoint):  # an autopilot may take NaN for anything
            raise ValueError(f"not a setpoint that can be flown: {setpoint}")
        if self.firmware and self._handover and self._handover.state is Engagement.ENGAGED and self._trusted:
            self.selector.settled = True
            self._gathered = frames = list[bytes]()
            try:
                self.firmware.steer(setpoint, self._t_s)
            finally:
                self._gathered = None
            self.port.write(b"".join(frames))

    def actuate(self, command: int, params: Sequence[float]) -> None:
        """A camera, servo or relay command. It is sent whoever flies, since it may be the one that stops a camera."""
        self._payload.add(command, params, self._t_s)

    def say(self, text: str, severity: Severity = Severity.INFO) -> None:
        self._texts.add(text, severity, self._t_s)

    @property
    def identity(self) -> str | None:
        if self.firmware is None:
            return None
        return f"{self.firmware.name} {self.firmware.version or '(version unknown)'}, system {self.uplink.target[0]}"

    @property
    def refusal(self) -> str | None:
        """Why this autopilot will never be steered."""
        if self.firmware is None:
            return self._unsupported
        return self.firmware.refusal if self.firmware.settings.confirmed else self.firmware.settings.refusal

    @property
    def discovered(self) -> bool:
        """Whether waiting longer would tell a preflight check nothing more."""
        return self.refusal is not None or (self.discovery is not None and self.discovery.done)

    @property
    def _is_steady(self) -> bool:
        """Whether the agent flies, and no answer to a question is on its way."""
        engaged = self._handover is not None and self._handover.state is Engagement.ENGAGED
        return engaged and self._t_s >= self._listen_until_s

    @property
    def _is_pressed(self) -> bool:
        """Whether each message must be acted on as it comes."""
        return not (self._is_steady and self.clock.is_settled) or bool(self.firmware and self.firmware.awaits_report)

    @property
    def _trusted(self) -> bool:
        return self.telemetry.trusted and not self.refusal and bool(self.firmware and self.firmware.settings.confirmed)

    def _attach(self, system: int, component: int) -> None:
        self.uplink = Uplink(self._write, system, component)
        self.signing.system = system
        self._payload = PayloadCommands(self.uplink)
        self.clock = AutopilotClock(self._speedup)
        self.telemetry = Telemetry(self._origin, self.clock)
        self.firmware = self.discovery = None
        self.missions: MissionReader | None = None
        self._unsupported: str | None = None
        self._handover: Handover | None = None

    def _write(self, frame: bytes) -> None:
        if frame[7] | frame[8] << 8 in _QUESTIONS:
            self._listen_until_s = max(self._listen_until_s, self._t_s + _LISTEN_FOR_ANSWER_S)
        if self._gathered is None:
            self.port.write(self.signing.sign(frame))
        else:
            self._gathered.append(self.signing.sign(frame))

    def _take_all(self, wall_s: float, messages: list[Message], prompt: bool) -> list[TrafficReport]:
        """Unless `prompt`, they may have arrived well before `wall_s`."""
        last_fix = self.telemetry.newest.get("GLOBAL_POSITION_INT")
        traffic = [report for one in filter(self.signing.accepts, messages) if (report := self._take(one, wall_s))]
        fix = self.telemetry.newest.get("GLOBAL_POSITION_INT")
        if fix is not None and fix is not last_fix and not self.telemetry.twinned:
            self.clock.stamped(wall_s, fix.time_boot_ms / 1e3, prompt)
        return traffic

    def _take(self, message: Message, wall_s: float) -> TrafficReport | None:
        kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind in _STATE_REPORTS:
            if source == self.selector.chosen:
                self._take_state_report(message, wall_s)
            return None
        if kind == "HEARTBEAT":
            self.selector.heard(message, self._t_s)
        if kind == "ADSB_VEHICLE":  # a receiver may be a component, or a system, of its own
            if not message.flags & mavlink.ADSB_FLAGS_VALID_COORDS or not on_earth(message.lat, message.lon):
                return None
            place = self.telemetry.place(message.lat, message.lon, message.altitude / 1e3)
            return self._adsb.read(message, place, self._t_s)
        if kind == "TUNNEL":
            self.tunnelled.append(message)
            return None
        if source != self.selector.chosen:
            if self.missions and message.get_msgId() in TRANSFER_MESSAGES and _is_for(message, self.uplink.target):
                self.missions.take(message, self._t_s)
            return None
        self._heard_wall_s = wall_s
        if kind == "HEARTBEAT":
            self._take_heartbeat(message, source)
        if self.firmware is None or self.discovery is None or self._handover is None:
            return None
        if kind == "COMMAND_ACK":
            if complaint := self.uplink.acknowledged(message, self.firmware.watched_commands):
                log.error("the %s", complaint)
                self.say(complaint, Severity.CRITICAL)
        elif kind == "TIMESYNC":
            if message.tc1 and self.clock.answered(message.ts1, wall_s, message.tc1 / 1e9):
                self.uplink.note_answer()
        else:
            self.firmware.settings.take(message)
            if self.missions:
                self.missions.take(message, self._t_s)
            if message.get_msgId() in SETTINGS_MESSAGES:
                self._settings_at_s = 0.0
            names_version = kind == "AUTOPILOT_VERSION" and self.firmware.version is None
            self._take_state_report(message, wall_s)
            if names_version:
                log.info("the autopilot is %s", self.identity)
        return None

    def _take_state_report(self, message: Message, wall_s: float) -> None:
        self._heard_wall_s = wall_s
        if self.discovery and self._handover:
            self.discovery.count(message.get_msgId())
            self.telemetry.take(message, wall_s)
            self._handover.take(message, self._t_s)

    def _take_heartbeat(self, heartbeat: Message, source: tuple[int, int]) -> None:
        if source != self.uplink.target:
            self._attach(*source)
            self.connected = False
        if not self.connected:
            log.info("autopilot link is back" if self.firmware else f"autopilot link is up on {self.port.name}")
            self.firmware = self.firmware or self._choose_firmware(heartbeat)
            self.discovery = Discovery(self.firmware) if self.firmware else None
            self.connected = True
        if self.firmware and self._handover is None:
            floor_m = self._airspace.floor_m if self._airspace else -math.inf
            self._handover = Handover(self.firmware, floor_m, self._in_range)
            self.missions = MissionReader(self.firmware)

    def _choose_firmware(self, heartbeat: Message) -> Firmware | None:
        try:
            kind = firmware_of(heartbeat, self._airframe)
        except Unsupported as reason:
            self._unsupported = str(reason)
            return None
        return kind(self.uplink, self.telemetry, self._airframe)

    def _watch_link(self, wall_s: float) -> None:
        if self.port.trouble != self._trouble:
            self._trouble = self.port.trouble
            if self._trouble:
                log.warning("autopilot port %s: %s; trying again", self.port.name, self._trouble)
        silent_s = wall_s - self._heard_wall_s
        if self.connected and silent_s > max(_LOST_AFTER_S / self.clock_rate, 1.0):
            log.error("autopilot link lost: nothing heard for %.1f s", silent_s * self.clock_rate)
            self.connected = False
            if self._handover:
                self._handover.link_lost(self._t_s)
        self.uplink.watch(self._t_s, heard=self.connected and self.firmware is not None and silent_s < 1.0)
        skipped = self.splitter.skipped_bytes - self._noise_bytes
        if skipped > _NOISE_BYTES and self._t_s >= self._noise_at_s:
            hint = "check its wiring" if self.connected else "is the baud rate right?"
            log.warning("noise on the autopilot link: %d bytes were not MAVLink; %s", skipped, hint)
            self._noise_bytes += skipped
            self._noise_at_s = self._t_s + _REPORT_NOISE_EVERY_S

    def _send_due(self, wall_s: float) -> None:
        mav = self.uplink.mav
        if self._t_s >= self._beat_at_s:  # also before anything is heard: a UDP peer waits to learn our address
            self._beat_at_s = math.floor(self._t_s) + 1
            mav.heartbeat_send(
                mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
            )
        if not self.connected:
            return
        if self._t_s >= self.uplink.echo_at_s:
            self.uplink.ask_for_echo(self._t_s, wall_s, self.clock, len(self.selector.other_vehicles))
        for complaint in self._payload.step(self._t_s):
            log.warning("the %s", complaint)
            self.say(complaint, Severity.WARNING)
        self._texts.send_due(mav, self._t_s)
        if self.firmware and self.discovery:
            if self._t_s >= self._settings_at_s or not self._is_steady:
                self._settings_at_s = self._t_s + _SETTINGS_EVERY_S
                self._keep_settings(self.firmware, self.discovery)
            if self._handover and self._trusted:
                self.firmware.idle(self._t_s, offered=self._handover.offered)

    def _keep_settings(self, firmware: Firmware, discovery: Discovery) -> None:
        """Keeps the rates, the parameters and the stored lists up to date."""
        discovery.step(self._t_s)
        if self.missions and firmware.settings.confirmed:
            self.missions.step(self._t_s, may_read=firmware.settings.done)
        if discovery.done:
            self._judge_settings(firmware)

    def _judge_settings(self, firmware: Firmware) -> None:
        """The preflight check may have been skipped, or the field changed since."""
        for finding in firmware.settings.new_failures(self._airspace):
            log.warning(
                "the autopilot does not suit the field: %s: %s; %s", finding.item, finding.found, finding.remedy
            )
            self.say(f"{finding.item}: {finding.found}", Severity.WARNING)


def _is_for(message: Message, autopilot: tuple[int, int]) -> bool:
    return bool(message.target_system == autopilot[0] and message.target_component in (0, autopilot[1]))


def _finite(setpoint: Setpoint) -> bool:
    if isinstance(setpoint, WingSetpoint):
        place, others = setpoint.fallback, (setpoint.bank_rad, setpoint.airspeed_mps, setpoint.up_m)
        return math.isfinite(place.east_m + place.north_m + place.up_m + sum(others) + setpoint.fallback_radius_m)
    place = setpoint.position
    return math.isfinite(place.east_m + place.north_m + place.up_m + sum(setpoint.velocity_mps + setpoint.accel_mps2))
