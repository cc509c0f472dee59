"""The checks between a search and the plan that is flown, and the state tables."""

import re
from pathlib import Path

import pytest

from planner import Obstacle, Position, Zone, first_conflict_s, plan
from radio.messages import Cause, Inform, Order, Standing
from tests.fields import field_of, rotor, wing
from tests.uav_agent.cockpit import Cockpit, inform, straight
from uav_agent.agent.planning_states import (
    PLAN_TRANSITIONS,
    SEARCH_TRANSITIONS,
    PlanEvent,
    SearchEvent,
)
from uav_agent.agent.searches import ANSWER_GRACE_S
from uav_agent.events import Adopted, Search

FIELD = field_of(wing(5, (-900, 0), (900, 0)))
ZONE = Zone(70, 10)
NORTH = Position(-800, 1500, 100)


def retasked(answer_after_s):
    cockpit = Cockpit(FIELD, 5).fly(4)
    cockpit.answer_after_s = answer_after_s
    cockpit.task(1, Order.ROUTE, NORTH)
    return cockpit.fly(0.2)


def test_an_answer_is_checked_against_plans_that_were_heard_while_it_was_sought():
    cockpit = retasked(answer_after_s=0.6)
    search, heard_s = cockpit.all(Search)[-1], cockpit.now_s
    answer = plan(search.query, work=300_000, seed=search.seed).trajectory
    meeting = answer.position_at(heard_s + 70)
    crossing = straight(heard_s, (meeting.east_m + 15 * 70, meeting.north_m), 270, 1600)
    assert first_conflict_s(answer, ZONE, Obstacle(crossing, ZONE), heard_s) is not None
    assert first_conflict_s(cockpit.adopted.trajectory, ZONE, Obstacle(crossing, ZONE), heard_s) is None

    cockpit.hear(inform(4, heard_s, crossing))
    cockpit.peers[4] = (crossing, Standing.NORMAL)
    cockpit.fly(4)
    adopted = cockpit.all(Adopted, heard_s)
    assert adopted[-1].cause == Cause.TASK
    assert [first_conflict_s(one.trajectory, ZONE, Obstacle(crossing, ZONE), heard_s) for one in adopted] == [None]


@pytest.mark.parametrize(("after_grace_s", "flown"), [(-0.3, True), (0.1, False)])
def test_an_answer_that_comes_after_its_plan_should_have_begun_is_not_flown(after_grace_s, flown):
    commit_s = retasked(0.0).member.agent._margins.commit_s
    cockpit = retasked(answer_after_s=commit_s + ANSWER_GRACE_S + after_grace_s)
    asked_s = cockpit.now_s
    cockpit.fly(cockpit.answer_after_s + 0.4)
    assert bool(cockpit.all(Adopted, asked_s)) == flown
    assert ("planner-late" in cockpit.topics) != flown


def test_a_plan_is_renewed_long_before_its_start_time_would_wrap_round_in_a_frame():
    cockpit = Cockpit(field_of(rotor(5, (0, 0), (150, 0))), 5).fly(1950)
    announced = cockpit.sent(Inform, cockpit.now_s - 5)[-1].trajectory
    assert announced == cockpit.adopted.trajectory
    assert cockpit.now_s - announced.start_s < 1800


def documented(heading):
    page = (Path(__file__).parents[2] / "docs" / "architecture.md").read_text(encoding="utf-8")
    section = page.partition(f"### {heading}\n")[2].partition("\n#")[0]
    rows = [[cell.strip(" `") for cell in row.split("|")[1:-1]] for row in re.findall(r"^\| `.*", section, re.M)]
    return {state: [state if cell == "stays" else cell for cell in cells] for state, *cells in rows}


def test_the_state_tables_in_the_docs_are_those_of_the_code():
    def table(transitions, events):
        return {
            state.name: [row[event].name if event in row else "" for event in events]
            for state, row in transitions.items()
        }

    flown = {state: cells[1:] for state, cells in documented("What is being flown").items()}
    assert flown == table(PLAN_TRANSITIONS, PlanEvent)
    listed = [event for event in SearchEvent if event is not SearchEvent.ENDED]
    assert documented("Why a search is running") == table(SEARCH_TRANSITIONS, listed)
