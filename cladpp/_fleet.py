"""What a hook sees of a simulated fleet, and the tasks that it can give."""

import dataclasses
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from msgspec.structs import replace

from cladpp._places import Place, as_position
from planner import InputError, Position
from radio.frames import BadFrame, decode, is_status
from radio.messages import Order, Progress, Status
from sim.record import FlightRecord
from sim.world import World
from uav_agent.agent.mission import REASON_TEXTS
from uav_agent.field import Field
from uav_agent.field.rules import why_outside
from uav_agent.field.schema import TaskEvent


@dataclass(frozen=True)
class Aircraft:
    """An aircraft as its newest report to the ground describes it."""

    id: int
    name: str
    position: Position
    velocity_mps: tuple[float, float, float]  # east, north and up
    goal: Position  # the waypoint that it is flying to
    arrived: bool  # it has finished the last task that it was given, and is not held
    refusal: str | None  # why it refused that task
    age_s: float  # of the report


class Fleet:
    """The ground's view: it knows an aircraft only by the frames that reach it, and its tasks cross the same radio."""

    def __init__(self, world: World) -> None:
        self._world = world
        self._statuses: dict[int, Status] = {}
        self._tasks: list[TaskEvent] = []
        world.on_ground_hears = self._hear

    @property
    def t_s(self) -> float:
        return self._world.t_s

    @property
    def field(self) -> Field:
        return self._world.field

    @property
    def aircraft(self) -> dict[int, Aircraft]:
        """By id, those that have been heard."""
        return {uav_id: self._described(status) for uav_id, status in sorted(self._statuses.items())}

    def task(self, uav_id: int, goal: Place, *, via: Sequence[Place] = (), patrol: bool = False) -> None:
        """Sends the aircraft to `goal`, in place of its present task. It is repeated until the aircraft answers."""
        *route, last = waypoints = [as_position(place) for place in (*via, goal)]
        self._check(uav_id)
        for waypoint in waypoints:
            if cause := why_outside(self.field.field, waypoint):
                raise InputError(f"the task for aircraft {uav_id}: {cause}")
        self._world.apply(event := TaskEvent(self.t_s, uav_id, last, tuple(route), patrol))
        self._tasks.append(event)

    def hold(self, uav_id: int) -> None:
        """It holds where it is, and keeps its task."""
        self._order(uav_id, Order.HOLD)

    def resume(self, uav_id: int) -> None:
        self._order(uav_id, Order.RESUME)

    def _order(self, uav_id: int, order: Order) -> None:
        self._check(uav_id)
        self._world.tasker.issue(self._world.epoch_s + self.t_s, uav_id, order)

    def _check(self, uav_id: int) -> None:
        if all(uav.id != uav_id for uav in self.field.uav):
            raise InputError(f"the field has no aircraft with id {uav_id!r}")

    def _hear(self, t_s: float, frame: bytes) -> None:
        if is_status(frame):
            with suppress(BadFrame):
                status = decode(frame, self._world.authenticator, self._world.epoch_s + t_s)
                if isinstance(status, Status) and status.sent_s >= self._statuses.get(status.sender, status).sent_s:
                    self._statuses[status.sender] = status

    def _described(self, status: Status) -> Aircraft:
        answered = status.sender not in self._world.tasker.pending
        return Aircraft(
            id=status.sender,
            name=self.field.uav_with_id(status.sender).label,
            position=status.position,
            velocity_mps=(status.east_mps, status.north_mps, status.up_mps),
            goal=status.goal,
            arrived=answered and status.progress is Progress.ARRIVED and not status.job.held,
            refusal=REASON_TEXTS.get(status.refusal) if answered else None,
            age_s=max(0.0, self._world.epoch_s + self.t_s - status.sent_s),
        )


class FleetHook:
    """Calls the user's function for the simulator."""

    def __init__(self, function: Callable[[Fleet], object]) -> None:
        self._function = function
        self._fleet: Fleet | None = None

    def __call__(self, world: World) -> None:
        self._fleet = self._fleet or Fleet(world)
        self._function(self._fleet)

    def with_its_tasks(self, record: FlightRecord) -> FlightRecord:
        """The tasks become the field's events, so that each aircraft is judged by the last goal that it was given."""
        events = (*record.field.event, *(self._fleet._tasks if self._fleet else ()))
        return dataclasses.replace(record, field=replace(record.field, event=events))
