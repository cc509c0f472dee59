"""The station's state as the HTTP API gives it. A snapshot never changes, so any thread may read it."""

import math
import time
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from autopilot.modes import mode_name
from planner import Position, Trajectory
from planner.frame import Origin
from radio.messages import Alarm, FlownBy, GpsFix, Order, Standing, Vitals
from station.drawing import Json, plan_shape, point
from station.live.exercise import ChartPoint, Exercise, TrailPoint
from station.live.orders import SentOrder
from station.live.recording import EventLine
from station.live.tracking import Contact, FleetTracker
from station.wording import colour_of

_FLAGGED = (Standing.EMERGENCY, Standing.UNCONTROLLED)
_FIX_NAMES = {GpsFix.NONE: "no fix", GpsFix.PLAIN: "3D", GpsFix.DIFFERENTIAL: "DGPS", GpsFix.RTK: "RTK"}
_ORDER_SHOWN_S = 30.0  # how long an accepted order stays on the page after its expiry time


@dataclass(frozen=True)
class Snapshot:
    """Each plan, route, event and sample has the cursor at which it appeared, so a client gets it only once."""

    head: Json
    aircraft: list[Json]
    plans: dict[int, tuple[int, Trajectory, Json]] = field(default_factory=dict)
    routes: dict[int, tuple[int, tuple[Position, ...], list[list[float]]]] = field(default_factory=dict)
    trails: tuple[TrailPoint, ...] = ()
    events: list[tuple[int, EventLine]] = field(default_factory=list)
    samples: list[tuple[int, ChartPoint]] = field(default_factory=list)
    true_at_s: float = field(default_factory=time.monotonic)

    def since(self, cursor: int) -> Json:
        fresh: dict[int, Json] = defaultdict(dict)
        for key, known in (("plan", self.plans), ("own_route", self.routes)):
            for uav_id, (at, _, shape) in known.items():
                if at > cursor:
                    fresh[uav_id][key] = shape
        if not cursor:  # a client that follows the state makes the rest of each trail itself
            for t_s, places in self.trails:
                for uav_id, place in places.items():
                    fresh[uav_id].setdefault("trail", []).append([t_s, *place])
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
    plans, routes = {}, {}
    for one in fleet.contacts.values():
        drawn, shown = exercise.routes.drawn(one), last.routes.get(one.id)
        routes[one.id] = shown if shown and shown[1] is drawn else (cursor, drawn, [point(place) for place in drawn])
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
    rows = [
        _row(one, fleet, exercise.now_s, exercise.orders.last.get(one.id)) for _, one in sorted(fleet.contacts.items())
    ]
    _add_degrees(rows, exercise.setup.field.field.origin)
    return Snapshot(
        head | figures,
        rows,
        plans,
        routes,
        tuple(exercise.trails),
        [*last.events, *((cursor, line) for line in lines if line.number > last_number)][-len(lines) :],
        [*last.samples, *((cursor, sample) for sample in samples if sample.t_s > last_s)][-len(samples) :],
        true_at_s,
    )


def _add_degrees(rows: list[Json], origin: Origin) -> None:
    """All at once, since converting one place costs nearly as much as converting a hundred."""
    if placed := [row for row in rows if row["position"]]:
        east_m, north_m, up_m = np.array([row["position"] for row in placed]).T
        for row, lat, lon, alt_m in zip(placed, *origin.to_lat_lon(east_m, north_m), up_m + origin.alt_m, strict=True):
            row.update(lat=round(float(lat), 7), lon=round(float(lon), 7), alt_m=round(float(alt_m), 1))


def _vitals(one: Contact) -> Json:
    vitals = one.status.vitals if one.status else Vitals()
    doubted = bool(one.status and one.status.alarms & (Alarm.NO_GPS | Alarm.POOR_ESTIMATE))
    gps = {
        "fix": _FIX_NAMES[vitals.gps_fix],
        "satellites": vitals.satellites,
        "healthy": vitals.gps_fix != GpsFix.NONE and not doubted,
    }
    return {
        "flown_by": one.flown_by.name.lower() if one.flown_by else None,
        "mode": mode_name(vitals.mode) or None,
        "battery_percent": vitals.battery_percent,
        "battery_v": vitals.battery_v,
        "gps": gps if vitals.mode else None,
        "peers_heard": one.status and one.status.peers_heard,
    }


def _flag(one: Contact) -> str:
    if not one.position or one.standing not in _FLAGGED:
        return ""
    named = one.standing == Standing.UNCONTROLLED and one.flown_by in (FlownBy.PILOT, FlownBy.AUTOPILOT)
    return one.flown_by.name if named else one.standing.name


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
        "lat": None,
        "lon": None,
        "alt_m": None,
        "speed_mps": one.position and round(math.hypot(*one.velocity_mps[:2]), 1),
        **_vitals(one),
        "share_done": one.job.share_done if one.job.route_check else None,
        "held": one.job.held,
        "diverted": one.job.diverted,
        "velocity_mps": [round(speed_mps, 2) for speed_mps in one.velocity_mps],
        "goal": one.goal and point(one.goal),
        "route": [point(waypoint) for waypoint in route],
        "state": one.state(fleet.names),
        "clearance": one.clearance_text(now_s),
        "cleared_for_s": (left_s := one.cleared_for_s(now_s)) and round(left_s, 1),
        "flag": _flag(one),
        "stale": one.silent,
        "plan_age_s": one.plan and round(now_s - one.planned_s, 1),
        "heard_s": None if one.heard_s is None else round(now_s - one.heard_s, 1),
        "loss": one.loss,
        "order": sent and {"number": sent.task.number, "what": sent.what, "status": sent.status, "reason": sent.reason},
    }
