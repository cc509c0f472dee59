"""What an operator can ask of the station. The page, the command line and the HTTP API all send these, as JSON."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from planner import Position
from radio.messages import MAX_WAYPOINTS
from uav_agent.field.schema import Degrees, Id, Share, Span, Speed
from uav_agent.field.sent_mission import SentMission

SLOWEST = 0.1
FASTEST = 100.0


class Refused(Exception):
    """The action cannot be carried out now. The message says why."""


class Unconfirmed(Exception):
    """The action affects real aircraft, and must be sent again with `confirm`. The message asks the operator."""


class _Action(Struct, frozen=True, kw_only=True, forbid_unknown_fields=True, tag_field="action", tag=str.lower):
    confirm: bool = False


class Stage(_Action, frozen=True):
    pass


class Go(_Action, frozen=True):
    uav: Id | None = None  # None means every aircraft
    drop_task: bool = False  # leave an unfinished task, for the aircraft's own route


class HoldPosition(_Action, frozen=True, tag="hold"):
    uav: Id | None = None  # None means every aircraft


class End(_Action, frozen=True):
    pass


class New(_Action, frozen=True):
    pass


class AssignTask(_Action, frozen=True, tag="task"):
    uav: Id
    waypoints: Annotated[tuple[Position, ...], Meta(min_length=1, max_length=MAX_WAYPOINTS)]
    patrol: bool = False


class SendMission(_Action, frozen=True, tag="mission"):
    """Not a JSON command: the server makes it from an uploaded file."""

    uav: Id
    file_name: str
    mission: SentMission
    warnings: tuple[str, ...] = ()  # what will not be flown as the file has it
    wait: bool | None = None  # for the order to go. None waits while the exercise is staging or the aircraft is held


class Forget(_Action, frozen=True):
    uav: Id


class Add(_Action, frozen=True):
    start: Position
    goal: Position
    uav: Id | None = None  # None means the next free id
    name: Annotated[str, Meta(max_length=64)] = ""
    airframe: Literal["fixed-wing", "multirotor"] = "fixed-wing"


class Remove(_Action, frozen=True):
    uav: Id


class SetWind(_Action, frozen=True, tag="wind"):
    speed_mps: Speed
    from_deg: Degrees
    gust_mps: Annotated[float, Meta(ge=0, le=10)] = 0.0


class SetLoss(_Action, frozen=True, tag="loss"):
    share: Share
    burst_s: Annotated[float, Meta(ge=0, le=60)] = 0.0


class InjectFault(_Action, frozen=True, tag="fault"):
    uav: Id
    kind: Literal["radio-off", "reboot", "pilot", "gust", "leave", "battery", "gps", "land"]
    for_s: Span = 15.0
    direction_deg: Degrees = 90.0  # the pilot's heading, or where the gust comes from
    speed_mps: Speed = 8.0  # of the gust


class Pause(_Action, frozen=True):
    pass


class Resume(_Action, frozen=True):
    """With neither key it restarts a paused clock, and otherwise it is for every aircraft that is held."""

    uav: Id | None = None
    all: bool = False


class SetSpeed(_Action, frozen=True, tag="speed"):
    factor: Annotated[float, Meta(ge=SLOWEST, le=FASTEST)]


OrderAction = Stage | Go | HoldPosition | Resume | AssignTask | SendMission | Forget
VirtualAction = Add | Remove | SetWind | SetLoss | InjectFault
ClockAction = Pause | Resume | SetSpeed
JsonAction = Stage | Go | HoldPosition | AssignTask | Forget | VirtualAction | ClockAction | End | New
Action = JsonAction | SendMission
