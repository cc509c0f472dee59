"""Simulated multirotor autopilots: ArduCopter and PX4, as they behave in software in the loop."""

import math
import random
from abc import abstractmethod
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

from autopilot.state import RotorSetpoint
from autopilot.wire import Message, mavlink
from planner.frame import Origin
from planner.geometry import Position, Wind
from sim.aircraft import Rotor
from sim.mavlink.autopilot import ACCEPTED, FAILED, TARGET, SimulatedAutopilot
from sim.mavlink.mission import LAND, LOITER, RETURN, ActiveItem
from sim.mavlink.navigation import RotorLeg, RotorLimits
from sim.mavlink.stored import ARDUCOPTER_DEFAULTS, MISSION, PX4_DEFAULTS
from uav_agent.field.schema import Uav

_IGNORE_POSITION = 0x7
_IGNORE_VELOCITY = 0x38
_IGNORE_ACCEL = 0x1C0
_STILL = (0.0, 0.0, 0.0)
_OFFBOARD_LOST_S = 1.0
_PX4_UNSLOWED_BYTES_PER_S = 1490  # reserved first; with the next, fitted to its Minimal mode at 57600 baud
_PX4_UNASKED_BYTES_PER_S = 450
_FRAMING_BYTES = 12
_PX4_HOLD = 4 << 16 | 3 << 24


class _Navigation(NamedTuple):
    """The parameters by which it flies itself, in SI units. Heights are above home."""

    limits: RotorLimits
    return_height_m: float
    return_wait_s: float
    touchdown_height_m: float
    touchdown_mps: float


class _SimulatedMultirotor(SimulatedAutopilot):
    vehicle_type = mavlink.MAV_TYPE_QUADROTOR
    own_reports: ClassVar[tuple[int, ...]] = (mavlink.MAVLINK_MSG_ID_LOCAL_POSITION_NED,)
    aircraft: Rotor

    def __init__(self, uav: Uav, origin: Origin, utc_s: float, wind: Wind, rng: random.Random) -> None:
        super().__init__(uav, origin, utc_s, wind, rng)
        self.aircraft = Rotor(uav, wind)
        # The local frame counts from wherever the estimator started, which is neither home nor the field's origin.
        self.local_origin = Position(*(rng.uniform(-40, 40) for _ in range(3)))
        self.parameters = self._default_parameters()
        self._hold: Position | None = uav.start.position
        self._offered_s = -math.inf
        self.setpoint: RotorSetpoint | None = None
        self._legs: Iterator[RotorLeg] = iter(())  # those that it flies by itself, after `_leg`
        self._leg: RotorLeg | None = None

    @abstractmethod
    def _default_parameters(self) -> dict[str, float]: ...

    @abstractmethod
    def _navigation(self) -> _Navigation: ...

    def _entered_mode(self) -> None:
        self.aircraft.fly_heading(None)
        self._hold, self._leg = self._state.position, None
        if self.mode in (self.mission_mode, self.return_mode):
            self._legs = self._own_flight()
            self._leg = next(self._legs)

    def _control(self, dt_s: float) -> None:
        if leg := self._leg:
            self.aircraft.steer(leg.step(dt_s))
            if leg.is_over:
                self._hold, self._leg = leg.end, next(self._legs, None)
        elif self._hold:
            self.aircraft.steer(RotorSetpoint(self._hold, _STILL, _STILL))

    def _own_flight(self) -> Iterator[RotorLeg]:
        """It stops first, and hovers when the mission ends."""
        state, here = self._state, self._state.position
        speed_mps = math.hypot(state.east_mps, state.north_mps)
        braking_s = speed_mps / (2 * self._navigation().limits.accel_mps2)
        stop = Position(here.east_m + state.east_mps * braking_s, here.north_m + state.north_mps * braking_s, here.up_m)
        yield (leg := self._leg_to(stop, here, speed_mps))
        item: ActiveItem | None = ActiveItem(RETURN, self.home, 0.0)
        if self.mode == self.mission_mode:
            item = self.mission.resume(self.stored.items[MISSION], self.home)
        while item and item.command not in (RETURN, LAND):
            leg = self._leg_to(item.place, leg.end, leg.speed_mps, self.mission.speed_mps)
            leg.wait_s = math.inf if item.command == LOITER else item.wait_s
            leg.flow_into(None if leg.wait_s else self.mission.following(self.stored.items[MISSION], self.home))
            yield leg
            item = self.mission.advance(self.stored.items[MISSION], self.home)
        if item:
            yield from self._landing(leg.end, item.place, returns=item.command == RETURN)

    def _landing(self, start: Position, place: Position, *, returns: bool) -> Iterator[RotorLeg]:
        settings, ground_m = self._navigation(), self.home.up_m
        up_m = max(start.up_m, ground_m + settings.return_height_m) if returns else start.up_m
        yield (leg := self._leg_to(Position(start.east_m, start.north_m, up_m), start))
        leg = self._leg_to(Position(place.east_m, place.north_m, up_m), leg.end)
        leg.wait_s = settings.return_wait_s * returns
        yield leg
        low_m = min(up_m, ground_m + settings.touchdown_height_m)
        yield (leg := self._leg_to(Position(place.east_m, place.north_m, low_m), leg.end))
        yield self._leg_to(Position(place.east_m, place.north_m, ground_m), leg.end, 0.0, settings.touchdown_mps)

    def _leg_to(
        self, end: Position, start: Position, speed_mps: float = 0.0, most_mps: float | None = None
    ) -> RotorLeg:
        limits = self._navigation().limits
        return RotorLeg(start, end, speed_mps, limits._replace(cruise_mps=most_mps or limits.cruise_mps))

    def _take_setpoint(self, message: Message) -> None:
        if message.get_type() != "SET_POSITION_TARGET_LOCAL_NED" or not self.parameters.get("MAV_FWDEXTSP", 1):
            return
        self._offered_s = self.boot_s
        if not self.guided:
            return
        mask, zero = message.type_mask, self.local_origin
        if message.coordinate_frame != mavlink.MAV_FRAME_LOCAL_NED or mask & _IGNORE_POSITION:
            self._hold = self._hold or self._state.position  # of targets with no position, only "stop" is modelled
            return
        position = Position(zero.east_m + message.y, zero.north_m + message.x, zero.up_m - message.z)
        velocity = _STILL if mask & _IGNORE_VELOCITY else (message.vy, message.vx, -message.vz)
        accel = _STILL if mask & _IGNORE_ACCEL else (message.afy, message.afx, -message.afz)
        self._hold, self.steered_s = None, self.boot_s
        self.setpoint = RotorSetpoint(position, velocity, accel)
        self.aircraft.steer(self.setpoint)

    def _report_own(self, kind: int) -> None:
        state, at, zero = self._state, self._state.position, self.local_origin
        local = at.north_m - zero.north_m, at.east_m - zero.east_m, zero.up_m - at.up_m
        velocity = state.north_mps, state.east_mps, -state.up_mps
        self.mav.local_position_ned_send(round(self.boot_s * 1e3), *local, *velocity)


class SimulatedArduCopter(_SimulatedMultirotor):
    """Without setpoints it stays in GUIDED, and stops after 3 s."""

    reports_unasked = False
    guided_mode = 4
    pilot_mode = 5
    mission_mode = 3
    return_mode = 6
    modes = frozenset({0, 2, 3, 4, 5, 6, 9, 16, 17})
    own_reports = (*_SimulatedMultirotor.own_reports, TARGET)
    _sent_to: Position | None = None

    def _command(self, message: Message) -> int:
        if message.command != mavlink.MAV_CMD_DO_REPOSITION or message.get_type() != "COMMAND_INT":
            return super()._command(message)
        self.set_mode(self.guided_mode)
        east_m, north_m = self.origin.to_east_north_m(message.x / 1e7, message.y / 1e7)
        self._sent_to = self._hold = Position(float(east_m), float(north_m), message.z - self.origin.alt_m)
        return ACCEPTED

    def _report_own(self, kind: int) -> None:
        if kind != TARGET:
            super()._report_own(kind)
        elif self._leg:
            self._send_target(self._leg.end)
        elif self._hold and self._hold is self._sent_to:  # it has no global target while it follows setpoints
            self._send_target(self._hold)

    def _default_parameters(self) -> dict[str, float]:
        uav = self.uav
        return {
            **ARDUCOPTER_DEFAULTS,
            "WPNAV_SPEED": uav.airspeed_mps.max * 100.0,
            "WPNAV_SPEED_UP": uav.max_climb_mps * 100.0,
            "WPNAV_SPEED_DN": uav.max_climb_mps * 100.0,
            "WPNAV_ACCEL": 250.0,
            "ANGLE_MAX": round(uav.max_bank_deg * 100),
            "GUID_TIMEOUT": 3.0,
        }

    def _navigation(self) -> _Navigation:
        values = self.parameters
        speeds = (values[f"WPNAV_{name}"] / 100 for name in ("SPEED", "SPEED_UP", "SPEED_DN", "ACCEL"))
        limits = RotorLimits._make((*speeds, values["WPNAV_JERK"]))
        landing = values["LAND_ALT_LOW"] / 100, values["LAND_SPEED"] / 100
        return _Navigation(limits, values["RTL_ALT"] / 100, values["RTL_LOIT_TIME"] / 1000, *landing)


class SimulatedPx4(_SimulatedMultirotor):
    """It enters offboard mode only while setpoints flow, and falls back a second after they stop.

    That failsafe ends, back in offboard mode, when setpoints flow again, unless the pilot has selected a mode since.
    Give it the parameter MAV_1_RATE, in bytes a second, and it slows all its reports alike to fit that.
    """

    maker = mavlink.MAV_AUTOPILOT_PX4
    version = (1, 15, 0)
    guided_mode = 6 << 16
    pilot_mode = 3 << 16
    mission_mode = 4 << 16 | 4 << 24
    return_mode = 4 << 16 | 5 << 24
    modes = frozenset({1, 2, 3, 4, 6})  # the main modes

    def __init__(self, uav: Uav, origin: Origin, utc_s: float, wind: Wind, rng: random.Random) -> None:
        super().__init__(uav, origin, utc_s, wind, rng)
        self._asked_hz: dict[int, float] = {}

    def _default_parameters(self) -> dict[str, float]:
        uav = self.uav
        return {
            "MPC_XY_VEL_MAX": float(uav.airspeed_mps.max),
            "MPC_TILTMAX_AIR": float(uav.max_bank_deg),
            "MPC_Z_VEL_MAX_UP": float(uav.max_climb_mps),
            "MPC_Z_VEL_MAX_DN": float(uav.max_climb_mps),
            "MAV_FWDEXTSP": 1,
            **PX4_DEFAULTS,
        }

    def _navigation(self) -> _Navigation:
        values, names = self.parameters, ("XY_CRUISE", "Z_V_AUTO_UP", "Z_V_AUTO_DN", "ACC_HOR", "JERK_AUTO")
        limits = RotorLimits._make(values[f"MPC_{name}"] for name in names)
        landing = values["MPC_LAND_ALT2"], values["MPC_LAND_SPEED"]
        return _Navigation(limits, values["RTL_RETURN_ALT"], values["RTL_LAND_DELAY"], *landing)

    @property
    def _starved(self) -> bool:
        return self.boot_s - self._offered_s > _OFFBOARD_LOST_S

    def set_mode(self, mode: int) -> None:
        if mode != self.guided_mode or not self._starved:
            self.failsafe = False
            super().set_mode(mode)

    def _command(self, message: Message) -> int:
        result, line_bytes_per_s = super()._command(message), self.parameters.get("MAV_1_RATE")
        if message.command == mavlink.MAV_CMD_SET_MESSAGE_INTERVAL and result == ACCEPTED and line_bytes_per_s:
            self._asked_hz[int(message.param1)] = 1e6 / message.param2
            self._fit_reports(line_bytes_per_s)
        return result

    def _fit_reports(self, line_bytes_per_s: float) -> None:
        """A report counts at the rate that was asked for, even if there is nothing to report."""
        asked = self._asked_hz
        wanted = sum(hz * (mavlink.mavlink_map[kind].unpacker.size + _FRAMING_BYTES) for kind, hz in asked.items())
        share = min(max((line_bytes_per_s - _PX4_UNSLOWED_BYTES_PER_S) / (wanted + _PX4_UNASKED_BYTES_PER_S), 0.05), 1)
        for kind in asked.keys() & self._schedule.intervals_s.keys():
            self._schedule.intervals_s[kind] = 1 / (asked[kind] * share)

    def _request_mode(self, message: Message) -> int:
        mode = int(message.param2) << 16 | int(message.param3) << 24
        if message.param2 in self.modes:
            self.set_mode(mode)
        return ACCEPTED if self.mode == mode else FAILED

    def _control(self, dt_s: float) -> None:
        if self.guided and self._starved:
            self.set_mode(_PX4_HOLD if self.parameters["COM_OBL_RC_ACT"] == 5 else self.pilot_mode)
            self.failsafe = True
        elif self.failsafe:
            self.set_mode(self.guided_mode)
        elif self.setpoint and not self._hold:
            self.aircraft.steer(self.setpoint)  # unchanged, where ArduCopter would carry it forward
        super()._control(dt_s)
