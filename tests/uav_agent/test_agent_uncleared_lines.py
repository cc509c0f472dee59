"""A line counts as flown only if the plan along it was cleared."""

import sys

import pytest

from planner import Position
from radio.clearance_messages import Grants, Protection
from radio.frames import encode
from radio.messages import Order, Reason
from tests.fields import field_of, rotor
from tests.uav_agent.cockpit import AUTHENTICATOR, Cockpit
from uav_agent.events import Actuate
from uav_agent.field.schema import MissionAction, WaypointDetail

ROUTE = tuple(Position(*corner, 100.0) for corner in ((0, 60), (100, 60), (100, 160)))
SET_SERVO = WaypointDetail(actions=(MissionAction(183, 9.0, 1900.0),))
FIELD = field_of(rotor(5, (0, 0), (0, 160), follow="legs", route=ROUTE, details=(SET_SERVO,) * 4, role="real"))


@pytest.mark.parametrize("restarts", [False, True])
def test_an_aircraft_that_is_not_cleared_to_leave_its_start_passes_no_waypoint(restarts):
    cockpit = Cockpit(FIELD, 5).fly(8)
    last_word = Grants(1, cockpit.now_s, Protection.CLEARED, flown=0, asked=0, roster_check=0, is_admitted=True)
    cockpit.hear(encode(last_word, AUTHENTICATOR))
    cockpit.task(1, Order.GO)
    if restarts:
        cockpit.member.boot()
    status = cockpit.fly(40).status
    assert status.position.ground_distance_m(FIELD.uav[0].start.position) < 5
    assert (status.wait_reason, status.wait_peer) == (Reason.NOT_CLEARED, 1)
    assert (status.job.share_done, status.goal) == (0.0, ROUTE[0])
    assert not cockpit.all(Actuate)


def test_any_number_of_plans_may_be_given_up_for_one_clearance():
    cockpit = Cockpit(FIELD, 5).fly(8)
    requests = cockpit.member.agent._clearance.requests
    kept = {requests.keep_to_flown(cockpit.now_s) for _ in range(sys.getrecursionlimit())}
    assert len(kept) == 1
