"""The task being flown, and how it stands."""

from msgspec.structs import replace

from planner import Airspace, Position
from radio.messages import Order, Progress, Reason, Task, TaskPart
from uav_agent.agent.holding_place import height_inside_m, hold_room_m, nearest_hold
from uav_agent.agent.margins import Margins
from uav_agent.events import Command, Level, Notice, SavedState
from uav_agent.field.schema import Field, Uav

_GPS_ERROR_M = 3.0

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
}


class Mission:
    def __init__(self, field: Field, uav: Uav, saved: SavedState | None) -> None:
        self._field = field
        self._uav = uav
        self._parts: dict[int, TaskPart] = {}
        self.task = saved.task if saved else self._spelt_out(Task(0, Order.STAGE if field.staged else Order.GO), None)
        self.waypoint = saved.waypoint if saved else 0
        self.newest_number = saved.newest_task_number if saved else 0
        self.refusal = saved.refusal if saved else Reason.NONE
        self.arrived = False
        self.wait_reason, self.wait_peer = Reason.NONE, 0

    @property
    def goal(self) -> Position:
        return self.task.waypoints[self.waypoint]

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
        self._parts.clear()
        self.newest_number, self.refusal = part.task.number, Reason.NONE
        return replace(part.task, waypoints=waypoints)

    def take(self, task: Task, here: Position | None) -> tuple[bool, Notice]:
        """Returns whether the task is accepted, and says so. After a refusal, the old one goes on."""
        task = self._spelt_out(task, here)
        for waypoint in task.waypoints:
            if reason := self._why_not(waypoint):
                return False, self.refuse(reason)
        self.task, self.waypoint, self.arrived = task, 0, False
        self.wait(Reason.NONE)
        return True, Notice(Level.INFO, "task", f"Task accepted: {len(task.waypoints)} waypoint(s)")

    def refuse(self, reason: Reason) -> Notice:
        self.refusal = reason
        return Notice(Level.WARNING, "task-refused", f"Task refused: {REASON_TEXTS[reason]}")

    def wait(self, reason: Reason, peer_id: int = 0) -> list[Command]:
        is_news = reason and (reason, peer_id) != (self.wait_reason, self.wait_peer) and not self.arrived
        self.wait_reason, self.wait_peer = reason, peer_id
        if not is_news:
            return []
        why = f"UAV {peer_id} holds at the goal" if peer_id else REASON_TEXTS[reason]
        return [Notice(Level.WARNING, "waiting", f"Waiting: {why}", peer_id)]

    def advance(self, place: Position, height_error_m: float) -> tuple[bool, list[Command]]:
        """Passes every waypoint that is within reach. Returns whether there is a new one to fly to, and any notice."""
        if self.arrived:
            return False, []
        count, first = len(self.task.waypoints), self.waypoint
        for _ in range(count):
            if not self._reaches(place, height_error_m):
                return self.waypoint != first, []
            if self.waypoint + 1 == count and self.task.order != Order.PATROL:
                break
            self.waypoint = (self.waypoint + 1) % count
        self.arrived = True  # a patrol whose waypoints can all be reached from one place is only a hold
        return self.waypoint != first, [Notice(Level.INFO, "arrived", "Arrived: holding")]

    def land(self) -> None:
        """The next sortie of a staged field waits for its own order to go."""
        if self._field.staged:
            self.refusal = Reason.LANDED if self.newest_number else Reason.NONE
            self.task, self.waypoint = self._spelt_out(Task(0, Order.STAGE), None), 0

    def _reaches(self, place: Position, height_error_m: float) -> bool:
        goal, radius_m = self.goal, self._field.planner.arrival_radius_m
        near = place.ground_distance_m(goal) <= radius_m - min(_GPS_ERROR_M, radius_m / 3)
        near = near and self._field.field.clearance_m(place.east_m, place.north_m) > 0
        return near and abs(place.up_m - goal.up_m) <= max(self._uav.zone.half_height_m / 2, height_error_m + 1)

    def _spelt_out(self, task: Task, here: Position | None) -> Task:
        uav = self._uav
        if task.order == Order.GO:
            return Task(task.number, Order.to_fly(uav.patrol), (*uav.route, uav.goal))
        if task.order in (Order.STAGE, Order.HOLD):
            place = self._hold_near(here) if task.order == Order.HOLD and here is not None else None
            return Task(task.number, Order.ROUTE, (place or uav.start.position,))
        return task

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
