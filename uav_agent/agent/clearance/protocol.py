"""The clearance protocol, as .ci/clearance.pml models it. It has no I/O and no timer: time only numbers its messages.

1. An aircraft flies one reservation, and may ask for one more. Both stay reserved until it reports otherwise.
2. A peer grants a request by its number, if it is clear of the peer's own two and of all that the peer has granted.
3. The request is flown once the grants are enough for the `Roster`, if it is still clear of every known reservation.

So of two conflicting requests, either one's owner has seen the other, or one grantor has seen both.
"""

import math
from typing import NamedTuple

from planner import Trajectory, Zone
from radio.clearance_messages import GRANT_REACH, NUMBERS_PER_S, ClearanceMessage, Grants, Protection, Reservation
from uav_agent.agent.clearance.ledger import Ledger, conflict, conflicts_of
from uav_agent.agent.clearance.roster import Roster
from uav_agent.events import SavedRoster


class Memory(NamedTuple):
    """What must survive a restart. It is saved before any message that depends on it is sent."""

    number: int
    roster: SavedRoster
    cleared: Reservation | None
    granted: tuple[Reservation, ...]
    heard: tuple[ClearanceMessage, ...]


class Clearance:
    def __init__(self, own_id: int, roster: Roster) -> None:
        self._own_id = own_id
        self.roster = roster
        self.ledger = Ledger()
        self.flown: Reservation | None = None
        self.asked: Reservation | None = None
        self.protection = Protection.NOT_ENGAGED
        self.voters: set[int] = set()  # who has granted `asked`
        self._witnesses: set[int] = set()  # those of them that had been admitted
        self._number = 0
        self._roster_when_asked = 0

    def ask(self, now_s: float, trajectory: Trajectory, zone: Zone, margin: Zone) -> Reservation:
        """It takes the place of any earlier request."""
        sent_s = self._next_number(now_s) / NUMBERS_PER_S
        self.asked = Reservation(self._own_id, sent_s, _rounded_up(zone), _rounded_up(margin), trajectory)
        self.voters, self._witnesses, self._roster_when_asked = {self._own_id}, {self._own_id}, self.roster.changes
        return self.asked

    def withdraw(self) -> None:
        self.asked, self._roster_when_asked = None, -1

    def fly_unprotected(self, now_s: float, trajectory: Trajectory, zone: Zone, margin: Zone, why: Protection) -> None:
        """Flies it at once, and asks for it afterwards. Peers that hear of it keep clear, but nothing is promised."""
        self.flown, self.protection = self.ask(now_s, trajectory, zone, margin), why

    def disengage(self) -> None:
        self.flown, self.asked, self.protection = None, None, Protection.NOT_ENGAGED

    def commit(self, *, can_wait: bool = False) -> bool:
        """Rule 3. Returns whether the request is now flown. It goes unprotected only if it cannot wait."""
        if self.asked is None or not self.is_granted or self.rivals():
            return False
        cleared = self.roster.is_enough(self.voters, self._witnesses)
        if cleared:
            self.roster.admit()
        elif can_wait or (self.flown and self.flown.trajectory == self.asked.trajectory):
            return False  # more grants may come
        self.flown, self.asked = self.asked, None
        self.protection = Protection.CLEARED if cleared else Protection.UNCONFIRMED
        return True

    @property
    def is_granted(self) -> bool:
        return self.would_do(self.voters, self._witnesses)

    def would_do(self, voters: set[int], witnesses: set[int]) -> bool:
        """One silent peer must not strand a newcomer, so it may move on the word of the rest, still unprotected."""
        if self.roster.is_enough(voters, witnesses):
            return True
        return self.protection != Protection.CLEARED and self.roster.is_most_of_fleet(witnesses)

    def rivals(self) -> list[Reservation]:
        """The peers' reservations that conflict with our request."""
        return list(filter(conflicts_of(self.asked).__getitem__, self.ledger)) if self.asked else []

    def refusal(self, request: Reservation) -> Reservation | None:
        """Rule 2: the reservation that stops us from granting this one, if there is one."""
        return self._own_refusal(request) or self.ledger.refusal(request)

    def grant(self, request: Reservation) -> bool:
        account = self.ledger.account(request.sender)
        if request.number not in account.granted:
            if request.number not in account.reservations or self._own_refusal(request) or self.ledger.refuses(request):
                return False
            account.granted.add(request.number)
        self.roster.depend_on(request.sender)
        return True

    def report(self, now_s: float, granted: list[Reservation]) -> Grants:
        """`granted` are requests that `grant` has just accepted."""
        number = self._next_number(now_s)
        flown, asked = (own.number if own else 0 for own in (self.flown, self.asked))
        named = tuple((one.sender, one.number) for one in granted if abs(one.number - number) < GRANT_REACH)
        sent_s, roster = number / NUMBERS_PER_S, self.roster
        return Grants(self._own_id, sent_s, self.protection, flown, asked, roster.check, roster.is_admitted, named)

    def hear_grants(self, report: Grants) -> None:
        peer_id = report.sender
        if self.ledger.hear(report):
            self.roster.add(peer_id)
            if report.protection == Protection.CLEARED:  # it may belong to a group that did not know of ours
                self.roster.depend_on(peer_id)
        # A request that has just been flown still collects grants, since each can confirm the roster.
        newest = self.asked or self.flown
        if newest is None or not report.granted or (self._own_id, newest.number) not in report.granted:
            return
        self.voters.add(peer_id)
        if report.is_admitted:
            self._witnesses.add(peer_id)
        account = self.ledger.account(peer_id)
        same_roster = report.roster_check == self.roster.check and self._roster_when_asked == self.roster.changes
        if same_roster and account.knows(report.flown) and account.knows(report.asked):
            self.roster.agree(peer_id)

    def remove(self, peer_id: int, as_of_s: float) -> None:
        """The peer was out of the air at this time. That changes nothing if it has been heard in the air since."""
        number = math.floor(as_of_s * NUMBERS_PER_S)
        if number >= self.ledger.account(peer_id).newest_number:
            self.ledger.close(peer_id, number + 1)
            self.roster.remove(peer_id)

    def memory(self) -> Memory:
        accounts = self.ledger.accounts.values()
        granted = tuple([account.reservations[number] for account in accounts for number in sorted(account.granted)])
        others = [
            one for account in accounts for number, one in account.reservations.items() if number not in account.granted
        ]
        heard: tuple[ClearanceMessage, ...] = (*others, *[account.report for account in accounts if account.report])
        cleared = self.flown if self.protection == Protection.CLEARED else None
        return Memory(self._number, self.roster.saved(), cleared, granted, heard)

    def restore(self, memory: Memory) -> None:
        """Every report that was sent before the restart kept `memory.cleared`, so it is still ours."""
        self._number, self._roster_when_asked = memory.number, -1
        self.roster.restore(memory.roster)
        for message in (*memory.granted, *memory.heard):
            if isinstance(message, Reservation):
                self.ledger.add(message)
            else:
                self.ledger.hear(message)
        for granted in memory.granted:
            self.ledger.account(granted.sender).granted.add(granted.number)
        if memory.cleared:
            self.flown, self.protection = memory.cleared, Protection.CLEARED

    def _own_refusal(self, request: Reservation) -> Reservation | None:
        for own in (self.flown, self.asked):
            if own and conflict(request, own):
                return own
        return None

    def _next_number(self, now_s: float) -> int:
        self._number = max(self._number + 1, math.floor(now_s * NUMBERS_PER_S))
        return self._number


def _rounded_up(zone: Zone) -> Zone:
    """As a frame carries it, so that we test exactly what our peers do."""
    return Zone(float(math.ceil(zone.radius_m)), float(math.ceil(zone.half_height_m)))
