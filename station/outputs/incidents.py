"""An incident summary for each overlap: who, when, what each aircraft knew, and which assumption broke."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from planner import Obstacle, Position, Trajectory, first_conflict_s
from radio.messages import Standing
from sim.record import FIRST_INTRUDER_ID, Entry, FlightRecord
from sim.separation import Overlap, positions_at
from station.outputs.occurrences import fault_text
from station.wording import Names, clock, how_protected, why_replanned
from uav_agent.agent.clearance.layer import PROTECTION_TEXTS
from uav_agent.agent.margins import Margins
from uav_agent.events import Adopted, Learned, Level, Notice, Reserved

MOST_INCIDENTS = 20
_LEAD_UP_S = 60.0
_MOST_NOTICES = 3


@dataclass(frozen=True)
class Incident:
    t_s: float  # of the closest approach
    uav_ids: tuple[int, int]
    title: str
    knowledge: list[str]  # for each of the two, what it flew and what it knew of the other
    broken: list[str]  # the assumptions of docs/safety.md that did not hold
    lead_up: list[str]  # faults and alarms in the minute before

    def lines(self) -> list[str]:
        details = (*self.knowledge, *(f"Broken assumption. {text}" for text in self.broken), *self.lead_up)
        return [self.title, *(f"  {text}" for text in details)]


def incidents(record: FlightRecord, overlaps: Sequence[Overlap], most: int = MOST_INCIDENTS) -> list[Incident]:
    """For the closest overlaps, in order of time."""
    if not overlaps:
        return []
    analysis, closest = _Analysis(record), sorted(overlaps, key=lambda overlap: overlap.closest.ratio)[:most]
    return [analysis.of(overlap) for overlap in sorted(closest, key=lambda overlap: overlap.from_s)]


class _Analysis:
    def __init__(self, record: FlightRecord) -> None:
        self._record, self._names = record, Names(record.field)
        self._entries: dict[int, list[Entry]] = defaultdict(list)
        for entry in sorted(record.entries, key=lambda entry: entry.t_s):
            self._entries[entry.uav_id].append(entry)

    def of(self, overlap: Overlap) -> Incident:
        closest, t_s = overlap.closest, overlap.from_s
        one, other = closest.uav_ids
        title = (
            f"{self._names[one]} and {self._names[other]} overlapped from {clock(t_s)} to {clock(overlap.until_s)}: "
            f"{closest.horizontal_m:.0f} m across and {closest.vertical_m:.0f} m in height at {clock(closest.t_s)}, "
            f"ratio {math.floor(closest.ratio * 100) / 100:.2f}"
        )
        sides = ((one, other), (other, one))
        knowledge = [self._knowledge(own, peer, t_s) for own, peer in sides if own < FIRST_INTRUDER_ID]
        broken = [text for own, peer in sides for text in self._broken(own, peer, t_s)]
        return Incident(
            closest.t_s,
            closest.uav_ids,
            title,
            knowledge,
            broken or [self._remainder(one, other, t_s)],
            list(self._lead_up(closest.uav_ids, t_s)),
        )

    def _knowledge(self, own: int, peer: int, t_s: float) -> str:
        name, plan = self._names[own], self._plan(own, t_s)
        if plan is None:
            return f"{name}: no plan of it is recorded, so what it knew cannot be told."
        flying = f"{name} {why_replanned(plan[1], self._names)[1]} at {clock(plan[0])}."
        if peer >= FIRST_INTRUDER_ID:
            return flying
        if own in self._record.overheard_ids:
            return f"{flying} Its own log is missing, so what it knew cannot be told."
        heard, peer_name = self._heard(own, peer, t_s), self._names[peer]
        if heard is None:
            return f"{flying} It knew nothing of {peer_name}."
        which = "the current plan" if self._is_current(heard[1], t_s) else "only an OLD plan"
        return f"{flying} It knew {which} of {peer_name}, first heard at {clock(heard[0])}."

    def _broken(self, own: int, peer: int, t_s: float) -> Iterator[str]:
        name, plan = self._names[own], self._plan(own, t_s)
        if own >= FIRST_INTRUDER_ID:
            yield f"All aircraft run CLAD-PP: {name} does not, and gives way to nobody."
        elif plan is None:
            yield f"An agent flies each aircraft: nothing shows that one flew {name}."
        elif plan[1].standing in (Standing.UNCONTROLLED, Standing.GONE):
            yield f"An agent flies each aircraft: the pilot or the autopilot flew {name}."
        else:
            reserved = self._reserved(own, t_s)
            yield from self._strayed(own, (reserved and reserved.trajectory) or plan[1].trajectory, t_s)
            if reserved and reserved.protection in PROTECTION_TEXTS:
                yield f"Each aircraft has a clearance: {name} was {how_protected(reserved.protection, '')}."
            if plan[1].standing is Standing.EMERGENCY:
                yield f"A safe plan exists: {name} had found none."
            heard, logged = self._heard(own, peer, t_s), own not in self._record.overheard_ids
            if logged and self._plan(peer, t_s) and not (heard and self._is_current(heard[1], t_s)):
                yield f"Plans are heard in time: {name} had not heard that of {self._names[peer]}."

    def _strayed(self, uav_id: int, plan: Trajectory, t_s: float) -> Iterator[str]:
        record, name = self._record, self._names[uav_id]
        uav = record.field.uav_with_id(uav_id)
        margin = Margins(record.field, uav).margin
        place = Position(*positions_at(record.tracks[uav_id], np.array([t_s]))[0].tolist())
        utc_s = record.epoch_s + t_s
        planned = plan.position_at(utc_s)
        across_m, up_m = place.ground_distance_m(planned), abs(place.up_m - planned.up_m)
        if utc_s > plan.hold_from_s:
            across_m = abs(place.ground_distance_m(plan.hold_centre) - plan.hold_radius_m)
        if across_m > margin.radius_m or up_m > margin.half_height_m:
            yield (
                f"Aircraft track their plans: {name} was {across_m:.0f} m across and {up_m:.0f} m in height from its "
                f"plan, with a margin of {margin.radius_m:g} m and {margin.half_height_m:g} m."
            )
        if abs(uav.clock_offset_s) > record.field.safety.clock_error_s:
            yield f"Clocks agree: that of {name} was {abs(uav.clock_offset_s):g} s wrong."

    def _remainder(self, one: int, other: int, t_s: float) -> str:
        field = self._record.field
        if field.planner.protocol == "none":
            return 'Aircraft coordinate: the field has protocol = "none".'
        (_, first), (_, second) = (plan for uav_id in (one, other) if (plan := self._plan(uav_id, t_s)))
        obstacle = Obstacle(second.trajectory, field.uav_with_id(other).zone)
        if first_conflict_s(first.trajectory, field.uav_with_id(one).zone, obstacle, self._record.epoch_s + t_s):
            return "There is time and room to give way: the two plans still conflicted."
        return "None that this record shows. The plans were apart; check the position estimates and the clocks."

    def _lead_up(self, uav_ids: tuple[int, int], t_s: float) -> Iterator[str]:
        for event in self._record.field.event:
            involved = {event.uav, *getattr(event, "along_with", ()), *getattr(event, "deaf_to", ())} & {*uav_ids}
            recent = event.at_s <= t_s <= event.at_s + getattr(event, "for_s", 0.0) + _LEAD_UP_S
            if involved and recent and (text := fault_text(event, self._names)):
                yield f"At {clock(event.at_s)}, injected: {text}."
        for uav_id in uav_ids:
            notices = ((entry.t_s, entry.what) for entry in self._entries[uav_id] if isinstance(entry.what, Notice))
            alarms = [
                (at_s, one.text) for at_s, one in notices if 0 <= t_s - at_s <= _LEAD_UP_S and one.level != Level.INFO
            ]
            for at_s, text in alarms[-_MOST_NOTICES:]:
                yield f"At {clock(at_s)}, {self._names[uav_id]} said: {text}"

    def _plan(self, uav_id: int, t_s: float) -> tuple[float, Adopted] | None:
        earlier = (entry for entry in reversed(self._entries[uav_id]) if entry.t_s <= t_s)
        return next(((entry.t_s, entry.what) for entry in earlier if isinstance(entry.what, Adopted)), None)

    def _reserved(self, uav_id: int, t_s: float) -> Reserved | None:
        earlier = (entry.what for entry in reversed(self._entries[uav_id]) if entry.t_s <= t_s)
        return next((what for what in earlier if isinstance(what, Reserved)), None)

    def _heard(self, own: int, peer: int, t_s: float) -> tuple[float, Learned] | None:
        for entry in reversed(self._entries[own]):
            if entry.t_s <= t_s and isinstance(entry.what, Learned) and entry.what.peer_id == peer:
                return None if entry.what.standing is Standing.GONE else (entry.t_s, entry.what)
        return None

    def _is_current(self, heard: Learned, t_s: float) -> bool:
        plan = self._plan(heard.peer_id, t_s)
        return plan is None or math.isclose(plan[1].trajectory.start_s, heard.plan_start_s, rel_tol=0, abs_tol=0.01)
