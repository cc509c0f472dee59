"""The reservations of peers that are not known to be released. Frames may come in any order, and at any age."""

import functools
from collections.abc import Iterator
from dataclasses import dataclass, field

from planner import Obstacle, first_conflict_s
from radio.clearance_messages import Grants, Reservation
from uav_agent.agent.margins import TOLERANCE


@functools.lru_cache(maxsize=8192)
def conflict(one: Reservation, other: Reservation) -> bool:
    """From the time at which both existed. Every aircraft gets the same answer, whichever way round it asks."""
    if one.sender > other.sender:
        return conflict(other, one)
    zone, from_s = one.zone + one.margin + TOLERANCE, max(one.sent_s, other.sent_s)
    return first_conflict_s(one.trajectory, zone, obstacle_of(other), from_s) is not None


class _Conflicts(dict[Reservation, bool]):
    """Whether one reservation conflicts with each of the others that it has been tested against."""

    def __init__(self, one: Reservation) -> None:
        self._one = one

    def __missing__(self, other: Reservation) -> bool:
        self[other] = answer = conflict(self._one, other)
        return answer


@functools.lru_cache(maxsize=128)  # in a simulation, every member of the fleet tests the same pairs
def conflicts_of(one: Reservation) -> dict[Reservation, bool]:
    """Look any other reservation up in it. For many at a time, that is quicker than `conflict`."""
    return _Conflicts(one)


@functools.lru_cache(maxsize=512)
def obstacle_of(reservation: Reservation) -> Obstacle:
    return Obstacle(reservation.trajectory, reservation.zone + reservation.margin)


@dataclass(slots=True)
class Account:
    """What is known of one peer."""

    reservations: dict[int, Reservation] = field(default_factory=dict)  # by number
    granted: set[int] = field(default_factory=set)  # by us
    report: Grants | None = None  # its newest
    released_before: int = 0  # every lower number is released, unless the report keeps it

    @property
    def flown(self) -> Reservation | None:
        return self.reservations.get(self.report.flown) if self.report else None

    @property
    def newest_number(self) -> int:
        return max(self.released_before, *self.reservations, 0)

    def is_released(self, number: int) -> bool:
        kept = self.report is not None and number in (self.report.flown, self.report.asked)
        return number < self.released_before and not kept

    def is_binding(self, number: int) -> bool:
        """Whether we have granted this reservation, or heard it reported."""
        return number in self.granted or (self.report is not None and number in (self.report.flown, self.report.asked))

    def knows(self, number: int) -> bool:
        return not number or number in self.reservations or self.is_released(number)


class Ledger:
    def __init__(self) -> None:
        self.accounts: dict[int, Account] = {}
        self._refusals: dict[int, Reservation | None] = {}  # the last for each peer's requests
        self.changes = 0  # goes up whenever a reservation comes or goes, or another one is flown

    def __iter__(self) -> Iterator[Reservation]:
        return iter([one for account in self.accounts.values() for one in account.reservations.values()])

    def account(self, peer_id: int) -> Account:
        if peer_id not in self.accounts:
            self.accounts[peer_id] = Account()
        return self.accounts[peer_id]

    def add(self, reservation: Reservation) -> bool:
        """Returns False if it is known to be released."""
        account, number = self.account(reservation.sender), reservation.number
        if account.is_released(number):
            return False
        if number not in account.reservations:
            account.reservations[number] = reservation
            self.changes += 1
        return True

    def hear(self, report: Grants) -> bool:
        """Returns whether it is the sender's newest."""
        account = self.account(report.sender)
        if (number := report.number) <= account.released_before:
            return False
        before = account.report
        if before is None or before.flown != report.flown or before.protection != report.protection:
            self.changes += 1
        self._release(account, number, report)
        return True

    def close(self, peer_id: int, number: int) -> None:
        """The peer is out of the air. Its account stays, so that its old frames cannot bring it back."""
        account = self.account(peer_id)
        self._release(account, max(number, account.released_before), None)

    def has_request_since(self, since_s: float) -> bool:
        """Whether a peer has asked for something since then, and is not yet known to fly it."""
        return any(
            one.sent_s > since_s and number > account.report.flown
            for account in self.accounts.values()
            if account.report
            for number, one in account.reservations.items()
        )

    def refusal(self, request: Reservation) -> Reservation | None:
        """What stops us from granting it: another peer's reservation that we have granted or heard reported."""
        conflicts = conflicts_of(request)
        for peer_id, account in self.accounts.items():
            if peer_id != request.sender:
                for number, other in account.reservations.items():
                    if conflicts[other] and account.is_binding(number):
                        return other
        return None

    def refuses(self, request: Reservation) -> bool:
        """Whether there is a `refusal`. A request that waits is mostly still stopped by the same one."""
        if last := self._refusals.get(request.sender):
            account, number = self.accounts[last.sender], last.number
            if account.reservations.get(number) is last and account.is_binding(number) and conflict(request, last):
                return True
        self._refusals[request.sender] = refusal = self.refusal(request)
        return refusal is not None

    def _release(self, account: Account, before: int, report: Grants | None) -> None:
        account.released_before, account.report = before, report
        if report and len(account.reservations) == 1 and report.flown in account.reservations:
            return
        for number in [number for number in account.reservations if account.is_released(number)]:
            del account.reservations[number]
            account.granted.discard(number)
            self.changes += 1
