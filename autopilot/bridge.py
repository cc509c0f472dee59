"""The MAVLink bridge: the agent's view of a real autopilot. It has no threads and never blocks.

It never arms, changes mode or writes a parameter, and it steers only while the pilot has selected the guided mode.
"""

import logging
import math
import time
from collections.abc import Callable
from typing import Any, Self

from msgspec import Struct
from msgspec.structs import astuple

from autopilot.clock import AutopilotClock
from autopilot.firmware import Unsupported, firmware_of
from autopilot.firmware.base import Firmware
from autopilot.ports import parse_url
from autopilot.roster import Roster
from autopilot.settings.base import SETTINGS_MESSAGES
from autopilot.signing import Signing
from autopilot.state import Control, OwnState, Setpoint, TrafficReport
from autopilot.statustext import Severity, StatusTexts
from autopilot.survey import Survey
from autopilot.telemetry import Telemetry
from autopilot.uplink import Uplink
from autopilot.wire import Message, Splitter, mavlink
from planner.airframe import Airframe
from planner.airspace import Airspace
from planner.frame import Origin

__all__ = ["Bridge", "Severity"]

log = logging.getLogger("autopilot")

_LOST_AFTER_S = 2.5
_NOISE_BYTES = 280  # more than one frame that we joined half-way
_REPORT_NOISE_EVERY_S = 10.0
_READ = "HEARTBEAT GLOBAL_POSITION_INT LOCAL_POSITION_NED GPS_RAW_INT SYSTEM_TIME EXTENDED_SYS_STATE VFR_HUD WIND"
_READ += " WIND_COV ADSB_VEHICLE COMMAND_ACK AUTOPILOT_VERSION TIMESYNC"
_WANTED = frozenset(getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in _READ.split()) | SETTINGS_MESSAGES


class Bridge:
    """Call `poll` whenever `fileno` is readable, and at least five times a second."""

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
    ) -> None:
        self.port, named_system = parse_url(url)
        self.roster = Roster(uav_id, named_system)
        self.splitter = Splitter(_WANTED)
        self.signing = Signing(signing_key)
        self._airspace = airspace
        self.connected = False
        self.firmware: Firmware | None = None
        self.survey: Survey | None = None
        self._origin, self._airframe, self._wall_s = origin, airframe, wall_s
        self._texts = StatusTexts()
        self._t_s = 0.0  # for time-outs: runs at the autopilot's rate, but from our start and without its jumps
        self._polled_wall_s = self._heard_wall_s = wall_s()
        self._beat_at_s = self._noise_at_s = 0.0
        self._noise_bytes = 0
        self._trouble: str | None = None
        self._attach(min(self.roster.wanted_system, 254), mavlink.MAV_COMP_ID_AUTOPILOT1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.port.close()

    def fileno(self) -> int | None:
        return self.port.fileno()

    def poll(self) -> list[TrafficReport]:
        """Reads all that has arrived, so that no old state is ever acted on, and sends whatever is due."""
        data = self.port.read()
        wall_s = self._wall_s()
        self._t_s += (wall_s - self._polled_wall_s) * self.clock_rate
        self._polled_wall_s = wall_s
        last_fix = self.telemetry.newest.get("GLOBAL_POSITION_INT")
        messages = filter(self.signing.accepts, self.splitter.feed(data))
        traffic = [report for message in messages if (report := self._take(message, wall_s))]
        fix = self.telemetry.newest.get("GLOBAL_POSITION_INT")
        if fix is not None and fix is not last_fix and not self.telemetry.twinned:
            self.clock.stamped(wall_s, fix.time_boot_ms / 1e3)
        self._watch_link(wall_s)
        self._send_due(wall_s)
        return traffic

    def now_s(self) -> float | None:
        """UTC, as the autopilot's GPS has it."""
        return self.clock.now_s(self._wall_s())

    @property
    def clock_rate(self) -> float:
        return self.clock.rate

    def state_at(self, t_s: float) -> OwnState | None:
        """The newest state, carried forward to `t_s`. None if it is stale."""
        return None if self._control is None or self.refusal else self.telemetry.state_at(t_s, self._control)

    def steer(self, setpoint: Setpoint) -> None:
        if not _finite(setpoint):  # an autopilot may take NaN for anything
            raise ValueError(f"not a setpoint that can be flown: {setpoint}")
        if self.firmware and self._control is Control.GUIDED and self._trusted:
            self.roster.settled = True
            self.firmware.steer(setpoint, self._t_s)

    def say(self, text: str, severity: Severity = Severity.INFO) -> None:
        self._texts.add(text, severity, self._t_s)

    @property
    def identity(self) -> str | None:
        if self.firmware is None:
            return None
        return f"{self.firmware.name} {self.firmware.version or '(version unknown)'}, system {self._uplink.target[0]}"

    @property
    def refusal(self) -> str | None:
        """Why this autopilot will never be steered."""
        if self.firmware is None:
            return self._unsupported
        return self.firmware.refusal if self.firmware.settings.confirmed else self.firmware.settings.refusal

    @property
    def surveyed(self) -> bool:
        """Whether waiting longer would tell a preflight check nothing more."""
        return self.refusal is not None or (self.survey is not None and self.survey.done)

    @property
    def _trusted(self) -> bool:
        return self.telemetry.trusted and not self.refusal and bool(self.firmware and self.firmware.settings.confirmed)

    def _attach(self, system: int, component: int) -> None:
        self._uplink = Uplink(lambda frame: self.port.write(self.signing.sign(frame)), system, component)
        self.clock = AutopilotClock()
        self.telemetry = Telemetry(self._origin, self.clock)
        self.firmware = self.survey = None
        self._unsupported: str | None = None
        self._settings_judged = False
        self._control: Control | None = None

    def _take(self, message: Message, wall_s: float) -> TrafficReport | None:
        kind, source = message.get_type(), (message.get_srcSystem(), message.get_srcComponent())
        if kind == "HEARTBEAT":
            self.roster.heard(message, self._t_s)
        if kind == "ADSB_VEHICLE":  # a receiver may be a component, or a system, of its own
            return self.telemetry.traffic(message)
        if source != self.roster.chosen:
            return None
        self._heard_wall_s = wall_s
        if kind == "HEARTBEAT":
            self._take_heartbeat(message, source)
        if self.firmware is None or self.survey is None:
            return None
        self.survey.count(message.get_msgId())
        self.firmware.settings.take(message)
        if kind == "COMMAND_ACK":
            if complaint := self._uplink.acknowledged(message, self.firmware.watched_commands):
                log.error("the %s", complaint)
                self.say(complaint, Severity.CRITICAL)
        elif kind == "TIMESYNC":
            if message.tc1:
                self.clock.answered(message.ts1, wall_s, message.tc1 / 1e9)
        else:
            unknown = self.firmware.version is None
            self.telemetry.take(message, wall_s)
            if unknown and self.firmware.version:
                log.info("the autopilot is %s", self.identity)
        return None

    def _take_heartbeat(self, heartbeat: Message, source: tuple[int, int]) -> None:
        if source != self._uplink.target:
            self._attach(*source)
            self.connected = False
        if not self.connected:
            log.info("autopilot link is back" if self.firmware else f"autopilot link is up on {self.port.name}")
            self.firmware = self.firmware or self._choose_firmware(heartbeat)
            self.survey = Survey(self.firmware) if self.firmware else None
            self.connected = True
        if self.firmware is None:
            return
        told = self.telemetry.newest.get("EXTENDED_SYS_STATE")
        phase = told.landed_state if told else mavlink.MAV_LANDED_STATE_UNDEFINED
        if phase == mavlink.MAV_LANDED_STATE_ON_GROUND or not heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED:
            control, text = Control.GROUNDED, "the aircraft is on the ground"
        elif phase in (mavlink.MAV_LANDED_STATE_TAKEOFF, mavlink.MAV_LANDED_STATE_LANDING):
            # ArduCopter takes off in GUIDED, and one setpoint would end the climb and send it off at knee height.
            control, text = Control.PILOT, "the autopilot is taking off or landing"
        elif self.firmware.is_guided(heartbeat.custom_mode):
            control, text = Control.GUIDED, f"the autopilot is in {self.firmware.guided_name}: the agent may steer"
        else:
            control, text = Control.PILOT, f"the pilot has control; {self.firmware.guided_name} gives it to the agent"
        if control is not self._control and not self.telemetry.twinned:
            log.info(text)
            self.firmware.release()
        self._control = control

    def _choose_firmware(self, heartbeat: Message) -> Firmware | None:
        try:
            kind = firmware_of(heartbeat, self._airframe)
        except Unsupported as reason:
            self._unsupported = str(reason)
            return None
        return kind(self._uplink, self.telemetry, self._airframe)

    def _watch_link(self, wall_s: float) -> None:
        if self.port.trouble != self._trouble:
            self._trouble = self.port.trouble
            if self._trouble:
                log.warning("autopilot port %s: %s; trying again", self.port.name, self._trouble)
        silent_s = wall_s - self._heard_wall_s
        if self.connected and silent_s > max(_LOST_AFTER_S / self.clock_rate, 1.0):
            log.error("autopilot link lost: nothing heard for %.1f s", silent_s * self.clock_rate)
            self.connected, self._control = False, None
        skipped = self.splitter.skipped_bytes - self._noise_bytes
        if skipped > _NOISE_BYTES and self._t_s >= self._noise_at_s:
            hint = "check its wiring" if self.connected else "is the baud rate right?"
            log.warning("noise on the autopilot link: %d bytes were not MAVLink; %s", skipped, hint)
            self._noise_bytes += skipped
            self._noise_at_s = self._t_s + _REPORT_NOISE_EVERY_S

    def _send_due(self, wall_s: float) -> None:
        mav = self._uplink.mav
        if self._t_s >= self._beat_at_s:  # also before anything is heard: a UDP peer waits to learn our address
            self._beat_at_s = math.floor(self._t_s) + 1
            mav.heartbeat_send(
                mavlink.MAV_TYPE_ONBOARD_CONTROLLER, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, mavlink.MAV_STATE_ACTIVE
            )
            if self.connected:
                mav.timesync_send(0, self.clock.ask(wall_s))
        if not self.connected:
            return
        self._texts.send_due(mav, self._t_s)
        if self.firmware and self.survey:
            self.survey.step(self._t_s)
            if self.survey.done and not self._settings_judged:
                self._judge_settings(self.firmware)
            if self._trusted:
                self.firmware.idle(self._t_s)

    def _judge_settings(self, firmware: Firmware) -> None:
        """The preflight check may have been skipped, or the field changed since."""
        self._settings_judged = True
        for finding in firmware.settings.findings(self._airspace):
            if not finding.ok:
                log.warning("the autopilot does not suit the field: %s; %s", finding.found, finding.remedy)
                self.say(finding.found, Severity.WARNING)


def _finite(value: Any) -> bool:
    if isinstance(value, Struct):
        return _finite(astuple(value))
    return all(map(_finite, value)) if isinstance(value, tuple) else math.isfinite(value)
