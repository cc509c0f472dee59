"""One simulated aircraft, with the agent aboard."""

import math
from collections.abc import Callable
from random import Random
from typing import Protocol

from msgspec.structs import replace

from autopilot.state import Control, OwnState
from planner import Position
from radio.authentication import Authenticator
from sim.aircraft import make_aircraft
from sim.sensors import Sensors
from sim.weather import Air
from uav_agent.agent import Agent
from uav_agent.events import TICK_S, Command, Event, SavedState
from uav_agent.field.schema import Field, MissionAction, StartPose, Uav


class StepRecorder(Protocol):
    def write(self, event: Event, commands: list[Command]) -> None: ...


Recorders = Callable[[int, int, SavedState | None, Field], StepRecorder]  # called with the id and seed of each start


class Member:
    """Each random process has its own generator, so that the weather does not depend on what the agents decide."""

    def __init__(
        self,
        field: Field,
        uav: Uav,
        seed: int,
        epoch_s: float,
        authenticator: Authenticator,
        recorders: Recorders | None,
        pose: StartPose | None = None,
        saved: SavedState | None = None,
    ) -> None:
        """With `pose` and `saved`, it takes up an earlier flight there."""
        self.uav = uav
        self.clock_s = epoch_s + uav.clock_offset_s  # what its clock reads at time 0
        self.air = Air(field.wind, Random(f"{seed} air {uav.id}"))
        self.aircraft = make_aircraft(replace(uav, start=pose) if pose else uav, self.air.mean)
        self.saved = saved
        self.actions: list[tuple[Position, MissionAction]] = []  # camera, servo and relay commands, and where
        self.agent: Agent | None = None
        self.wakes_at_s = math.inf  # by its own clock: when the world will next let it send
        self._field = field
        self._authenticator = authenticator
        self._recorders = recorders
        self._recorder: StepRecorder | None = None
        self._seeds = Random(f"{seed} agent {uav.id}")
        self._sensors = Sensors(uav, (field.wind.assumed or field.wind).mean, Random(f"{seed} sensors {uav.id}"))
        self._wind = self.air.mean
        self.boot()

    def boot(self) -> None:
        seed = self._seeds.getrandbits(32)
        self.agent = Agent(self._field, self.uav.id, self._authenticator, seed, self.saved)
        self._recorder = self._recorders(self.uav.id, seed, self.saved, self._field) if self._recorders else None

    @property
    def gave_up(self) -> bool:
        return self.agent is not None and self.agent.gave_up

    def is_settled(self, t_s: float) -> bool:
        return self.agent is not None and (self.agent.gave_up or self.agent.is_holding_at_goal(self.clock_s + t_s))

    def sense(self) -> OwnState:
        control = Control.PILOT if self.aircraft.piloted else Control.GUIDED
        return self._sensors.read(self.aircraft, TICK_S, self._wind, control)

    def tell(self, event: Event) -> list[Command]:
        if self.agent is None:
            return []
        commands = self.agent.handle(event)
        if self._recorder is not None:
            self._recorder.write(event, commands)
        return commands

    def fly(self, t_s: float) -> None:
        self._wind, updraft_mps = self.air.step(t_s, TICK_S)
        self.aircraft.step(TICK_S, self._wind, updraft_mps)
