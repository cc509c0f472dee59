"""Everything that goes into the agent and comes out of it. Times are UTC seconds, as the autopilot's GPS gives them."""

from enum import StrEnum

from msgspec import Struct

from autopilot.state import OwnState, Setpoint, TrafficReport
from autopilot.stored import Stored
from planner import Outcome, Position, Query, Trajectory, Zone
from radio.clearance_messages import Protection
from radio.frames import Fault
from radio.messages import Cause, Reason, Standing, Task
from uav_agent.field.route import Route
from uav_agent.field.schema import MissionAction

TICK_S = 0.2


class RouteProgress(Struct, frozen=True):
    """The point reached on a route."""

    waypoint: int  # the next to be passed. A patrol's laps count on from the last waypoint, for one lap
    along_m: float = 0.0  # on the leg to it
    waited_s: float = 0.0  # there


class HeldJob(Struct, frozen=True):
    """A task that an order to hold has interrupted."""

    task: Task
    progress: RouteProgress


class TaskSource(StrEnum):
    """Who gave the aircraft its job."""

    FIELD = "field"
    OPERATOR = "operator"
    ONBOARD = "onboard"


class SavedRoster(Struct, frozen=True):
    history: tuple[tuple[int, ...], ...]  # today's members come last
    since: tuple[tuple[int, int], ...]  # a peer, and the index of the oldest roster that it may rely on
    unmet: tuple[int, ...] | None  # None once the aircraft is admitted


class SavedClearance(Struct, frozen=True):
    """What the aircraft has promised its peers, mostly as frames."""

    number: int
    roster: SavedRoster
    cleared: tuple[bytes, ...]  # its own clearance, if it has one
    granted: tuple[bytes, ...]
    heard: tuple[bytes, ...]  # the peers' other reservations, and the newest report of each
    awaited: tuple[int, ...]  # the peers whose starts are kept free


class SavedState(Struct, frozen=True):
    """All that survives a restart of the agent."""

    saved_s: float
    task: Task  # the one being flown
    waypoint: int
    newest_task_number: int
    peer_frames: tuple[tuple[float, bytes], ...] = ()  # each peer's last INFORM, and when it was heard
    refusal: Reason = Reason.NONE  # of the newest task
    format_version: int = 1
    engaged: bool = False  # the agent was flying the aircraft
    progress: RouteProgress | None = None  # of `task`, where `waypoint` does not say it all
    held: HeldJob | None = None
    own_route: Route | None = None  # a mission that has taken the place of the field's route
    own_route_left: RouteProgress | None = None  # where that, or the field's route, was left for another task
    stored_checksum: int | None = None  # of the autopilot's mission, when it was last taken as the route
    task_source: TaskSource = TaskSource.FIELD
    order_stands: bool = False  # onboard software may give no task until the operator says go or resume
    clearance: SavedClearance | None = None


class _Event(Struct, frozen=True, tag=True):
    t_s: float


class Sensed(_Event, frozen=True):
    """The aircraft's state at `t_s`. It comes every TICK_S, and does a Tick's work too."""

    state: OwnState


class Tick(_Event, frozen=True):
    """Comes in place of Sensed while there is no new state, and also at the agent's `send_at_s`."""


class Heard(_Event, frozen=True):
    frame: bytes


class Spotted(_Event, frozen=True):
    report: TrafficReport


class FlyToHere(_Event, frozen=True):
    """A ground station has told the autopilot to fly to `place`, while the agent was flying."""

    place: Position


class OnboardTask(_Event, frozen=True):
    """Software on the aircraft's own computer gives this task. Its number is not used."""

    task: Task


class Downloaded(_Event, frozen=True):
    """The autopilot's mission, home and navigation parameters. It comes at the start, and when any of them changes."""

    stored: Stored


class Planned(_Event, frozen=True):
    """The answer to the Search of the same number."""

    number: int
    outcome: Outcome


class Stopping(_Event, frozen=True):
    """The agent is being shut down in good order; this is its last event."""


Event = Sensed | Tick | Heard | Spotted | FlyToHere | OnboardTask | Downloaded | Planned | Stopping


class _Command(Struct, frozen=True, tag=True):
    pass


class Steer(_Command, frozen=True):
    setpoint: Setpoint


class Actuate(_Command, frozen=True):
    """A mission's camera, servo or relay command, for the autopilot."""

    action: MissionAction


class Send(_Command, frozen=True):
    frame: bytes


class Search(_Command, frozen=True):
    """Asks for a plan within `budget_s`. A new Search supersedes the last, whose answer is no longer needed."""

    number: int
    query: Query
    seed: int
    budget_s: float


class Save(_Command, frozen=True):
    """If it is `binding`, no later GRANTS frame may be sent until it is stored."""

    state: SavedState
    binding: bool = False


class Adopted(_Command, frozen=True):
    """For the record: the agent now announces this, and means to fly it. `peer_id` is whom it gives way to, or 0."""

    trajectory: Trajectory
    standing: Standing
    cause: Cause
    peer_id: int = 0


class Reserved(_Command, frozen=True):
    """For the record: what the agent now flies, and whether that has been granted. `zone` includes the margin."""

    protection: Protection
    trajectory: Trajectory | None = None
    zone: Zone | None = None


class Learned(_Command, frozen=True):
    """For the record: a peer's plan or standing has changed. With Standing.GONE, it is forgotten."""

    peer_id: int
    standing: Standing
    plan_start_s: float


class Dropped(_Command, frozen=True):
    """For the record: the frame just heard was not believed."""

    fault: Fault


class Level(StrEnum):
    INFO = "info"
    WARNING = "warning"
    ALARM = "alarm"


class Notice(_Command, frozen=True):
    """For the pilot and the operator. `topic` is a stable word; `text` fits one STATUSTEXT where it can."""

    level: Level
    topic: str
    text: str
    peer_id: int = 0


Command = Steer | Actuate | Send | Search | Save | Adopted | Reserved | Learned | Dropped | Notice
