"""A multirotor: a point mass whose lean is limited, and has to overcome drag as well."""

import math

from autopilot.fallback import SETPOINT_LIFE_S
from autopilot.filters import clamp, lag
from autopilot.state import RotorSetpoint, Setpoint
from planner import Wind
from sim.aircraft.body import Body
from uav_agent.field.schema import Uav

_POSITION_GAIN_PER_S = 0.6
_VELOCITY_GAIN_PER_S = 1.5
_MOST_CATCH_UP_MPS = 4.0
_LEAN_LAG_S = 0.25
_CLIMB_LAG_S = 0.5
_TRIM_LAG_S = 1.5  # how long the autopilot takes to learn the drag
_LEAST_TOP_MPS = 8.0  # a lower top speed is a setting of the autopilot, not the work of drag
_STILL = (0.0, 0.0, 0.0)


class Rotor(Body):
    """It starts in a hover."""

    def __init__(self, uav: Uav, wind: Wind) -> None:
        super().__init__(uav)
        self.heading_rad = math.radians(uav.start.heading_deg)
        self._drag_per_m = self.limits.max_accel_mps2 / max(self.limits.max_airspeed_mps, _LEAST_TOP_MPS) ** 2
        self._trim_mps2 = self._thrust_mps2 = self._drag_mps2(0j, wind)
        self.fly_heading(None)

    def steer(self, setpoint: Setpoint) -> None:
        if isinstance(setpoint, RotorSetpoint) and not self.piloted:
            self._setpoint, self._setpoint_age_s = setpoint, 0.0

    def fly_heading(self, heading_rad: float | None) -> None:
        """A pilot takes over, at this height and at cruise; None hands back."""
        self._pilot_heading_rad = heading_rad
        self._setpoint, self._setpoint_age_s = RotorSetpoint(self.estimate, _STILL, _STILL), 0.0

    def step(self, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        # Horizontal vectors are complex numbers here: east + 1j * north.
        velocity = complex(self.east_mps, self.north_mps)
        wanted_mps, accel_mps2, wanted_up_mps = self._demand()
        drag_mps2 = self._drag_mps2(velocity, wind)
        self._trim_mps2 += lag(dt_s, _TRIM_LAG_S) * (drag_mps2 - self._trim_mps2)
        thrust_mps2 = accel_mps2 + _VELOCITY_GAIN_PER_S * (wanted_mps - velocity) + self._trim_mps2
        self._thrust_mps2 += lag(dt_s, _LEAN_LAG_S) * (
            _limited(thrust_mps2, self.limits.max_accel_mps2) - self._thrust_mps2
        )
        moved_m = (velocity + (self._thrust_mps2 - drag_mps2) * dt_s / 2) * dt_s
        velocity += (self._thrust_mps2 - drag_mps2) * dt_s
        self.east_m, self.north_m = self.east_m + moved_m.real, self.north_m + moved_m.imag
        self.east_mps, self.north_mps = velocity.real, velocity.imag

        climb_mps = clamp(wanted_up_mps, self.limits.max_climb_mps) + 0.3 * updraft_mps
        self.up_mps += lag(dt_s, _CLIMB_LAG_S) * (climb_mps - self.up_mps)
        self.up_m += self.up_mps * dt_s
        self._setpoint_age_s += dt_s

    def _drag_mps2(self, velocity_mps: complex, wind: Wind) -> complex:
        through_air_mps = velocity_mps - complex(wind.east_mps, wind.north_mps)
        return self._drag_per_m * abs(through_air_mps) * through_air_mps

    def _demand(self) -> tuple[complex, complex, float]:
        """The wanted velocity, acceleration and climb. An old setpoint is carried on for a while, and then held."""
        setpoint, place = self._setpoint, self.estimate
        age_s, live = min(self._setpoint_age_s, SETPOINT_LIFE_S), self._setpoint_age_s < SETPOINT_LIFE_S
        east_mps, north_mps, up_mps = setpoint.velocity_mps
        climb_mps = live * up_mps + _POSITION_GAIN_PER_S * (setpoint.position.up_m + up_mps * age_s - place.up_m)
        if self._pilot_heading_rad is not None:
            along = complex(math.sin(self._pilot_heading_rad), math.cos(self._pilot_heading_rad))
            return self.limits.cruise_airspeed_mps * along, 0j, climb_mps
        velocity = complex(east_mps, north_mps)
        behind_m = complex(setpoint.position.east_m - place.east_m, setpoint.position.north_m - place.north_m)
        catch_up_mps = _limited(_POSITION_GAIN_PER_S * (behind_m + velocity * age_s), _MOST_CATCH_UP_MPS)
        return live * velocity + catch_up_mps, live * complex(*setpoint.accel_mps2[:2]), climb_mps


def _limited(vector: complex, limit: float) -> complex:
    return vector if abs(vector) <= limit else vector * (limit / abs(vector))
