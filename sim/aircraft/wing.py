"""A fixed wing in coordinated flight. Its step responses are fitted to ArduPlane's (docs/simulation.md)."""

import math
from collections import deque

from autopilot.fallback import SETPOINT_LIFE_S
from autopilot.filters import clamp, lag, within
from autopilot.state import Setpoint, WingSetpoint
from planner import Position, Wind
from planner.airframe import GRAVITY_MPS2
from sim.aircraft.body import Body, SecondOrderLag
from sim.aircraft.longitudinal import Longitudinal
from sim.aircraft.tuning import STOCK_TUNING, WingTuning
from uav_agent.field.schema import Uav

_BANK_DELAY_S = 0.2
_INERTIA_S = 1.0  # how long a change of wind takes to carry the aircraft with it


class Wing(Body):
    def __init__(self, uav: Uav, wind: Wind, tuning: WingTuning = STOCK_TUNING) -> None:
        super().__init__(uav)
        self.heading_rad = math.radians(uav.start.heading_deg)
        self._longitudinal = Longitudinal(self.limits, self.estimate.up_m, tuning)
        self._bank_rad = SecondOrderLag(tuning.bank_rad_per_s, tuning.bank_damping_ratio)
        self._turn_mps2 = tuning.turn_share * GRAVITY_MPS2
        self.east_mps = self.airspeed_mps * math.sin(self.heading_rad) + wind.east_mps
        self.north_mps = self.airspeed_mps * math.cos(self.heading_rad) + wind.north_mps
        self._carried_east_mps, self._carried_north_mps, self._carried_up_mps = wind.east_mps, wind.north_mps, 0.0
        self._clock_s = 0.0
        self._banks_on_the_way: deque[tuple[float, float]] = deque()
        self._wanted_bank_rad = 0.0
        self._enter_guided()

    @property
    def airspeed_mps(self) -> float:
        return self._longitudinal.airspeed_mps

    @property
    def bank_rad(self) -> float:
        return self._bank_rad.value

    @property
    def throttle(self) -> float:
        """From 0 to 1."""
        return self._longitudinal.throttle

    @property
    def load_g(self) -> float:
        """Lift over weight."""
        return (1 + self._longitudinal.pull_mps2 / GRAVITY_MPS2) / math.cos(self.bank_rad)

    def steer(self, setpoint: Setpoint) -> None:
        if isinstance(setpoint, WingSetpoint) and self._pilot_heading_rad is None:
            self.command_bank(setpoint.bank_rad)
            self.command_airspeed(setpoint.airspeed_mps)
            self._wanted_up_m, self._circle = setpoint.up_m, (setpoint.fallback, setpoint.fallback_radius_m)

    def command_bank(self, bank_rad: float) -> None:
        self._bank_command = (self._clock_s + SETPOINT_LIFE_S, bank_rad)

    def command_airspeed(self, airspeed_mps: float, ramp_mps2: float = math.inf) -> None:
        self._longitudinal.ramp_mps2 = ramp_mps2
        self._wanted_airspeed_mps = within(airspeed_mps, self.limits.min_airspeed_mps, self.limits.max_airspeed_mps)

    def command_height(self, up_m: float) -> None:
        self._wanted_up_m = up_m

    def command_circle(self, centre: Position, radius_m: float) -> None:
        """Flown whenever no bank command is in force. A positive radius is clockwise."""
        self._circle = (centre, radius_m)

    def fly_heading(self, heading_rad: float | None) -> None:
        """A pilot takes over, at this height and at cruise; None hands back."""
        self._pilot_heading_rad = heading_rad
        self._enter_guided()

    def step(self, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        along = self._longitudinal
        turn_rad = self._roll(dt_s) * self._turn_mps2 / along.airspeed_mps * dt_s
        self._clock_s += dt_s

        carried = lag(dt_s, _INERTIA_S)
        self._carried_east_mps += carried * (wind.east_mps - self._carried_east_mps)
        self._carried_north_mps += carried * (wind.north_mps - self._carried_north_mps)
        self._carried_up_mps += carried * (updraft_mps - self._carried_up_mps)
        self.up_m += along.step(
            dt_s, self._wanted_airspeed_mps, self._wanted_up_m, self.up_m + self.error_m[2], self._carried_up_mps
        )
        self.up_mps = along.climb_mps + self._carried_up_mps

        level_mps = math.sqrt(along.airspeed_mps * along.airspeed_mps - along.climb_mps * along.climb_mps)
        self.heading_rad += turn_rad
        east_mps = level_mps * math.sin(self.heading_rad) + self._carried_east_mps
        north_mps = level_mps * math.cos(self.heading_rad) + self._carried_north_mps
        self.east_m += (self.east_mps + east_mps) / 2 * dt_s
        self.north_m += (self.north_mps + north_mps) / 2 * dt_s
        self.east_mps, self.north_mps = east_mps, north_mps

    def _enter_guided(self) -> None:
        """A change of mode clears every target, and the aircraft circles where it is."""
        self._bank_command = (-math.inf, 0.0)
        self._wanted_airspeed_mps = self.limits.cruise_airspeed_mps
        self._wanted_up_m = self.estimate.up_m
        self._circle = (self.estimate, max(60.0, 1.5 * self.airspeed_mps**2 / self.limits.max_accel_mps2))

    def _roll(self, dt_s: float) -> float:
        """Returns the mean tangent of the bank over the step."""
        if self._pilot_heading_rad is not None:
            bank_rad = 0.8 * clamp(
                math.remainder(self._pilot_heading_rad - self.heading_rad, math.tau), self.limits.max_bank_rad
            )
        else:
            bank_rad = self._bank_command[1] if self._clock_s < self._bank_command[0] else self._circling_bank_rad()
        self._banks_on_the_way.append((self._clock_s + _BANK_DELAY_S, clamp(bank_rad, self.limits.max_bank_rad)))
        while self._banks_on_the_way and self._banks_on_the_way[0][0] <= self._clock_s + dt_s / 2:
            self._wanted_bank_rad = self._banks_on_the_way.popleft()[1]
        return math.tan(clamp(self._bank_rad.step(dt_s, self._wanted_bank_rad), 1.3))

    def _circling_bank_rad(self) -> float:
        """Straight at the centre from afar, and round it when near."""
        centre, signed_m = self._circle
        side, radius_m, place = math.copysign(1, signed_m), max(abs(signed_m), 1.0), self.estimate
        outside = (place.ground_distance_m(centre) - radius_m) / radius_m
        bearing_rad = math.atan2(place.east_m - centre.east_m, place.north_m - centre.north_m)
        wanted_rad = bearing_rad + side * (math.pi / 2 + math.atan(2 * outside * (1 + abs(outside))))
        course_rad, speed_mps = math.atan2(self.east_mps, self.north_mps), math.hypot(self.east_mps, self.north_mps)
        bearing_rate = speed_mps * math.sin(course_rad - bearing_rad) / (radius_m * max(1 + outside, 0.3))
        turn_rate = bearing_rate + 0.7 * math.remainder(wanted_rad - course_rad, math.tau)
        return math.atan(speed_mps * turn_rate / GRAVITY_MPS2)
