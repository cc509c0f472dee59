"""What is kept free for a silent peer, and what is saved meanwhile."""

from planner import Hold, Leg, Obstacle, Position, Trajectory, Zone, first_conflict_s
from radio.messages import Inform, Standing
from tests.fields import field_of, wing
from tests.uav_agent.cockpit import EPOCH_S, Cockpit
from uav_agent.agent.peers import Peer
from uav_agent.agent.silence import possible_places
from uav_agent.events import Save

ZONE = Zone(10, 5)


def turning_wing(standing=Standing.NORMAL):
    legs = Leg(0.0, 150, 15.0), Leg(1.5, 900, 15.0)
    plan = Trajectory(0.0, Position(0, 0, 100), 0.0, 15.0, 4.125, Hold.LOITER_RIGHT, legs).on_grid()
    return Inform(2, 0.0, standing, ZONE, Zone(0, 0), plan)


def test_a_silent_wings_way_to_its_circle_is_kept_free_as_well_as_the_circle():
    inform = turning_wing()
    on_the_way = Trajectory(0.0, inform.trajectory.position_at(3.5), 0.0, 0.0, 1.0, Hold.HOVER).on_grid()
    doubts = possible_places(4.0, inform, 0.0, 1.0)
    assert any(first_conflict_s(on_the_way, Zone(1, 1), doubt, 3.0, 4.0) is not None for doubt in doubts)


def test_only_a_heard_peer_in_normal_flight_is_expected_to_keep_to_its_plan():
    def keeps_to_plan(standing, silent):
        inform = turning_wing(standing)
        return Peer(inform, b"", 0.0, Obstacle(inform.trajectory, ZONE), silent=silent).keeps_to_plan

    assert keeps_to_plan(Standing.NORMAL, False)
    assert not keeps_to_plan(Standing.NORMAL, True)
    assert not keeps_to_plan(Standing.UNCONTROLLED, False)


def test_a_quiet_flight_is_saved_every_half_minute():
    cockpit = Cockpit(field_of(wing(1, (-1500, 0), (1500, 0))), 1).fly(100)
    assert len(cockpit.all(Save, EPOCH_S + 10)) == 3
