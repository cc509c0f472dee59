"""The requests and answers of the task socket: one line of JSON each. docs/onboard.md describes them."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from planner import Airframe, Position
from planner.frame import Origin
from radio.messages import MAX_WAYPOINTS, Order, Task
from uav_agent.agent.state_report import AgentState
from uav_agent.field.schema import Follow, WaypointDetail
from uav_agent.field.sent_mission import SentMission

MOST_LINE_BYTES = 1_000_000

_Waypoints = Annotated[tuple[Position, ...], Meta(min_length=1, max_length=MAX_WAYPOINTS)]


class _Request(Struct, frozen=True, kw_only=True, tag_field="do", forbid_unknown_fields=True):
    format_version: Literal[1] = 1


class AskState(_Request, frozen=True, tag="state"):
    pass


class AskSetup(_Request, frozen=True, tag="setup"):
    pass


class FlyRoute(_Request, frozen=True, tag="route"):
    waypoints: _Waypoints
    patrol: bool = False

    def as_task(self) -> Task:
        return Task(0, Order.to_fly(self.patrol), self.waypoints)


class FlyMission(_Request, frozen=True, tag="mission"):
    waypoints: _Waypoints
    follow: Follow = "legs"
    details: tuple[WaypointDetail, ...] = ()
    patrol_from: Annotated[int, Meta(ge=0, le=MAX_WAYPOINTS)] | None = None

    def as_task(self) -> Task:
        return SentMission(self.waypoints, self.follow, self.details, self.patrol_from).as_task()


class Hold(_Request, frozen=True, tag="hold"):
    def as_task(self) -> Task:
        return Task(0, Order.HOLD)


class Resume(_Request, frozen=True, tag="resume"):
    def as_task(self) -> Task:
        return Task(0, Order.RESUME)


Request = AskState | AskSetup | FlyRoute | FlyMission | Hold | Resume


class Answer(Struct, frozen=True, kw_only=True):
    """A task is accepted if `error`, `unavailable` and `refusal` are all None."""

    format_version: int = 1
    error: str | None = None  # the request is malformed
    unavailable: str | None = None  # why the agent cannot answer yet
    refusal: str | None = None  # why the agent does not take the task; it flies on as before
    state: AgentState | None = None
    origin: Origin | None = None
    airframe: Airframe | None = None
