"""Who may grant, and whose grant may be done without.

A peer that has not granted a request could be making a conflicting one. That is safe only if the two sets of grantors
share a member, who then refuses one of them. Majorities of one roster always do. But rosters change, and no two
aircraft learn of it at the same moment. So to do without a peer, we need a majority of every roster that we have had
since we last agreed on one with that peer. It does the same, and so the two of us always have a roster in common.
"""

import zlib
from collections.abc import Iterable, Set

from radio.clearance_messages import ROSTER_CHECK_BITS
from uav_agent.events import SavedRoster


def is_majority(voters: Set[int], members: Set[int]) -> bool:
    """Exactly half is enough if it has the lowest id, because two such halves still share a member."""
    twice = 2 * len(voters & members)
    return twice > len(members) or (twice == len(members) and min(members) in voters)


class Roster:
    """`founders` all begin with this same roster, from the field file. Any other aircraft must first be admitted."""

    def __init__(
        self, own_id: int, expected: Iterable[int] = (), founders: Iterable[int] = (), listed: Iterable[int] = ()
    ) -> None:
        self._own_id = own_id
        self._listed = frozenset(listed)
        self._history = [frozenset({own_id, *expected, *founders})]
        self._since = dict.fromkeys(set(founders) - {own_id}, 0)  # the oldest roster that each peer may rely on
        # Until we are admitted: the members with whom we have not yet agreed on a roster.
        self._unmet = None if own_id in founders else set(self.members - {own_id})
        self.check = _check(self.members)
        self.changes = 0

    @property
    def members(self) -> frozenset[int]:
        return self._history[-1]

    @property
    def is_settled(self) -> bool:
        """Whether a majority of today's members is enough to do without any of them."""
        return not self._unmet and all(index == len(self._history) - 1 for index in self._since.values())

    @property
    def is_admitted(self) -> bool:
        return self._unmet is None

    def add(self, peer_id: int) -> None:
        if peer_id not in self.members:
            if self._unmet is not None:
                self._unmet.add(peer_id)
            self._change(self.members | {peer_id})

    def remove(self, peer_id: int) -> None:
        if peer_id in self.members:
            self._since.pop(peer_id, None)
            if self._unmet is not None:
                self._unmet.discard(peer_id)
            self._change(self.members - {peer_id})

    def depend_on(self, peer_id: int) -> None:
        """We grant this peer something. Until then it could not be admitted, so we did not need its grants."""
        if peer_id not in self._since:
            self.add(peer_id)
            self._since[peer_id] = len(self._history) - 1

    def agree(self, peer_id: int) -> None:
        """The peer had our present roster while we had it too, and we know all that it had reserved by then."""
        if peer_id in self.members:
            self._since[peer_id] = len(self._history) - 1
            if self._unmet is not None:
                self._unmet.discard(peer_id)

    def leave(self) -> None:
        """We have landed. Peers that hear of it stop counting us, so the next flight must be admitted again."""
        self._since, self._unmet = {}, set(self.members - {self._own_id})

    def admit(self) -> None:
        self._unmet = None

    def is_enough(self, voters: Set[int], witnesses: Set[int]) -> bool:
        """Whether these grants rule out that any other member holds a conflicting clearance.

        Only `witnesses`, the voters that have been admitted, can speak for those that have not voted.
        """
        if self._unmet:
            return False
        if not (absent := self._since.keys() - voters):
            return True
        oldest = min(self._since[peer_id] for peer_id in absent)
        return all(is_majority(witnesses, members) for members in self._history[oldest:])

    def is_most_of_fleet(self, witnesses: Set[int]) -> bool:
        """Whether they outnumber all others who could be flying, so that those can hardly be granted anything alone."""
        others = (self._listed | self.members) - {self._own_id}
        return 2 * len(witnesses & others) > len(others)

    def saved(self) -> SavedRoster:
        history = tuple(tuple(sorted(members)) for members in self._history)
        unmet = None if self._unmet is None else tuple(sorted(self._unmet))
        return SavedRoster(history, tuple(self._since.items()), unmet)

    def restore(self, saved: SavedRoster) -> None:
        self._history, self._since = [frozenset(members) for members in saved.history], dict(saved.since)
        self._unmet = None if saved.unmet is None else set(saved.unmet)
        self.check = _check(self.members)

    def _change(self, members: frozenset[int]) -> None:
        oldest = min(self._since.values(), default=len(self._history))
        self._history = [*self._history[oldest:], members]
        self._since = {peer_id: index - oldest for peer_id, index in self._since.items()}
        self.check = _check(members)
        self.changes += 1


def _check(members: Set[int]) -> int:
    return zlib.crc32(b"".join(uav_id.to_bytes(2) for uav_id in sorted(members))) % (1 << ROSTER_CHECK_BITS)
