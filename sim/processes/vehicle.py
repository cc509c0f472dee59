"""An aircraft with its autopilot, as the exercise sees it. All times are UTC."""

import math
from abc import ABC, abstractmethod

from autopilot.state import TrafficReport
from planner.geometry import Position, Wind
from sim.mavlink import Line, SimulatedAutopilot
from sim.mavlink.reports import send_traffic

HOLD_BEFORE_HAND_OVER_S = 2.5  # long enough for the daemon to see the other mode in a heartbeat
RIDE_COLUMNS = ("t_s", "load_g", "pitch_deg", "bank_deg", "throttle_percent", "indicated_airspeed_mps")
_LATE_S = 0.45  # two of the agent's ticks, and a step
_NOT_STEERING_S = 1.5


class Vehicle(ABC):
    """`line` leads to its daemon. `track` holds rows of (t_s, east_m, north_m, up_m), the truth."""

    def __init__(self, line: Line) -> None:
        self.line = line
        self.track: list[tuple[float, float, float, float]] = []
        self.ride: list[tuple[float, ...]] = []  # rows of RIDE_COLUMNS, from a simulation that tells them

    @property
    def position(self) -> Position | None:
        return Position(*self.track[-1][1:]) if self.track else None

    @property
    def agent_late(self) -> bool:
        """Whether its daemon, which was steering, has just missed a setpoint."""
        return _LATE_S < self.unsteered_s < _NOT_STEERING_S

    @property
    def steered(self) -> bool:
        return self.unsteered_s < _NOT_STEERING_S

    @property
    def own_time_s(self) -> float | None:
        """The time by its own clock, if it has one that the exercise does not drive."""
        return None

    @property
    def filenos(self) -> list[int]:
        """What calls for an `exchange` between steps, when it is readable."""
        return []

    @property
    def companion_url(self) -> str:
        return self.line.url

    @property
    def doing(self) -> str:
        """For a message about why the exercise is still waiting."""
        return "flying to its start"

    @property
    @abstractmethod
    def unsteered_s(self) -> float: ...

    @abstractmethod
    def step(self, t_s: float, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        """Flies on to `t_s`."""

    @abstractmethod
    def exchange(self) -> None:
        """Carries whatever waits on its line, in both directions."""

    @abstractmethod
    def launch(self) -> None: ...

    @abstractmethod
    def pilot(self, heading_rad: float | None) -> None: ...

    @abstractmethod
    def hand_over_again(self) -> None:
        """The pilot selects another mode for a moment, and then the guided one. A pilot who is flying it flies on."""

    @abstractmethod
    def show_traffic(self, report: TrafficReport) -> None: ...

    def close(self) -> None:
        self.line.close()


class SimulatedVehicle(Vehicle):
    def __init__(self, autopilot: SimulatedAutopilot) -> None:
        super().__init__(Line())
        self.autopilot = autopilot
        self._piloted = False
        self._hand_back_at_s = math.inf  # by the autopilot's boot time

    @property
    def unsteered_s(self) -> float:
        return self.autopilot.boot_s - self.autopilot.steered_s if self.autopilot.guided else math.inf

    def step(self, t_s: float, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        if self.autopilot.boot_s >= self._hand_back_at_s:
            self.pilot(None)
        self.autopilot.step(dt_s, wind, updraft_mps)
        at = self.autopilot.position
        self.track.append((t_s, at.east_m, at.north_m, at.up_m))

    def exchange(self) -> None:
        self.autopilot.receive(self.line.read())
        self.line.write(self.autopilot.drain())

    def launch(self) -> None:
        self.autopilot.launch()

    def pilot(self, heading_rad: float | None) -> None:
        self._piloted, self._hand_back_at_s = heading_rad is not None, math.inf
        self.autopilot.pilot(heading_rad)

    def hand_over_again(self) -> None:
        if not self._piloted:
            self.autopilot.set_mode(self.autopilot.pilot_mode)
            self._hand_back_at_s = self.autopilot.boot_s + HOLD_BEFORE_HAND_OVER_S

    def show_traffic(self, report: TrafficReport) -> None:
        send_traffic(self.autopilot.mav, self.autopilot.origin, report)
