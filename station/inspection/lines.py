"""Finds where an aircraft that follows legs will not fly its lines as they are drawn."""

from collections.abc import Iterator

from msgspec.structs import replace

from planner import Query, Trajectory, plan
from planner.stretches import Shortfall
from uav_agent.agent.leg_follower import LegFollower
from uav_agent.agent.numbered_lines import NumberedLines, lines_cut_short
from uav_agent.field import Field
from uav_agent.field.route import Route
from uav_agent.field.schema import Uav

_MOST_NAMED = 8
_TRY_AGAIN_S = 2.5
_WORK = 1_000_000
_MOST_PLANS_TO_A_LINE = 30


def line_warnings(field: Field, uav: Uav) -> Iterator[str]:
    found = lines_cut_short(field, uav)
    if short := [f"{_name(one)} by {one.lost_m:.0f} of {one.line.length_m:.0f} m" for one in found if one.lost_m]:
        need = "its margin" if uav.limits.hovers else "room to turn"
        yield f"lines will be cut short, to keep {need} from the fence and keep-out areas: {_listed(short)}"
    if waits := [f"waypoint {one.line.last_waypoint + 1}" for one in found if one.loses_wait]:
        yield f"waits will be left out, for lack of room beside the fence or a keep-out area: {_listed(waits)}"
    if steep := [_name(one) for one in found if one.too_steep]:
        yield f"lines are too steep for it, so it will reach their heights late: {_listed(steep)}"
    if off := [f"{_name(one)} by {one.off_height_m:.0f} m" for one in found if one.off_height_m]:
        yield f"lines will be flown off their height, to keep its margin from the floor and ceiling: {_listed(off)}"


def fly_lines(query: Query, route: Route) -> tuple[Trajectory, float, int | None]:
    """Plans one pass alone. Returns the last plan, when it leaves its last line, and any waypoint that stops it."""
    airframe, flight, t_s = query.airframe, query.lead_in, query.lead_in.start_s
    lines = NumberedLines(replace(route, patrol_from=None), airframe.hovers)
    follower, fruitless = LegFollower(lines, airframe.hovers, query.margin), 0
    while not follower.finished:
        state, before = flight.state_at(t_s), follower.progress
        here = Trajectory.starting(
            airframe, t_s, flight.position_at(t_s), state.course_rad, state.airspeed_mps, query.wind
        )
        along = follower.ahead(here)
        asked = replace(query, lead_in=here, goal=route.waypoints[follower.waypoint], along=along)
        outcome = plan(asked, work=_WORK, seed=fruitless)
        if outcome.trajectory is None or fruitless > _MOST_PLANS_TO_A_LINE:
            return flight, t_s, follower.waypoint
        flight = outcome.trajectory
        t_s = flight.hold_from_s
        follower.adopt(along, outcome.spans)
        follower.advance(t_s + 1e-3, flight.position_at(t_s))
        fruitless = fruitless + 1 if follower.progress == before else 0
        # As in flight, each new try sets out from further round the hold.
        t_s += fruitless * _TRY_AGAIN_S
    return flight, t_s, None


def _name(one: Shortfall) -> str:
    return f"waypoint {one.line.first_waypoint + 1} to {one.line.last_waypoint + 1}"


def _listed(names: list[str]) -> str:
    more = f", and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
    return ", ".join(names[:_MOST_NAMED]) + more
