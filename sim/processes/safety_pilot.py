"""The safety pilot of a real autopilot in an exercise, who does all that the agent never does."""

import math
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

from autopilot.wire import mavlink
from planner.geometry import wrap_rad
from sim.processes.ground_station import GroundStation
from sim.processes.vehicle import HOLD_BEFORE_HAND_OVER_S
from uav_agent.field.schema import Uav

# A procedure yields how many seconds to wait before it goes on.
Procedure: TypeAlias = Iterator[float]

_NAVIGATING = mavlink.EKF_POS_HORIZ_ABS | mavlink.EKF_PRED_POS_HORIZ_ABS
_ASK_EVERY_S = 1.0
_LOOK_EVERY_S = 0.2
_SETTLE_S = 10.0  # for an estimator that has only just started, as the arming checks would wait
_HIGH_ENOUGH = 0.85  # of the climb; ArduPlane levels off a little short
_LIFTED_M = 0.5
_LEVEL_MPS = 0.3
_CENTRED = (0.0, 0.0)


class Modes(NamedTuple):
    """Flight modes, as the heartbeat numbers them."""

    take_off: int
    hold: int
    sticks: int  # one that keeps its height by itself
    guided: int


PLANE = Modes(take_off=13, hold=12, sticks=6, guided=15)
QUADPLANE = PLANE._replace(take_off=PLANE.guided)
COPTER = Modes(take_off=4, hold=5, sticks=5, guided=4)
PX4 = Modes(take_off=4 << 16 | 2 << 24, hold=4 << 16 | 3 << 24, sticks=3 << 16, guided=6 << 16)


class SafetyPilot:
    """Follows one procedure at a time. Every request is repeated until the autopilot shows that it has obeyed."""

    def __init__(self, uav: Uav, station: GroundStation) -> None:
        self.doing = "waiting on the ground"
        self._hovers, self._station = uav.limits.hovers, station
        self._procedure: Procedure | None = None
        self._go_on_at_s = 0.0

    @property
    def busy(self) -> bool:
        return self._procedure is not None

    @property
    def modes(self) -> Modes:
        if self._hovers:
            return PX4 if self._station.is_px4 else COPTER
        state = self._station.newest.get("EXTENDED_SYS_STATE")
        return QUADPLANE if state and state.vtol_state != mavlink.MAV_VTOL_STATE_UNDEFINED else PLANE

    def follow(self, procedure: Procedure) -> None:
        """Drops whatever the pilot was doing."""
        self._procedure, self._go_on_at_s = procedure, 0.0

    def step(self) -> None:
        if self._procedure and self._station.t_s >= self._go_on_at_s:
            if (wait_s := next(self._procedure, None)) is None:
                self._procedure = None
            else:
                self._go_on_at_s = self._station.t_s + wait_s

    def launch(self, alt_m: float) -> Procedure:
        yield from self.take_off(alt_m)
        yield from self.hand_over()

    def take_off(self, alt_m: float) -> Procedure:
        """To this height above sea level. A QuadPlane climbs on its rotors, and is left hovering."""
        station = self._station
        self.doing = "waiting for its estimator"
        station.sticks = _CENTRED if station.is_px4 else None  # ArduPilot arms only with the throttle closed
        while not self._navigating:
            yield _ASK_EVERY_S
        yield _SETTLE_S
        fix = station.newest["GLOBAL_POSITION_INT"]
        climb_m = alt_m - (fix.alt - fix.relative_alt) / 1e3
        while not (station.armed and self._height_m >= _HIGH_ENOUGH * climb_m):
            if not station.armed or self._height_m < _LIFTED_M:
                self._urge_take_off(alt_m, climb_m)
            yield _ASK_EVERY_S
        while self.modes is not PLANE and abs(station.newest["GLOBAL_POSITION_INT"].vz) / 100 > _LEVEL_MPS:
            yield _LOOK_EVERY_S

    def hand_over(self) -> Procedure:
        """By way of another mode: the agent engages only when it sees the pilot switch into the guided one."""
        self.doing = "handing over"
        yield from self.hold()
        yield HOLD_BEFORE_HAND_OVER_S
        yield from self.hand_back()

    def hand_back(self) -> Procedure:
        self._let_go_of_sticks()
        yield from self.select(self.modes.guided)
        self.doing = "flying to its start"

    def hold(self) -> Procedure:
        """PX4 may be holding already, in a failsafe. That ends only when the pilot asks for a mode."""
        self._let_go_of_sticks()
        self._station.request_mode(self.modes.hold)
        yield from self.select(self.modes.hold)

    def fly_heading(self, heading_rad: float) -> Procedure:
        """By the sticks, until the pilot is given something else to do."""
        station = self._station
        self.doing = "flown by its pilot"
        while True:
            off_rad = wrap_rad(heading_rad - math.radians(station.newest["GLOBAL_POSITION_INT"].hdg / 100))
            if self._hovers:
                station.sticks = 0.6 * math.sin(off_rad), 0.6 * math.cos(off_rad)
            else:
                station.sticks = 0.8 * max(-1.0, min(1.5 * off_rad, 1.0)), 0.0
            if station.mode != self.modes.sticks:
                station.request_mode(self.modes.sticks)
            yield _LOOK_EVERY_S

    def select(self, mode: int) -> Procedure:
        while self._station.mode != mode:
            self._station.request_mode(mode)
            yield _ASK_EVERY_S

    @property
    def _height_m(self) -> float:
        return float(self._station.newest["GLOBAL_POSITION_INT"].relative_alt / 1e3)

    @property
    def _navigating(self) -> bool:
        newest = self._station.newest
        if "GLOBAL_POSITION_INT" not in newest or "EXTENDED_SYS_STATE" not in newest:
            return False
        if self._station.is_px4:
            return "HOME_POSITION" in newest
        return "EKF_STATUS_REPORT" in newest and newest["EKF_STATUS_REPORT"].flags & _NAVIGATING == _NAVIGATING

    def _let_go_of_sticks(self) -> None:
        """The simulated transmitter rests with its throttle closed, at which a copter in LOITER would sink."""
        self._station.sticks = _CENTRED if self._hovers else None

    def _urge_take_off(self, alt_m: float, climb_m: float) -> None:
        station, modes = self._station, self.modes
        self.doing = "climbing" if station.armed else "arming"
        if modes is PX4:
            station.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, math.nan, math.nan, math.nan, alt_m)
        elif modes is PLANE:
            station.set_parameter("TKOFF_ALT", climb_m)
        if station.mode != modes.take_off:
            self.doing = "selecting its take-off mode"
            station.request_mode(modes.take_off)
        elif not station.armed:
            station.command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        elif modes.take_off == modes.guided:
            station.command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, climb_m)
