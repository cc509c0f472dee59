"""Aircraft that their autopilots fly: giving way to one, and the warnings when two of them would meet."""

import pytest
from msgspec.structs import replace

from autopilot.state import Control, OwnState, Phase, Pursuit
from planner import Position, Zone
from radio.frames import decode, encode
from radio.messages import Inform, Standing, Status
from station.live.alarms import AlarmMonitor, return_alerts
from station.live.tracking import Contact
from tests.fields import LEVEL, field_of, rotor
from tests.stored import fly_to, stored
from tests.uav_agent.cockpit import AUTHENTICATOR, EPOCH_S, Cockpit
from uav_agent import events
from uav_agent.agent import Agent
from uav_agent.agent.prediction import predict
from uav_agent.preflight.missions import mission_findings, return_findings

ZONE = Zone(15, 10)


@pytest.mark.parametrize("speed_mps", [2, 5])
def test_a_hovering_copter_steps_aside_from_a_slow_return_and_comes_back(speed_mps):
    cockpit = Cockpit(
        field_of(rotor(2, (0, 0), (0, 0), zone=ZONE), planner=replace(LEVEL, arrival_radius_m=15)), 2
    ).fly(3)
    places, apart_m = [], []
    for east_m in range(-45 * speed_mps - 80, 120 + 45 * speed_mps, speed_mps):
        peer = Position(east_m, 0, 100)
        path = predict(cockpit.now_s, OwnState(peer, speed_mps, 0, 0, Control.AUTOMATIC))
        cockpit.hear(encode(Inform(1, cockpit.now_s, Standing.UNCONTROLLED, ZONE, Zone(14, 8), path), AUTHENTICATOR))
        places.append(cockpit.fly(1).member.aircraft.position)
        apart_m.append(places[-1].ground_distance_m(peer))
    assert max(place.east_m for place in places) < 20
    assert max(abs(place.north_m) for place in places) < 130
    assert min(apart_m) > 54
    assert places[-1].ground_distance_m(Position(0, 0, 100)) < 15


class Pair:
    """Two agents that hear each other, and the station's view of both."""

    def __init__(self, *stores):
        self.field = field_of(rotor(1, (0, 0), (0, 0), zone=ZONE), rotor(2, (20, 0), (20, 0), zone=ZONE))
        self.agents = {uav.id: Agent(self.field, uav.id, AUTHENTICATOR, 1) for uav in self.field.uav}
        self.contacts = {uav.id: Contact(uav.id, uav.label, "real", uav.zone) for uav in self.field.uav}
        self.told, self.frames, self.now_s = {1: [], 2: []}, [], EPOCH_S
        for uav_id, store in enumerate(stores, 1):
            self.tell(uav_id, events.Downloaded(self.now_s, store))

    def tell(self, uav_id, event):
        for command in self.agents[uav_id].handle(event):
            if isinstance(command, events.Notice) and command.topic in ("pilot-conflict", "same-return"):
                self.told[uav_id].append(command.text)
            elif isinstance(command, events.Send):
                self.frames.append(command.frame)
                message, contact = decode(command.frame, AUTHENTICATOR, self.now_s), self.contacts[uav_id]
                if isinstance(message, Status):
                    contact.report(message)
                elif isinstance(message, Inform):
                    contact.plan, contact.standing, contact.margin = (
                        message.trajectory,
                        message.standing,
                        message.margin,
                    )
                self.tell(3 - uav_id, events.Heard(self.now_s, command.frame))

    def fly(self, for_s, *states):
        for tick in range(5 * for_s):
            self.now_s += 0.2
            for uav_id, state in enumerate(states, 1):
                at, since_s = state.position, 0.2 * tick
                moved = Position(at.east_m + state.east_mps * since_s, at.north_m + state.north_mps * since_s, at.up_m)
                self.tell(uav_id, events.Sensed(self.now_s, replace(state, position=moved)))


def test_both_pilots_and_the_operator_hear_of_two_missions_that_meet_after_a_turn():
    eastward = stored(fly_to(-900, -200), fly_to(0, -200), fly_to(0, 900))
    westward = stored(fly_to(900, 200), fly_to(0, 200), fly_to(0, -900))
    pair, pursuit = Pair(eastward, westward), Pursuit(Phase.MISSION, 2)
    pair.fly(
        3,
        *(
            OwnState(Position(-200 * k, -200 * k, 100), 10 * k, 0, 0, Control.AUTOMATIC, pursuit=pursuit)
            for k in (1, -1)
        ),
    )
    assert pair.told[1][0].startswith("Conflict with UAV 2 in 4")
    assert pair.told[1][0].endswith(" m NE, 100 m up")
    assert pair.told[2][0].startswith("Conflict with UAV 1 in 4")
    assert pair.told[2][0].endswith(" m SW, 100 m up")
    alerts = AlarmMonitor(pair.field).alerts(pair.now_s, list(pair.contacts.values()))
    (text,) = [alert.text for alert in alerts if alert.topic == "overlap"]
    assert text.startswith("Conflict in 3")
    assert text.endswith("m south, 100 m up: UAV 1 and UAV 2, and neither will give way")


def test_returns_to_one_place_and_height_are_reported_before_flight_until_one_is_changed():
    homes = Position(0, 0, 0), Position(20, 0, 0)
    pair, parked = (
        Pair(*(stored(home=home) for home in homes)),
        [OwnState(home, 0, 0, 0, Control.GROUNDED) for home in homes],
    )

    def row(store):
        reader = type("Reader", (), {"stored": store})
        (found,) = return_findings(reader, pair.frames, AUTHENTICATOR, pair.now_s, pair.field, pair.field.uav[1])
        return found.warns, found.found

    pair.fly(6, *parked)
    assert pair.told[2] == ["UAV 1 returns to our place and height, 15 m up: change one RTL height"]
    assert len(pair.told[1]) == 1
    assert [alert.uavs for alert in return_alerts(list(pair.contacts.values()))] == [(1, 2)]
    assert row(stored(home=homes[1])) == (True, "15 m up; the same place and height as UAV 1")

    pair.tell(2, events.Downloaded(pair.now_s, higher := stored(home=homes[1], RTL_ALT_M=40)))
    pair.fly(6, *parked)
    assert pair.told[1][1:] == ["Our return is now clear of that of UAV 2"]
    assert not list(return_alerts(list(pair.contacts.values())))
    assert row(higher) == (False, "40 m up; clear of UAV 1")


def test_the_check_fails_a_mission_that_cannot_be_flown():
    field = field_of(rotor(1, (0, 0), (0, 0), route_from_autopilot=True))

    def rows(*items):
        reader = type("Reader", (), {"stored": stored(*items)})
        return [(row.ok, row.found) for row in mission_findings(reader, field, field.uav[0])]

    assert rows(fly_to(100, 0), fly_to(200, 0)) == [(True, "2 waypoint(s), read from the autopilot")]
    assert rows() == [(False, "the autopilot's mission: has no waypoints in the air")]
