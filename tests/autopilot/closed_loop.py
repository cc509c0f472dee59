"""Guidance flying one simulated wing along one plan, with nothing else of the agent."""

import math
from collections import deque
from random import Random
from types import SimpleNamespace

import numpy as np
from msgspec.structs import replace

from autopilot.guidance import Guidance
from autopilot.state import Control
from benchmarks.tracking import error
from planner import Trajectory
from sim.aircraft import Wing
from sim.aircraft.tuning import STOCK_TUNING
from sim.sensors import Sensors
from sim.weather import Air
from tests.fields import wing
from uav_agent.events import TICK_S
from uav_agent.field.schema import Airspeeds, WindSettings

CALM = WindSettings()
GUSTY = WindSettings(6, 270, 1.5)


class Flight:
    """Setpoints reach the aircraft `late_ticks` after the state that they answer."""

    def __init__(self, legs, *, cruise_mps=18, wind=CALM, tuning=STOCK_TUNING, late_ticks=0, seed=1, law=Guidance):
        uav = wing(1, (0, 0), (0, 1), airspeed_mps=Airspeeds(12, cruise_mps, 28), max_bank_deg=45, max_climb_mps=2.5)
        self.t_s = 0.0
        self.air = Air(wind, Random(seed))
        self.aircraft = Wing(uav, self.air.mean, tuning)
        self.guidance = law(uav.limits)
        course_rad = math.atan2(self.aircraft.east_mps, self.aircraft.north_mps)
        start = Trajectory.starting(uav.limits, 0, uav.start.position, course_rad)
        self.plan = replace(start, legs=tuple(legs), wind=self.air.mean).on_grid()
        self.setpoint = None
        self._wind = self.air.mean
        self._sensors = Sensors(uav, self.air.mean, Random(-seed - 1000))
        self._on_the_way = deque([None] * late_ticks)

    def fly(self, seconds, *, steered=True, updraft_mps=0.0):
        """One array for each thing recorded. Errors are those of the autopilot's estimate."""
        rows, aircraft = [], self.aircraft
        for _ in range(round(seconds / TICK_S)):
            state = self._sensors.read(aircraft, TICK_S, self._wind, Control.GUIDED)
            if steered:
                self.setpoint = self.guidance.setpoint(self.plan, self.t_s, state)
                self._on_the_way.append(self.setpoint)
                aircraft.steer(self._on_the_way.popleft())
            ride = aircraft.load_g, 100 * aircraft.throttle, math.degrees(aircraft.bank_rad), state.position.up_m
            rows.append((self.t_s, *ride, *error(self.plan, self.t_s, state.position)))
            self._wind, gust_up_mps = self.air.step(self.t_s, TICK_S)
            aircraft.step(TICK_S, self._wind, gust_up_mps + updraft_mps)
            self.t_s += TICK_S
        names = "t_s", "load_g", "throttle_pct", "bank_deg", "up_m", "across_m", "ahead_s", "high_m"
        return SimpleNamespace(**dict(zip(names, np.array(rows).T, strict=True)))
