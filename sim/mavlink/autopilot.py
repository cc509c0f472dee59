"""What all simulated autopilots share: telemetry, parameters, modes and arming. It has no I/O and no clock."""

import math
import random
import struct
from abc import ABC, abstractmethod
from collections import Counter, deque
from typing import ClassVar

import msgspec

from autopilot.payload_commands import PAYLOAD_COMMANDS
from autopilot.state import Control, OwnState
from autopilot.wire import Message, Splitter, encoder, mavlink
from planner.frame import Origin
from planner.geometry import Position, Wind
from sim.aircraft import Aircraft
from sim.mavlink import reports
from sim.mavlink.battery import Battery
from sim.mavlink.estimator import Estimator
from sim.mavlink.mission import MissionRunner
from sim.mavlink.routing import ArduPilotRouter, AutopilotPort, Px4Router, Router
from sim.mavlink.signing import obeys
from sim.mavlink.stored import MISSION, RALLY, TRANSFERS, StoredLists
from sim.sensors import Sensors
from uav_agent.field.schema import Uav

ACCEPTED = 0
DENIED = 2
UNSUPPORTED = 3
FAILED = 4
_BOOTED_S = 60.0
_FIX_AFTER_S = 10.0
_COMPANION = AutopilotPort.COMPANION
_TELEMETRY = AutopilotPort.TELEMETRY
_HEARTBEAT = mavlink.MAVLINK_MSG_ID_HEARTBEAT
_LANDED = mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE
_POSITION = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_GPS = mavlink.MAVLINK_MSG_ID_GPS_RAW_INT
_SENSORS = mavlink.MAVLINK_MSG_ID_SYS_STATUS
_TIME = mavlink.MAVLINK_MSG_ID_SYSTEM_TIME
_CURRENT = mavlink.MAVLINK_MSG_ID_MISSION_CURRENT
TARGET = mavlink.MAVLINK_MSG_ID_POSITION_TARGET_GLOBAL_INT


class SimulatedAutopilot(ABC):
    """It waits disarmed at its start until `launch`. Bytes go in by `receive` and come out of `drain`.

    Its telemetry port sends heartbeats, answers TIMESYNC and forwards, but takes no commands.

    Faults: set those of `estimator`, clear `gps_fix`, change `utc_at_boot_s`, or call `restart`.
    Those of the link belong to `Line`.
    """

    maker: ClassVar[int] = mavlink.MAV_AUTOPILOT_ARDUPILOTMEGA
    vehicle_type: ClassVar[int]
    version: ClassVar[tuple[int, int, int]] = (4, 7, 0)
    guided_mode: ClassVar[int]
    pilot_mode: ClassVar[int]
    mission_mode: ClassVar[int]
    return_mode: ClassVar[int]
    modes: ClassVar[frozenset[int]]
    fastest_report_s: ClassVar[float] = 0.004
    own_reports: ClassVar[tuple[int, ...]]
    reports_unasked: ClassVar[bool] = True
    aircraft: Aircraft

    def __init__(self, uav: Uav, origin: Origin, utc_s: float, wind: Wind, rng: random.Random) -> None:
        self.uav, self.origin = uav, origin
        self.system = min(uav.id, 254)
        self.boot_s = _BOOTED_S
        self.mode = self.pilot_mode
        self.flying = False
        self.taking_off = False
        self.landed_state: int | None = None  # reported in place of the truth
        self.vtol_state = mavlink.MAV_VTOL_STATE_UNDEFINED
        self.failsafe = False
        self.mission = MissionRunner(origin, first_seq=0 if self.maker == mavlink.MAV_AUTOPILOT_PX4 else 1)
        self.gps_fix = True
        self.battery = Battery()
        self.estimator = Estimator(px4=self.maker == mavlink.MAV_AUTOPILOT_PX4)
        self._companion_listens = self._pilot_will_hand_over = False
        self.parameters: dict[str, float] = {}
        self.texts: deque[str] = deque(maxlen=100)  # STATUSTEXT from the companion, as the pilot would read it
        self.received: Counter[str | int] = Counter()  # by message type, and by command number
        self.payload_commands: deque[tuple[Position, int, float]] = deque(maxlen=1000)  # with the first parameter
        self.steered_s = -math.inf  # the boot time of the last setpoint
        self.utc_at_boot_s = utc_s + uav.clock_offset_s - self.boot_s
        self._home_m = rng.uniform(-5, 5)  # so that a bridge which used height above home would be caught
        self._sensors = Sensors(uav, wind, rng)
        self._state = OwnState(uav.start.position, 0.0, 0.0, 0.0, Control.GROUNDED)
        self._out = {port: bytearray() for port in AutopilotPort}
        self._splitters = {port: Splitter() for port in AutopilotPort}
        self._router = self._new_router()
        self.mav = encoder(self._out[_COMPANION].extend, self.system, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._telemetry_mav = encoder(self._out[_TELEMETRY].extend, self.system, mavlink.MAV_COMP_ID_AUTOPILOT1)
        self._telemetry_mav.signing = self.mav.signing
        self._telemetry_used = False
        self.stored = StoredLists(self.mav, one_at_a_time=self.maker == mavlink.MAV_AUTOPILOT_PX4)
        self.home = Position(uav.start.east_m, uav.start.north_m, self._home_m)
        self._schedule = self._default_schedule()

    def launch(self) -> None:
        """From now on it flies, as if the pilot had brought it to its start and then handed it over."""
        self.flying = True
        self.hand_over()

    def hand_over(self) -> None:
        """The pilot selects another mode and then, as soon as a companion can see that, the guided mode."""
        self.set_mode(self.pilot_mode)
        self._pilot_will_hand_over = True
        self._schedule.hasten(_LANDED, _HEARTBEAT, _POSITION)

    def set_mode(self, mode: int) -> None:
        if mode != self.mode:
            self.mode = mode
            self._entered_mode()
            self._schedule.hasten(_HEARTBEAT)

    def pilot(self, heading_rad: float | None) -> None:
        """A pilot takes over and flies this heading, or with None hands back."""
        self.set_mode(self.guided_mode if heading_rad is None else self.pilot_mode)
        self.aircraft.fly_heading(heading_rad)

    def restart(self) -> None:
        """Its boot time starts again. It forgets its routes, its message rates and, for a while, its place and time."""
        self.utc_at_boot_s += self.boot_s
        self.boot_s = 0.0
        self._router = self._new_router()
        self._schedule = self._default_schedule()
        self.set_mode(self.pilot_mode)

    @property
    def guided(self) -> bool:
        return self.mode == self.guided_mode

    @property
    def position(self) -> Position:
        """The truth."""
        return self.aircraft.position

    def step(self, dt_s: float, wind: Wind, updraft_mps: float = 0.0) -> None:
        self.boot_s += dt_s
        self._router.step()
        if self.flying:
            self._control(dt_s)
            self.battery.drain(dt_s)
            self.aircraft.step(dt_s, wind, updraft_mps)
        self._state = self.estimator.read(self._sensors.read(self.aircraft, dt_s, wind, Control.GUIDED), self.gps_fix)
        if not self.flying:
            self._state = msgspec.structs.replace(self._state, east_mps=0.0, north_mps=0.0, up_mps=0.0)
        asked = self.received[mavlink.MAV_CMD_SET_MESSAGE_INTERVAL] or self.received["REQUEST_DATA_STREAM"]
        for kind in self._schedule.due(self.boot_s):
            if kind == _HEARTBEAT or asked or self.reports_unasked:
                self._report(kind)
        if self._pilot_will_hand_over and self._companion_listens:
            self._report(_LANDED)
            self._report(_HEARTBEAT)
            self.set_mode(self.guided_mode)
            self._pilot_will_hand_over = not self.guided

    def send_home(self) -> None:
        place = reports.global_place(self.origin, self.home.east_m, self.home.north_m, self.home.up_m)
        self.mav.home_position_send(*place, 0, 0, 0, [1, 0, 0, 0], 0, 0, 0)

    def drain(self, port: AutopilotPort = _COMPANION) -> bytes:
        self._telemetry_used |= port is _TELEMETRY
        data = bytes(self._out[port])
        self._out[port].clear()
        return data

    def receive(self, data: bytes, port: AutopilotPort = _COMPANION) -> None:
        for message in self._splitters[port].feed(data):
            if not obeys(self.mav, message):
                continue
            if self._router.forwards(message, port, (self.system, self.mav.srcComponent), self.parameters):
                self._out[port.other] += message.get_msgbuf()
            if message.get_type() == "TIMESYNC" and not message.tc1:
                answering = self.mav if port is _COMPANION else self._telemetry_mav
                answering.timesync_send(round(self.boot_s * 1e9), message.ts1)
            if port is _TELEMETRY or getattr(message, "target_system", 0) not in (0, self.system):
                continue
            kind = message.get_type()
            self.received[kind] += 1
            if kind in ("COMMAND_LONG", "COMMAND_INT"):
                self.received[message.command] += 1
                sender = message.get_srcSystem(), message.get_srcComponent()
                self.mav.command_ack_send(message.command, self._command(message), 0, 0, *sender)
            elif kind == "PARAM_REQUEST_READ":
                self._send_parameter(message.param_id)
            elif kind in TRANSFERS:
                self.stored.take(message)
            elif kind == "REQUEST_DATA_STREAM" and message.req_message_rate:
                streamed = self._schedule.intervals_s.keys() - {_HEARTBEAT}
                self._schedule.intervals_s.update(dict.fromkeys(streamed, 1 / message.req_message_rate))
            elif kind == "STATUSTEXT":
                self.texts.append((self.texts.pop() if message.chunk_seq and self.texts else "") + message.text)
            else:
                self._take_setpoint(message)

    @abstractmethod
    def _entered_mode(self) -> None: ...

    @abstractmethod
    def _control(self, dt_s: float) -> None:
        """Tells the aircraft what to do for the next step."""

    @abstractmethod
    def _take_setpoint(self, message: Message) -> None: ...

    @abstractmethod
    def _report_own(self, kind: int) -> None: ...

    def _fence_flags(self) -> tuple[int, int]:
        """The fence's bit of SYS_STATUS, among the sensors that are present and among those that are healthy."""
        return 0, 0

    def _command(self, message: Message) -> int:
        if message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL:
            if message.param2 / 1e6 < self.fastest_report_s:
                return DENIED
            self._companion_listens |= message.get_srcComponent() == mavlink.MAV_COMP_ID_ONBOARD_COMPUTER
            if int(message.param1) in self._schedule.intervals_s:
                self._schedule.intervals_s[int(message.param1)] = message.param2 / 1e6
                self._schedule.hasten(int(message.param1))
        elif message.command == mavlink.MAV_CMD_REQUEST_MESSAGE:
            if message.param1 in self._schedule.intervals_s:
                self._schedule.hasten(int(message.param1))
                return ACCEPTED
            if message.param1 == mavlink.MAVLINK_MSG_ID_HOME_POSITION:
                self.send_home()
                return ACCEPTED
            if message.param1 != mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION:
                return FAILED
            number = int.from_bytes(bytes([*self.version, mavlink.FIRMWARE_VERSION_TYPE_OFFICIAL]))
            self.mav.autopilot_version_send(0, number, 0, 0, 0, *[bytes(8)] * 3, 0, 0, 0)
        elif message.command == mavlink.MAV_CMD_DO_SET_MODE:
            return self._request_mode(message)
        elif message.command in PAYLOAD_COMMANDS:
            self.payload_commands.append((self.position, message.command, message.param1))
        else:
            return UNSUPPORTED
        return ACCEPTED

    def _request_mode(self, message: Message) -> int:
        if message.param2 not in self.modes:
            return FAILED
        self.set_mode(int(message.param2))
        return ACCEPTED

    def _send_parameter(self, name: str) -> None:
        if (value := self.parameters.get(name)) is None:
            return
        kind = mavlink.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mavlink.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int) and self.maker == mavlink.MAV_AUTOPILOT_PX4:
            (value,) = struct.unpack("<f", struct.pack("<i", value))
        self.mav.param_value_send(name.encode(), value, kind, len(self.parameters), 0xFFFF)

    def _send_target(self, target: Position) -> None:
        lat, lon, alt_mm = reports.global_place(self.origin, target.east_m, target.north_m, target.up_m)
        frame, position_only = mavlink.MAV_FRAME_GLOBAL, 0xFDF8
        self.mav.position_target_global_int_send(0, frame, position_only, lat, lon, alt_mm / 1e3, *[0.0] * 8)

    def _new_router(self) -> Router:
        return Px4Router() if self.maker == mavlink.MAV_AUTOPILOT_PX4 else ArduPilotRouter()

    def _default_schedule(self) -> reports.StreamRates:
        return reports.StreamRates(
            [_LANDED, _HEARTBEAT, _GPS, _POSITION, _TIME, _SENSORS, _CURRENT, self.estimator.report, *self.own_reports]
        )

    def _report(self, kind: int) -> None:
        mav, at = self.mav, self.estimator.gps_place if kind == _GPS else self._state.position
        boot_ms, started = round(self.boot_s * 1e3), self.boot_s >= _FIX_AFTER_S
        place = None
        if started and kind in (_POSITION, _GPS):
            place = reports.global_place(self.origin, at.east_m, at.north_m, at.up_m)
        if kind == _HEARTBEAT:
            flags = mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | self.flying * mavlink.MAV_MODE_FLAG_SAFETY_ARMED
            status = mavlink.MAV_STATE_ACTIVE if self.flying else mavlink.MAV_STATE_STANDBY
            status = mavlink.MAV_STATE_CRITICAL if self.failsafe else status
            mav.heartbeat_send(self.vehicle_type, self.maker, flags, self.mode, status)
            if self._telemetry_used:
                self._telemetry_mav.heartbeat_send(self.vehicle_type, self.maker, flags, self.mode, status)
        elif kind == _LANDED:
            landed = mavlink.MAV_LANDED_STATE_IN_AIR if self.flying else mavlink.MAV_LANDED_STATE_ON_GROUND
            landed = mavlink.MAV_LANDED_STATE_TAKEOFF if self.taking_off else landed
            mav.extended_sys_state_send(self.vtol_state, landed if self.landed_state is None else self.landed_state)
        elif kind == self.estimator.report:
            self.estimator.send_status(mav, boot_ms)
        elif kind == _POSITION:  # it goes on without a fix, by dead reckoning
            if place and self.estimator.frozen_up_m is not None:
                place = (*place[:2], round((self.origin.alt_m + self.estimator.frozen_up_m) * 1e3))
            reports.send_position(mav, boot_ms, place, self._state, self._home_m)
        elif kind == _GPS:
            fix_type, satellites = (3, 12) if started and self.gps_fix else (1, 0)
            utc_at_boot_s = self.estimator.receiver_utc_at_boot_s or 0.0
            mav.gps_raw_int_send(
                round(utc_at_boot_s * 1e6) + boot_ms * 1000, fix_type, *(place or (0, 0, 0)), 100, 200, 0, 0, satellites
            )
        elif kind == _SENSORS:
            battery, percent = mavlink.MAV_SYS_STATUS_SENSOR_BATTERY, math.ceil(self.battery.percent)
            present, healthy = self._fence_flags()
            present, healthy = present | battery, healthy | battery * self.battery.healthy
            mav.sys_status_send(present, present, healthy, 0, self.battery.millivolts, -1, percent, *[0] * 6)
        elif kind == _TIME:
            mav.system_time_send(round((self.utc_at_boot_s + boot_ms / 1e3) * 1e6) if started else 0, boot_ms)
        elif kind == _CURRENT:
            self._report_mission()
        else:
            self._report_own(kind)

    def _report_mission(self) -> None:
        count, lists = len(self.stored.items[MISSION]), self.stored
        if self.maker == mavlink.MAV_AUTOPILOT_PX4:
            reports.send_current_item(self.mav, self.mission.seq, count, lists.checksum(MISSION), lists.checksum(RALLY))
        else:
            self.mav.mission_current_send(self.mission.seq, max(count - 1, 0))  # home is not counted
