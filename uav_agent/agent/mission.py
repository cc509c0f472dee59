"""The task being flown, how it stands, and the job that a hold or another task has interrupted.

The aircraft's own route is the field file's, until a mission takes its place.
"""

from collections.abc import Callable

from msgspec.structs import replace

from planner import Airspace, Position
from radio.messages import Order, Progress, Reason, Task, TaskPart
from uav_agent.agent.clearance.prefixes import Prefix
from uav_agent.agent.holding_place import height_inside_m, hold_room_m, nearest_hold
from uav_agent.agent.margins import Margins
from uav_agent.agent.payload import Payload
from uav_agent.agent.route_flight import RouteFlight
from uav_agent.events import Command, HeldJob, Level, Notice, RouteProgress, SavedState, TaskSource
from uav_agent.field.errors import FieldError
from uav_agent.field.route import Route
from uav_agent.field.rules import check_mission
from uav_agent.field.schema import Field, Uav
from uav_agent.field.sent_mission import unpack_mission

_BEGINNING = RouteProgress(0)

REASON_TEXTS = {
    Reason.OUTSIDE_FENCE: "a waypoint is outside the fence",
    Reason.IN_KEEP_OUT: "a waypoint is in a keep-out area",
    Reason.OUTSIDE_HEIGHTS: "a waypoint is too high or too low",
    Reason.GOAL_OCCUPIED: "another aircraft holds at the goal",
    Reason.NO_ROUTE: "no way to the goal found yet",
    Reason.PEER_STILL_HEARD: "that aircraft is still heard",
    Reason.LANDED: "it was dropped when the aircraft landed",
    Reason.BAD_MISSION: "the mission does not suit the aircraft as its own field file describes it",
    Reason.NOTHING_TO_RESUME: "it is at its start, and waits for the order to go",
    Reason.NO_MISSION: "no mission that it can fly has been read from its autopilot",
    Reason.NOT_CLEARED: "not cleared to go on",
}


def why_waiting(reason: Reason, peer_id: int) -> str:
    if not peer_id:
        return REASON_TEXTS[reason]
    return f"not cleared, for UAV {peer_id}" if reason == Reason.NOT_CLEARED else f"UAV {peer_id} holds at the goal"


class Mission:
    def __init__(self, field: Field, uav: Uav, saved: SavedState | None) -> None:
        self._field = field
        self._uav = uav
        self._parts: dict[int, TaskPart] = {}
        self._payload = Payload()
        self.own_route = (saved and saved.own_route) or Route.of(uav)
        self.lacks_route = uav.route_from_autopilot and not (saved and saved.own_route)
        self._own_left = saved.own_route_left if saved else None
        self._held = saved.held if saved else None
        self.source = saved.task_source if saved else TaskSource.FIELD
        self.newest_number = saved.newest_task_number if saved else 0
        self.refusal = saved.refusal if saved else Reason.NONE
        self.wait_reason, self.wait_peer = Reason.NONE, 0
        if saved:
            self._fly(saved.task, saved.progress or RouteProgress(saved.waypoint))
            self._payload.assume_running()
        else:
            self._fly(self._staging(0) if field.staged else self._own_task(0), _BEGINNING)

    @property
    def goal(self) -> Position:
        return self.flight.goal

    @property
    def waypoint(self) -> int:
        return self.flight.waypoint

    @property
    def arrived(self) -> bool:
        return self.flight.arrived

    @property
    def held(self) -> bool:
        return self._held is not None

    @property
    def diverted(self) -> bool:
        """Whether its job is a task from the ground."""
        task = self._job.task
        return not (self._is_own(task) or self._is_staging(task))

    @property
    def own_progress(self) -> RouteProgress:
        job = self._job
        return job.progress if self._is_own(job.task) else self._own_left or _BEGINNING

    @property
    def progress(self) -> Progress:
        return Progress.ARRIVED if self.arrived else Progress.WAITING if self.wait_reason else Progress.UNDER_WAY

    def assemble(self, part: TaskPart) -> Task | None:
        """The whole task, once its last part is in, if it is newer than any before."""
        newest = max((known.task.number for known in self._parts.values()), default=0)
        if part.task.number <= self.newest_number or part.task.number < newest:
            return None
        if part.task.number > newest:
            self._parts.clear()
        self._parts[part.part] = part
        if any(index not in self._parts for index in range(part.parts)):
            return None
        waypoints = tuple(point for index in range(part.parts) for point in self._parts[index].task.waypoints)
        body = b"".join(self._parts[index].task.body for index in range(part.parts))
        self._parts.clear()
        self.newest_number, self.refusal = part.task.number, Reason.NONE
        return replace(part.task, waypoints=waypoints, body=body)

    def take(self, task: Task, here: Position | None) -> tuple[bool, list[Command]]:
        """Returns whether the task is accepted, and says so. After a refusal, the old one goes on."""
        if task.order == Order.MISSION:
            return self._take_mission(task, here)
        job = self._job
        if task.order == Order.RESUME and self._is_staging(job.task) and not self._is_own(job.task):
            return False, [self.refuse(Reason.NOTHING_TO_RESUME)]
        new, progress = self._spelt_out(task, here)
        if task.order == Order.GO and self.lacks_route and self._is_own(new) and progress == _BEGINNING:
            return False, [self.refuse(Reason.NO_MISSION)]
        if reason := self.why_not(new.waypoints):
            return False, [self.refuse(reason)]
        if task.order == Order.STAGE or (task.order != Order.HOLD and self._is_own(new)):
            self._own_left = None
        elif task.order != Order.HOLD and self._is_own(job.task):
            self._own_left = None if self._is_done(job) else job.progress
        goes_on = task.order in (Order.GO, Order.RESUME) and progress != _BEGINNING
        undisturbed = goes_on and not self.held and (new.waypoints, progress) == (job.task.waypoints, job.progress)
        self._held = job if task.order == Order.HOLD else None
        if undisturbed:
            self.task = new
            return True, [Notice(Level.INFO, "task", "Task accepted: flying on")]
        commands = self._fly(new, progress)
        what = f"resuming at waypoint {self.waypoint + 1}" if goes_on else f"{len(new.waypoints)} waypoint(s)"
        return True, [Notice(Level.INFO, "task", f"Task accepted: {what}"), *commands]

    def replace_route(self, route: Route, progress: RouteProgress = _BEGINNING) -> list[Command]:
        """Makes this the aircraft's own route. It is flown at once only if the old one was being flown."""
        job = self._job
        awaits_order = self._field.staged and (self._is_staging(job.task) or self._is_done(job))
        was_own, self.own_route, self.lacks_route = self._is_own(job.task) and not awaits_order, route, False
        self._own_left = None if was_own else progress
        if not was_own:
            return []
        if self._held:
            self._held = HeldJob(self._own_task(self._held.task.number), progress)
            return []
        commands = self._fly(self._own_task(self.task.number), progress)
        self._payload.assume_running()
        return commands

    def bookmark(self) -> Callable[[float, Prefix], None]:
        """As `RouteFlight.bookmark`. A plan that was made for an earlier task flies no line of the present one."""
        flight, go_back = self.flight, self.flight.bookmark()

        def go_back_in_any_task(now_s: float, prefix: Prefix) -> None:
            if self.flight is flight:
                go_back(now_s, prefix)
            elif legs := self.flight.legs:
                legs.go_back(now_s, [], prefix.trajectory, prefix.until_s)

        return go_back_in_any_task

    def why_not(self, waypoints: tuple[Position, ...]) -> Reason:
        return next(filter(None, map(self._why_not, waypoints)), Reason.NONE)

    def refuse(self, reason: Reason) -> Notice:
        self.refusal = reason
        return Notice(Level.WARNING, "task-refused", f"Task refused: {REASON_TEXTS[reason]}")

    def wait(self, reason: Reason, peer_id: int = 0) -> list[Command]:
        is_news = reason and (reason, peer_id) != (self.wait_reason, self.wait_peer) and not self.arrived
        self.wait_reason, self.wait_peer = reason, peer_id
        if not is_news:
            return []
        return [Notice(Level.WARNING, "waiting", f"Waiting: {why_waiting(reason, peer_id)}", peer_id)]

    def land(self) -> None:
        """The next sortie of a staged field waits for its own order to go."""
        if self._field.staged:
            self.refusal = Reason.LANDED if self.newest_number else Reason.NONE
            self._held = self._own_left = None
            self._fly(self._staging(0), _BEGINNING)

    def saved_in(self, state: SavedState) -> SavedState:
        route = self.flight.route
        return replace(
            state,
            progress=self.flight.progress if route.has_legs or route.details else None,
            held=self._held,
            own_route=None if self.own_route == Route.of(self._uav) else self.own_route,
            own_route_left=self._own_left,
        )

    def _take_mission(self, task: Task, here: Position | None) -> tuple[bool, list[Command]]:
        try:
            sent = unpack_mission(task.body)
            check_mission(flying := sent.given_to(self._uav), ())
        except (ValueError, FieldError):
            return False, [self.refuse(Reason.BAD_MISSION)]
        if reason := self.why_not(sent.waypoints):
            return False, [self.refuse(reason)]
        commands: list[Command] = []
        on_own_route = self._is_own(self._job.task) and not self._is_staging(self._job.task)
        if sent.waits_for_go and on_own_route and not self.held:
            commands += self.take(Task(task.number, Order.HOLD), here)[1]
        commands += self.replace_route(Route.of(flying))
        if not sent.waits_for_go:
            commands += self.take(Task(task.number, Order.GO, drops_task=True), here)[1]
        elif on_own_route:
            self._held = HeldJob(self._own_task(task.number), _BEGINNING)
        text = f"Mission accepted: {len(sent.waypoints)} waypoint(s){', on the order to go' * sent.waits_for_go}"
        return True, [Notice(Level.INFO, "task", text), *(one for one in commands if not isinstance(one, Notice))]

    @property
    def _job(self) -> HeldJob:
        """What it is flying, or would be but for a hold."""
        return self._held or HeldJob(self.task, self.flight.progress)

    def _fly(self, task: Task, progress: RouteProgress) -> list[Command]:
        plain = Route(task.waypoints, patrol_from=0 if task.order == Order.PATROL else None)
        route, commands = self.own_route if self._is_own(task) else plain, self._payload.pause()
        self.task, self.flight = task, RouteFlight(self._field, self._uav, route, progress, self._payload)
        self.wait_reason, self.wait_peer = Reason.NONE, 0
        return commands

    def _spelt_out(self, task: Task, here: Position | None) -> tuple[Task, RouteProgress]:
        """The waypoints that an order stands for, and where among them it begins."""
        job, number = self._job, task.number
        if task.order == Order.STAGE:
            return self._staging(number), _BEGINNING
        if task.order == Order.HOLD:
            place = None if here is None else self._hold_near(here)
            return Task(number, Order.ROUTE, (place or self._uav.start.position,)), _BEGINNING
        if task.order not in (Order.GO, Order.RESUME):
            return task, _BEGINNING
        is_live = self.held or not self._is_done(job)
        keeps_job = self._is_own(job.task) or (self.diverted and not task.drops_task)
        if task.order == Order.RESUME or (is_live and keeps_job):
            return replace(job.task, number=number), job.progress
        return self._own_task(number), self._own_left or _BEGINNING

    def _own_task(self, number: int) -> Task:
        return Task(number, Order.to_fly(self.own_route.patrol_from is not None), self.own_route.waypoints)

    def _staging(self, number: int) -> Task:
        return Task(number, Order.ROUTE, (self._uav.start.position,))

    def _is_own(self, task: Task) -> bool:
        return task == self._own_task(task.number)

    def _is_staging(self, task: Task) -> bool:
        return task == self._staging(task.number)

    @staticmethod
    def _is_done(job: HeldJob) -> bool:
        return job.task.order != Order.PATROL and job.progress.waypoint >= len(job.task.waypoints)

    def _hold_near(self, here: Position) -> Position | None:
        """An aircraft that is outside the airspace holds just inside it."""
        area = self._field.field
        if area.contains(here):
            return here
        margins = Margins(self._field, self._uav)
        near = replace(here, up_m=height_inside_m(area, here.up_m, margins.margin.half_height_m))
        return nearest_hold(area, near, hold_room_m(self._uav.limits, margins.forecast, margins.margin))

    def _why_not(self, waypoint: Position) -> Reason:
        area = self._field.field
        if area.contains(waypoint):
            return Reason.NONE
        if not area.floor_m <= waypoint.up_m <= area.ceiling_m:
            return Reason.OUTSIDE_HEIGHTS
        fenced = Airspace(area.fence, area.floor_m, area.ceiling_m).contains(waypoint)
        return Reason.IN_KEEP_OUT if fenced else Reason.OUTSIDE_FENCE
