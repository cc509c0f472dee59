"""The clearance protocol on a hostile network, with restarts, landings and take-offs."""

import itertools
from random import Random

import pytest

from planner import Hold, Position, Trajectory, Zone
from radio.authentication import Authenticator
from radio.clearance_messages import GRANTS_PER_FRAME, Grants, Protection, Reservation
from radio.frames import decode, encode
from radio.messages import MAX_FRAME_BYTES
from tests.fields import ORIGIN
from uav_agent.agent.clearance.ledger import Ledger
from uav_agent.agent.clearance.protocol import Clearance
from uav_agent.agent.clearance.roster import Roster, is_majority

EPOCH_S = 1_800_000_000.0
ZONE, MARGIN = Zone(20.0, 10.0), Zone(10.0, 5.0)
PLACES = [Trajectory(EPOCH_S, Position(500.0 * n, 0.0, 100.0), 0.0, 0.0, 1.0, Hold.HOVER).on_grid() for n in range(40)]
AUTHENTICATOR = Authenticator(b"fleet", ORIGIN)


class Network:
    """Every message stays in the air for ever. The links that work change now and then, and are often one-way."""

    def __init__(self, seed):
        self.random = random = Random(seed)
        self.ids = range(1, random.randint(3, 5) + 1)
        founders = self.ids if random.random() < 0.6 else ()
        self.fleet = {one: Clearance(one, Roster(one, founders=founders)) for one in self.ids}
        self.airborne = set(founders)
        self.saved = {one: clearance.memory() for one, clearance in self.fleet.items()}
        self.air, self.links, self.now_s, self.commits = [], set(), EPOCH_S, 0
        self.rewire(0)

    def step(self):
        self.now_s += 0.02
        actions = {self.exchange: 60, self.hear_old: 4, self.ask: 20, self.report: 6, self.rewire: 1.5}
        actions |= {self.restart: 1, self.stray: 1, self.land: 0.7}
        one = self.random.choice(self.ids)
        (action,) = self.random.choices(list(actions), actions.values()) if one in self.airborne else [self.take_off]
        action(one)
        for uav_id in self.airborne:
            if self.fleet[uav_id].asked and self.random.random() < 0.5 and self.fleet[uav_id].commit():
                self.commits += self.fleet[uav_id].protection == Protection.CLEARED
        cleared = [one.flown.trajectory for one in self.fleet.values() if one.protection == Protection.CLEARED]
        assert len(cleared) == len(set(cleared)), "two clearances conflict"

    def rewire(self, _):
        share = self.random.choice([0.5, 0.7, 1])
        pairs = [pair for pair in itertools.combinations(self.ids, 2) if self.random.random() < share]
        self.links = {link for a, b in pairs for link in ((a, b), (b, a)) if self.random.random() < 0.95}

    def ask(self, one):
        clearance = self.fleet[one]
        taken = {other.trajectory for other in clearance.ledger}
        if clearance.asked is None or self.random.random() < 0.2:
            place = self.random.choice([place for place in (*PLACES[:2], PLACES[2 + one]) if place not in taken])
            self.air.append(clearance.ask(self.now_s, place, ZONE, MARGIN))

    def exchange(self, one):
        """A peer hears its request, or what it flies, and answers."""
        peer, clearance = self.random.choice(self.ids), self.fleet[one]
        for reservation in (clearance.flown, clearance.asked):
            if reservation and (one, peer) in self.links and self.random.random() < 0.8:
                self.hear(peer, reservation)

    def report(self, one, granted=()):
        report = self.fleet[one].report(self.now_s, list(granted))
        self.saved[one] = self.fleet[one].memory()
        self.broadcast(one, report)

    def broadcast(self, one, message):
        self.air.append(message)
        for peer in self.ids:
            if (one, peer) in self.links and self.random.random() < 0.7:
                self.hear(peer, message)

    def hear_old(self, one):
        if self.air:
            self.hear(one, self.random.choice(self.air[-self.random.choice([20, 2000]) :]))

    def hear(self, one, message):
        clearance = self.fleet[one]
        if isinstance(message, tuple):
            if message[0] != one:
                clearance.remove(*message)
        elif message.sender == one:
            return
        elif isinstance(message, Grants):
            clearance.hear_grants(message)
        elif clearance.ledger.add(message) and one in self.airborne and clearance.grant(message):
            self.report(one, [message])

    def restart(self, one):
        self.fleet[one] = Clearance(one, Roster(one))
        self.fleet[one].restore(self.saved[one])

    def stray(self, one):
        self.fleet[one].fly_unprotected(self.now_s, PLACES[20 + one], ZONE, MARGIN, Protection.DIVERTED)
        self.report(one)

    def land(self, one):
        """It is switched off, and remembers nothing."""
        self.airborne.remove(one)
        self.fleet[one] = Clearance(one, Roster(one))
        self.now_s += 1
        self.broadcast(one, (one, self.now_s))
        self.now_s += 1

    def take_off(self, one):
        """The roll call: it has heard everybody who is flying."""
        if self.random.random() < 0.05:
            for peer in sorted(self.airborne):
                report = self.fleet[peer].report(self.now_s, [])
                self.saved[peer] = self.fleet[peer].memory()
                self.fleet[one].hear_grants(report)
            self.airborne.add(one)
            self.saved[one] = self.fleet[one].memory()


def fly(seeds, steps=700):
    commits = 0
    for seed in seeds:
        network = Network(seed)
        for _ in range(steps):
            network.step()
        commits += network.commits
    return commits


def test_no_two_clearances_ever_conflict():
    assert fly(range(50)) > 500


@pytest.mark.parametrize(
    ("owner", "name", "weaker"),
    [
        (Roster, "is_enough", lambda *_: True),
        (Ledger, "refusal", lambda *_: None),
        (Roster, "is_enough", lambda self, voters, _: is_majority(voters, self.members)),
    ],
    ids=["no grants", "no witness", "a majority of the newest roster"],
)
def test_the_network_is_hostile_enough_to_break_a_weaker_protocol(monkeypatch, owner, name, weaker):
    monkeypatch.setattr(owner, name, weaker)
    with pytest.raises(AssertionError, match="two clearances conflict"):
        fly(range(50))


def test_peers_decode_exactly_what_is_reserved_and_granted():
    clearance = Clearance(1023, Roster(1023))
    asked = clearance.ask(EPOCH_S + 0.3, PLACES[3], Zone(20.2, 9.5), MARGIN)
    requests = [Reservation(900 + n, EPOCH_S - 4 * n + 5, ZONE, MARGIN, PLACES[0]) for n in range(GRANTS_PER_FRAME)]
    report = clearance.report(EPOCH_S + 0.3, requests)
    assert (len(report.granted), report.asked) == (GRANTS_PER_FRAME, asked.number)
    for message in (asked, report):
        frame = encode(message, AUTHENTICATOR)
        assert len(frame) <= MAX_FRAME_BYTES
        assert decode(frame, AUTHENTICATOR, EPOCH_S + 3000) == message
