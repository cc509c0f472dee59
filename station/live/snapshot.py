"""The station's state as the HTTP API gives it. A snapshot never changes, so any thread may read it."""

import time
from dataclasses import dataclass, field

from planner import Trajectory
from radio.messages import Order, Standing
from station.drawing import Json, plan_shape, point
from station.live.exercise import ChartPoint, Exercise
from station.live.orders import SentOrder
from station.live.recording import EventLine
from station.live.tracking import Contact, FleetTracker
from station.wording import colour_of

_FLAGGED = (Standing.EMERGENCY, Standing.UNCONTROLLED)
_ORDER_SHOWN_S = 30.0  # how long an accepted order stays on the page after its expiry time


@dataclass(frozen=True)
class Snapshot:
    """Each plan, event and sample is stored with the cursor at which it appeared, so a client gets it only once."""

    head: Json
    aircraft: list[Json]
    plans: dict[int, tuple[int, Trajectory, Json]] = field(default_factory=dict)
    events: list[tuple[int, EventLine]] = field(default_factory=list)
    samples: list[tuple[int, ChartPoint]] = field(default_factory=list)
    true_at_s: float = field(default_factory=time.monotonic)

    def since(self, cursor: int) -> Json:
        fresh = {uav_id: {"plan": shape} for uav_id, (at, _, shape) in self.plans.items() if at > cursor}
        return self.head | {
            "age_s": round(time.monotonic() - self.true_at_s, 3),
            "aircraft": [row | fresh.get(row["id"], {}) for row in self.aircraft],
            "events": [line for at, line in self.events if at > cursor],
            "samples": [sample for at, sample in self.samples if at > cursor],
        }


def before_the_start(head: Json, fleet: FleetTracker) -> Snapshot:
    blank = {"t_s": 0.0, "go_s": None, "separation": None, "closest": None, "channel_load": None, "conditions": None}
    return Snapshot(blank | head, [_row(one, fleet, 0.0, None) for _, one in sorted(fleet.contacts.items())])


def of_exercise(head: Json, exercise: Exercise, last: Snapshot, true_at_s: float) -> Snapshot:
    cursor, fleet = head["cursor"], exercise.fleet
    wind, radio = exercise.virtual.world.field.wind, exercise.virtual.radio
    if last.head["run"] != head["run"]:
        last = Snapshot({}, [])
    plans = {}
    for one in fleet.contacts.values():
        if one.plan is not None:
            known = last.plans.get(one.id)
            unchanged = known if known and known[1] is one.plan else None
            plans[one.id] = unchanged or (cursor, one.plan, plan_shape(one.plan, exercise.epoch_s))
    lines, samples = exercise.recorder.lines, exercise.samples
    last_number = last.events[-1][1].number if last.events else 0
    last_s = last.samples[-1][1].t_s if last.samples else -1.0
    figures = {
        "t_s": round(exercise.t_s, 3),
        "utc_s": round(exercise.now_s, 3),
        "go_s": exercise.go_s,
        "alarms": exercise.alerts,
        "separation": exercise.monitor.separation,
        "closest": exercise.monitor.closest,
        "channel_load": exercise.channel_load,
        "conditions": {key: getattr(wind, key) for key in ("speed_mps", "from_deg", "gust_mps")}
        | {"loss": radio.loss, "burst_s": radio.burst_s},
    }
    return Snapshot(
        head | figures,
        [
            _row(one, fleet, exercise.now_s, exercise.orders.last.get(one.id))
            for _, one in sorted(fleet.contacts.items())
        ],
        plans,
        [*last.events, *((cursor, line) for line in lines if line.number > last_number)][-len(lines) :],
        [*last.samples, *((cursor, sample) for sample in samples if sample.t_s > last_s)][-len(samples) :],
        true_at_s,
    )


def _row(one: Contact, fleet: FleetTracker, now_s: float, sent: SentOrder | None) -> Json:
    live_route = sent and sent.status in ("pending", "accepted") and sent.task.order in (Order.ROUTE, Order.PATROL)
    route = sent.task.waypoints if sent and live_route else ()
    if sent and sent.status == "accepted" and sent.task.order == Order.ROUTE and one.status:
        route = route[-one.status.waypoints_left - 1 :]
    if sent and sent.status == "accepted" and now_s > sent.gives_up_s + _ORDER_SHOWN_S:
        sent = None
    return {
        "id": one.id,
        "name": one.name,
        "kind": one.kind,
        "local": one.local,
        "colour": colour_of(one.id),
        "hovers": one.hovers,
        "zone": one.zone,
        "position": one.position and point(one.position),
        "velocity_mps": [round(speed_mps, 2) for speed_mps in one.velocity_mps],
        "goal": one.goal and point(one.goal),
        "route": [point(waypoint) for waypoint in route],
        "state": one.state(fleet.names),
        "flag": one.standing.name if one.position and one.standing in _FLAGGED else "",
        "stale": one.silent,
        "plan_age_s": one.plan and round(now_s - one.planned_s, 1),
        "heard_s": None if one.heard_s is None else round(now_s - one.heard_s, 1),
        "loss": one.loss,
        "order": sent and {"what": sent.what, "status": sent.status, "reason": sent.reason},
    }
