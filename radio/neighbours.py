"""Who hears whom, two hops around us: what our neighbours report, and what we report to them."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from radio.frames import RELAY_MARKS
from radio.messages import GROUND_ID
from radio.neighbour_report import NO_WAY, Entry, Hearing, NeighbourReport, that_fit
from radio.reception import Reception

_SHORTEST_REPORT_PERIOD_S = 3.0
_REPORTS_REMEMBERED = 3.3
_MANY_UNHEARD = 1 / 3  # of the fleet: so many are not all lost by chance


class Told(NamedTuple):
    """What a neighbour last reported of one peer."""

    hearing: Hearing
    plan_check: int
    sent_s: float


@dataclass
class Neighbour:
    heard_s: float = -math.inf
    sent_s: float = -math.inf
    ground_hops: int = NO_WAY
    told: dict[int, Told] = field(default_factory=dict)

    def hearing(self, peer_id: int) -> Hearing:
        return self.told[peer_id].hearing if peer_id in self.told else Hearing.UNSURE


class Neighbours:
    def __init__(self, own_id: int, listed: Iterable[int], reception: Reception, beyond_range: Iterable[int]) -> None:
        self.beyond_range = set(beyond_range)  # by the field file, which is evidence enough until they are heard
        self._own_id = own_id
        self._listed = set(listed)
        self._reception = reception
        self._next_id = GROUND_ID  # a large fleet takes several reports
        self.by_id: dict[int, Neighbour] = {}
        self.out_of_range: set[int] = set()

    @property
    def report_period_s(self) -> float:
        return max(_SHORTEST_REPORT_PERIOD_S, self._reception.refresh_s / 3)

    @property
    def ground_hops(self) -> int:
        if self._own_id == GROUND_ID:
            return 0
        ways = (
            one.ground_hops + 1
            for one in self.by_id.values()
            if one.ground_hops < NO_WAY and one.hearing(self._own_id) == Hearing.DIRECT
        )
        return min(ways, default=NO_WAY)

    def hear(self, now_s: float, report: NeighbourReport) -> bool:
        """Returns whether it is the newest from its sender."""
        one = self.by_id.setdefault(report.sender, Neighbour())
        if report.sent_s <= one.sent_s:
            return False
        one.heard_s, one.sent_s, one.ground_hops = now_s, report.sent_s, report.ground_hops
        one.told.update({peer_id: Told(hearing, check, report.sent_s) for peer_id, hearing, check in report.entries})
        return True

    def review(self, now_s: float) -> bool:
        """Drops old reports, and judges who is out of range. Returns whether that has changed."""
        reception, peers = self._reception, self._reception.peers
        oldest_s = now_s - _REPORTS_REMEMBERED * self.report_period_s
        if self.by_id:
            self.by_id = {one_id: one for one_id, one in self.by_id.items() if one.heard_s > oldest_s}
        lately_s, long_ago_s = now_s - reception.suspicious_after_s, now_s - reception.out_of_range_after_s
        missed = {peer_id for peer_id, peer in peers.items() if peer.direct_s < lately_s} - {GROUND_ID}
        has_listened = now_s >= reception.since_s + reception.suspicious_at_start_s
        missed |= (self._listed if has_listened else self.beyond_range).difference(peers, [self._own_id])
        if not (missed or self.out_of_range):
            return False
        never = {peer_id for peer_id in missed if peer_id not in peers or peers[peer_id].direct_s == -math.inf}
        proved = missed & self.out_of_range | never & self.beyond_range
        proved |= {peer_id for peer_id in missed - never if peers[peer_id].direct_s < long_ago_s}
        if reception.since_s < long_ago_s or (has_listened and len(never) >= max(2, _MANY_UNHEARD * len(self._listed))):
            proved |= never
        # Once one peer is surely out of range, a shorter gap is evidence enough for the next.
        if has_listened and any(
            reception.is_relayed(now_s, peer_id) and peers[peer_id].direct_s < long_ago_s for peer_id in missed
        ):
            proved = missed
        changed, self.out_of_range = proved != self.out_of_range, proved
        return changed

    def report(self, now_s: float, plan_check: Callable[[int], int]) -> NeighbourReport:
        ids = sorted({GROUND_ID, *self._listed, *self._reception.peers} - {self._own_id})
        ids.sort(key=lambda peer_id: peer_id < self._next_id)
        entries = that_fit([Entry(peer_id, self._hearing(now_s, peer_id), plan_check(peer_id)) for peer_id in ids])
        self._next_id = ids[len(entries)] if len(entries) < len(ids) else GROUND_ID
        return NeighbourReport(self._own_id, now_s, self.ground_hops, entries)

    def wanting(self, origin: int) -> Iterator[tuple[int, Neighbour]]:
        """The neighbours that are out of range of `origin`, and not of us."""
        peers = self._reception.peers
        source = peers[origin]
        # Their word counts only if they had a chance to hear it, which they had not if either has only just come on.
        steady_s = source.steady_from_s if source.direct_s >= source.relayed_s else -math.inf
        for one_id, one in self.by_id.items():
            told = one.told.get(origin)
            if (
                told is not None
                and told.hearing == Hearing.OUT_OF_RANGE
                and told.sent_s >= steady_s
                and (one_id == GROUND_ID or told.sent_s >= peers[one_id].steady_from_s)
                and one.hearing(self._own_id) != Hearing.OUT_OF_RANGE
            ):
                yield one_id, one

    def hearing_directly(self, sender: int, among: list[int]) -> list[int]:
        """Those of these neighbours that hear `sender` directly, or are that sender."""
        by_id, direct = self.by_id, Hearing.DIRECT
        return [
            one_id
            for one_id in among
            if one_id == sender or ((told := by_id[one_id].told.get(sender)) and told.hearing == direct)
        ]

    def distant(self) -> set[int]:
        """The aircraft that neither we nor any neighbour can hear. A neighbour that sends no report hears all."""
        distant = set(self.out_of_range)
        for peer_id in self._reception.peers.keys() - self.out_of_range if distant else ():
            one = self.by_id.get(peer_id)
            if one is not None or peer_id != GROUND_ID:
                distant = {far_id for far_id in distant if one and one.hearing(far_id) == Hearing.OUT_OF_RANGE}
        return distant

    def marked(self, now_s: float, mark: int) -> list[int]:
        """Who may have sent a relayed copy with this mark. There is more than one only in a large fleet."""
        return [
            peer_id
            for peer_id in self._reception.peers
            if peer_id % RELAY_MARKS == mark and self._hearing(now_s, peer_id) == Hearing.DIRECT
        ]

    def _hearing(self, now_s: float, peer_id: int) -> Hearing:
        if peer_id == GROUND_ID:  # it has no periodic frame but its reports
            return Hearing.DIRECT if GROUND_ID in self.by_id else Hearing.UNSURE
        peer = self._reception.peers.get(peer_id)
        if peer is not None and peer.direct_s >= now_s - self._reception.suspicious_after_s:
            return Hearing.DIRECT
        return Hearing.OUT_OF_RANGE if peer_id in self.out_of_range else Hearing.UNSURE
