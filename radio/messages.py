"""What aircraft and the ground say to each other. Times are UTC seconds, as GPS gives them."""

from enum import IntEnum, IntFlag

from msgspec import Struct

from planner import Position, Trajectory, Zone

GROUND_ID = 0
MAX_ID = 1023
MAX_FRAME_BYTES = 65
MAX_WAYPOINTS = 448
MAX_MISSION_BYTES = 11_008  # 256 parts
TASK_NUMBERS_PER_S = 8


class Standing(IntEnum):
    """What the sender's trajectory means to its peers."""

    NORMAL = 0  # right of way goes by id
    JOINING = 1  # it is still listening, and only says what it is doing meanwhile
    EMERGENCY = 2  # it has no safe plan, so all give way
    UNCONTROLLED = 3  # its agent is not steering: the trajectory is a prediction, and all give way
    GONE = 4  # it has landed or said goodbye


class Cause(IntEnum):
    """Why an aircraft changed its plan."""

    START = 0
    CONFLICT = 1
    TASK = 2
    DIVERSION = 3
    IMPROVEMENT = 4
    NEXT_LEG = 5
    RETRY = 6
    SILENCE = 7
    TRAFFIC = 8
    PILOT = 9


class Order(IntEnum):
    ROUTE = 0  # fly the waypoints, and hold at the last
    PATROL = 1  # fly them over and over
    HOLD = 2  # hold where you are, and keep your job
    STAGE = 3  # hold at your start in the field file
    GO = 4  # go on with an unfinished job, or else fly your own route
    FORGET = 5  # drop the silent peer `peer_id`
    MISSION = 6  # take the mission in `body` as your own route
    RESUME = 7  # go on with the job that a hold interrupted, and begin nothing new

    @classmethod
    def to_fly(cls, patrol: bool) -> "Order":
        return cls.PATROL if patrol else cls.ROUTE


class Progress(IntEnum):
    """How an aircraft is getting on with its task."""

    UNDER_WAY = 0
    WAITING = 1  # in a safe hold, until a way to the goal is found
    ARRIVED = 2


class Reason(IntEnum):
    """Why a task was refused, or has to wait."""

    NONE = 0
    OUTSIDE_FENCE = 1
    IN_KEEP_OUT = 2
    OUTSIDE_HEIGHTS = 3
    GOAL_OCCUPIED = 4
    NO_ROUTE = 5
    PEER_STILL_HEARD = 6
    LANDED = 7
    BAD_MISSION = 8
    NOTHING_TO_RESUME = 9
    NO_MISSION = 10
    NOT_CLEARED = 15


class Alarm(IntFlag):
    DUPLICATE_ID = 1
    FOREIGN_ORIGIN = 2
    WRONG_KEY = 4
    CLOCK = 8
    NO_GPS = 16
    NO_AUTOPILOT = 32
    STRONG_WIND = 64
    POOR_ESTIMATE = 128
    OUTSIDE_AIRSPACE = 256
    SLOW_LINK = 512
    COMMANDS_IGNORED = 1024
    OUT_OF_RANGE = 2048


class FlownBy(IntEnum):
    UNKNOWN = 0  # the agent does not hear its autopilot, or is of a release that does not say
    AGENT = 1
    PILOT = 2
    AUTOPILOT = 3
    NOBODY = 4  # it is on the ground


class GpsFix(IntEnum):
    NONE = 0
    PLAIN = 1
    DIFFERENTIAL = 2
    RTK = 3


class Task(Struct, frozen=True):
    """`number` is the time of issue in eighths of a second, so a later task always has a greater one."""

    number: int
    order: Order
    waypoints: tuple[Position, ...] = ()
    peer_id: int = 0
    body: bytes = b""  # of a mission, as `uav_agent.field.sent_mission` packs it
    drops_task: bool = False  # with the order to go: leave an unfinished route or patrol, for the aircraft's own


class Inform(Struct, frozen=True):
    """The paper's INFORM: all that a peer needs to keep clear of the sender. `margin` is its tracking error."""

    sender: int
    sent_s: float
    standing: Standing
    zone: Zone
    margin: Zone
    trajectory: Trajectory


class TaskPart(Struct, frozen=True):
    """From the ground to `target`. `task` holds only this part's share of the waypoints or the body."""

    sent_s: float
    target: int
    task: Task
    part: int = 0
    parts: int = 1


class Vitals(Struct, frozen=True):
    """Where `mode` is 0, no autopilot has reported, and neither the battery nor the GPS is known."""

    flown_by: FlownBy = FlownBy.UNKNOWN
    not_engaged: int = 0  # why the agent does not fly in the guided mode, as `uav_agent.agent.vitals` codes it
    mode: int = 0  # as `autopilot.modes` codes it
    battery_percent: int | None = None
    battery_v: float | None = None
    battery_fault: bool = False
    gps_fix: GpsFix = GpsFix.NONE
    satellites: int = 0


class JobReport(Struct, frozen=True):
    """An aircraft's own route is the field file's, its autopilot's mission, or the last mission sent to it."""

    route_check: int = 0  # tells which route is its own; 0 if that is a single waypoint
    share_done: float = 0.0  # of that route's length
    held: bool = False  # by the order to hold
    diverted: bool = False  # its job is a task from the ground, and not its own route
    onboard: bool = False  # its last order came from software aboard it


class ReturnPlace(Struct, frozen=True):
    """Where an aircraft's autopilot would take it on a return, and the circle that a fixed wing flies there."""

    centre: Position
    radius_m: float


class Status(Struct, frozen=True, kw_only=True):
    """From an aircraft, for the operator. To peers it is only a sign of life."""

    sender: int
    sent_s: float
    position: Position
    east_mps: float
    north_mps: float
    up_mps: float
    task_number: int  # acknowledges the newest task heard; 0 before any
    refusal: Reason  # why that task was refused; NONE if it was accepted
    goal: Position  # the waypoint that it is flying to
    waypoints_left: int  # after that one
    progress: Progress
    wait_reason: Reason
    wait_peer: int  # who occupies the goal, or 0
    replans: int  # counted modulo 256
    cause: Cause  # of the latest plan
    cause_peer: int  # whom it gave way to, or 0
    peers_heard: int
    beat: int  # STATUS frames sent, modulo 256, from which the ground can tell its loss
    alarms: Alarm
    vitals: Vitals = Vitals()
    job: JobReport = JobReport()
    returns_to: ReturnPlace | None = None  # in flight, only some frames say


Message = Inform | TaskPart | Status
