"""Passes on what a neighbour has not heard. It has no clock or I/O; aircraft and the ground run the same code.

Nothing is sent until somebody has evidence that a peer is out of its range, and says so in a NEIGHBOURS report. Then a
frame is relayed if a neighbour wants it and no radio that this neighbour hears has sent it yet. Plans flood the
fleet, a STATUS goes towards the ground, and a TASK towards its target. docs/radio-channel.md has the rules.
"""

import math
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple, Protocol

from radio.authentication import Authenticator
from radio.clearance_messages import Grants, Reservation
from radio.frames import RELAYED, as_relayed, encode, inform_payload, relay_mark
from radio.grant_relay import AGAIN_AFTER_S, GrantRelay
from radio.messages import GROUND_ID, Inform, Status, TaskPart
from radio.neighbour_report import CHECK_BITS, NO_WAY, Hearing, NeighbourReport
from radio.neighbours import Neighbours
from radio.outbox import Outbox
from radio.reception import Reception
from radio.relay_budget import RelayBudget
from radio.settings import RadioSettings
from radio.task_relay import TaskRelay

_FRESH_S = 5.0
_OLDEST_S = 4.0  # so that it is still fresh when it arrives
_STALE_REFRESHES = 1.4  # we ask for a fresh frame once a refresh is this late
_ROUNDS_BETWEEN_REPORTS = 4
_HOLD_OFF_ROUNDS = 1.2  # for a copy that one neighbour wants: a relay that serves more of them should go first
_REVIEW_S = 0.95
# How long a copy that one neighbour lacks may wait for a slot, in INFORM periods.
_NEWS_WAIT_PERIODS = 1.0
_ROUTINE_WAIT_PERIODS = 3.0
_PLAN_AHEAD_PERIODS = 2.0  # a new plan goes before frames that have waited this long, since each hop adds a queue
_REQUEST_REPEATED_FOR_S = 30.0
_GRANTS_REFRESHES = 3  # an unchanged GRANTS is refreshed this much less often than a plan
_MANY_RELAYED = 0.35  # of the fleet: the rest are then a majority only if hardly one grant is lost or refused


class Broadcast(Protocol):
    @property
    def sender(self) -> int: ...
    @property
    def sent_s(self) -> float: ...


class _Served(NamedTuple):
    """A neighbour has had the chance to hear this version of a frame."""

    at_s: float
    stamp_s: float
    check: int


@dataclass(slots=True)
class _Held:
    """The newest frame of one kind from one sender."""

    frame: bytes
    message: Broadcast
    heard_s: float
    served: dict[int, _Served] = field(default_factory=dict)

    @property
    def check(self) -> int:
        """It changes with whatever is news, and is never 0."""
        message = self.message
        if isinstance(message, Inform):
            return zlib.crc32(inform_payload(self.frame)) % ((1 << CHECK_BITS) - 1) + 1
        if isinstance(message, Status):
            return hash((message.task_number, message.progress, message.alarms, message.vitals.flown_by)) or 1
        if isinstance(message, Grants):  # GrantRelay judges the grants themselves
            return hash((message.protection, message.flown, message.asked, message.is_admitted)) or 1
        return hash(message.sent_s) or 1

    def is_too_old(self, now_s: float) -> bool:
        """A reservation keeps its stamp when it is repeated, and is valid at any age."""
        return now_s - (self.heard_s if isinstance(self.message, Reservation) else self.message.sent_s) > _OLDEST_S


class Relay:
    def __init__(
        self,
        own_id: int,
        listed: Iterable[int],
        radio: RadioSettings,
        reception: Reception,
        outbox: Outbox,
        authenticator: Authenticator,
        beyond_range: Iterable[int] = (),
    ) -> None:
        """`beyond_range` start further from us than the field says that its radios reach."""
        self._own_id = own_id
        self._enabled = radio.relay_share > 0
        self._reception = reception
        self._outbox = outbox
        self._authenticator = authenticator
        self._neighbours = Neighbours(own_id, listed, reception, beyond_range)
        self._budget = RelayBudget(radio, outbox.slots)
        self._tasks = TaskRelay(own_id, reception, self._neighbours, outbox, self._budget)
        self._held: dict[tuple[type, int], _Held] = {}
        self._grants = GrantRelay(self._neighbours)
        self._reported_s = self._review_s = -math.inf
        self.majority_is_relayed = False  # whether a request of ours is likely to need grants from beyond our range

    @property
    def is_needed(self) -> bool:
        """Whether a neighbour has lately reported a peer out of its range."""
        return bool(self._neighbours.by_id)

    def carries_plans(self, now_s: float) -> bool:
        """Whether some peer reaches us only by relay."""
        return any(self._reception.is_relayed(now_s, peer_id) for peer_id in self._neighbours.out_of_range)

    def hear(self, now_s: float, frame: bytes, message: Broadcast | TaskPart) -> None:
        """Takes each authentic frame of another radio, and each repeat: a repeat shows who else has been served."""
        is_request = isinstance(message, Reservation) and self._grants.is_open(message.sender, message.number)
        fresh_s = _REQUEST_REPEATED_FOR_S if is_request else _FRESH_S + self._reception.transit_s
        if not -_FRESH_S < now_s - message.sent_s < fresh_s:
            return
        mark = relay_mark(frame)
        if isinstance(message, TaskPart):
            if self._enabled:
                self._tasks.hear(now_s, frame, message, mark)
                if status := self._held.get((Status, message.target)):
                    status.served.clear()  # the ground still waits for its answer
            return
        kind, sender = type(message), message.sender
        held = self._held.get((kind, sender))
        is_new = held is None or message.sent_s > held.message.sent_s
        if kind in (Inform, Status, NeighbourReport):
            if mark is None:
                if self._reception.hear(now_s, sender, message.sent_s, is_inform=kind is Inform):
                    self._review_s = now_s
            elif is_new:
                self._reception.hear_relayed(now_s, sender, message.sent_s)
        elif mark is None and not self._reception.is_present(now_s, sender):
            return  # it is just back, and the neighbours that missed it may well have heard this frame too
        elif mark is None and kind is Grants and is_new:
            self._reception.hear_grants(now_s, sender, message.sent_s)
        if isinstance(message, NeighbourReport):
            self._hear_report(now_s, message)
            return
        if held is None:
            held = self._held[kind, sender] = _Held(frame, message, now_s)
        is_news = is_new and mark is not None and kind is Inform and held.frame is frame
        if is_new:
            is_news |= mark is not None and kind is Inform and inform_payload(frame) != inform_payload(held.frame)
            held.frame, held.message, held.heard_s = frame, message, now_s
            if isinstance(message, Grants):
                self._grants.hear(message)
        elif is_request and mark is None and message == held.message and now_s > held.heard_s + AGAIN_AFTER_S:
            held.heard_s, is_new = now_s, True  # its owner still lacks grants, so a copy may have been lost
            held.served.clear()
        if is_news:  # so that a neighbour that has missed it can tell, and ask
            self._report_soon(now_s)
        if self._neighbours.by_id and sender in self._reception.peers and message.sent_s == held.message.sent_s:
            self._hear_copy(now_s, held, [sender] if mark is None else self._neighbours.marked(now_s, mark), is_new)

    def hear_routine(self, now_s: float, frame: bytes, sender: int, sent_s: float) -> bool:
        """As `hear` for a fresh INFORM, but only if it is direct and nobody is out of range. Returns whether it was."""
        if self._neighbours.by_id or self._neighbours.out_of_range or frame[0] >= RELAYED:
            return False
        self._reception.hear(now_s, sender, sent_s, is_inform=True)
        return True

    def poll(self, now_s: float) -> None:
        """Call it a few times a second."""
        if now_s < self._review_s:
            return
        reception = self._reception
        reception.since_s = min(reception.since_s, now_s)
        reception.fit(self._outbox.slots.fleet_size)
        heard_all_s = reception.timing.round_s + reception.transit_s
        first_s = reception.since_s + (
            heard_all_s if self._neighbours.beyond_range else reception.suspicious_at_start_s
        )
        self._review_s = min(now_s + _REVIEW_S, first_s) if now_s <= first_s else now_s + _REVIEW_S
        if self._enabled and now_s >= first_s and self._neighbours.review(now_s):
            self._report_soon(now_s, urgent=True)
        self._outbox.slots.distant = self._neighbours.distant()
        relayed = sum(self._is_reached_by_relay(now_s, peer_id) for peer_id in self._neighbours.out_of_range)
        self.majority_is_relayed = relayed >= _MANY_RELAYED * self._outbox.slots.fleet_size

    def _is_reached_by_relay(self, now_s: float, peer_id: int) -> bool:
        """One that starts beyond our range is expected to be, until it has had the time."""
        reception = self._reception
        is_expected = peer_id in self._neighbours.beyond_range and now_s < reception.since_s + reception.refresh_s
        return reception.is_relayed(now_s, peer_id) or (is_expected and peer_id not in reception.peers)

    def _hear_copy(self, now_s: float, held: _Held, senders: list[int], is_new: bool) -> None:
        """One of `senders` has just sent it."""
        neighbours = self._neighbours
        if isinstance(held.message, Status):
            hops = [neighbours.by_id[one].ground_hops if one in neighbours.by_id else 0 for one in senders]
            own_hops, ground = neighbours.ground_hops, neighbours.by_id.get(GROUND_ID)
            if own_hops == 1 and ground is not None:
                reached = all(ground.hearing(one) == Hearing.DIRECT for one in senders)
            else:
                reached = all(each <= own_hops for each in hops)
            served = [GROUND_ID] if senders and reached else []
        else:
            served = list(neighbours.by_id) if senders else []
            for each in senders:
                served = neighbours.hearing_directly(each, served)
        if is_new and isinstance(held.message, (Inform, Status)) and senders:
            self._tasks.first_hops[held.message.sender] = senders
        if served:
            self._serve(now_s, held, served)
        if is_new:
            self._consider(now_s, held)

    def _hear_report(self, now_s: float, report: NeighbourReport) -> None:
        if not self._enabled or not self._neighbours.hear(now_s, report):
            return
        self._outbox.slots.distant = self._neighbours.distant()
        for peer_id, hearing, plan_check in report.entries:
            held = self._held.get((Inform, peer_id))
            if held and hearing == Hearing.OUT_OF_RANGE:
                self._consider(now_s, held)
            differs = plan_check and (held is None or plan_check != held.check)
            if differs and peer_id in self._neighbours.out_of_range:  # it may hold a newer plan than we do
                self._report_soon(now_s)

    def _consider(self, now_s: float, held: _Held) -> None:
        lacking, is_news = self._lacking(now_s, held)
        if not lacking or held.is_too_old(now_s):
            return
        timing, key = self._reception.timing, ("relay", type(held.message), held.message.sender)
        hold_off_s = _HOLD_OFF_ROUNDS * timing.round_s / len(lacking) ** 2 * (1 if is_news else 2)
        periods = _NEWS_WAIT_PERIODS / len(lacking) ** 2 if is_news else _ROUTINE_WAIT_PERIODS
        if is_news and isinstance(held.message, Inform):
            periods -= _PLAN_AHEAD_PERIODS
        due_s = max(now_s, min(self._outbox.due_s(key), now_s + hold_off_s))
        self._outbox.post(key, partial(self._make_copy, held), due_s, periods * timing.inform_period_s)

    def _lacking(self, now_s: float, held: _Held) -> tuple[list[int], bool]:
        """The neighbours that should be sent this frame, and whether it would be news to any of them."""
        message, reception = held.message, self._reception
        if isinstance(message, Status):
            hops = self._neighbours.ground_hops
            wanted = 1 < hops < NO_WAY or any(one == GROUND_ID for one, _ in self._neighbours.wanting(message.sender))
            wanting = dict.fromkeys([GROUND_ID] if wanted else [])
        else:
            wanting = {one_id: one.told[message.sender] for one_id, one in self._neighbours.wanting(message.sender)}
        if not wanting:
            return [], False
        # The first relay sets the pace of refreshes. Those further on pass on whatever is not a second copy of one.
        refresh_s = reception.refresh_s * (1 if relay_mark(held.frame) is None else 0.6)
        refresh_s *= _GRANTS_REFRESHES if isinstance(message, Grants) else 1
        lacking, is_news, check = [], False, held.check
        for one_id, told in wanting.items():
            served = held.served.get(one_id)
            if told and isinstance(message, Inform) and (not served or told.sent_s > served.at_s + reception.transit_s):
                has_it, stamp_s = told.plan_check == check, served.stamp_s if served else told.sent_s - refresh_s / 2
            else:
                has_it, stamp_s = (served.check == check, served.stamp_s) if served else (False, -math.inf)
            if has_it and isinstance(message, Grants):
                has_it = not self._grants.is_awaited(now_s, message, one_id)
            elif isinstance(message, Reservation) and not self._grants.is_of_use(message, one_id):
                continue
            if not has_it or message.sent_s > stamp_s + refresh_s:
                lacking.append(one_id)
                is_news |= not has_it
        return lacking, is_news

    def _make_copy(self, held: _Held, now_s: float) -> bytes | None:
        lacking, is_news = self._lacking(now_s, held)
        if not lacking or held.is_too_old(now_s) or not self._budget.allows(now_s, urgent=is_news):
            return None
        wanting = self._neighbours.wanting(held.message.sender)
        served = lacking if isinstance(held.message, Status) else [one_id for one_id, _ in wanting]
        self._serve(now_s, held, served)
        return self._budget.spend(as_relayed(held.frame, self._own_id))

    def _serve(self, now_s: float, held: _Held, neighbour_ids: list[int]) -> None:
        held.served.update(dict.fromkeys(neighbour_ids, _Served(now_s, held.message.sent_s, held.check)))
        if isinstance(held.message, Grants):
            self._grants.serve(now_s, held.message, neighbour_ids)

    def _report_soon(self, now_s: float, *, urgent: bool = False) -> None:
        gap_s = _ROUNDS_BETWEEN_REPORTS * self._reception.timing.round_s
        due_s = max(now_s, self._reported_s + gap_s)
        if self._enabled and due_s < self._outbox.due_s("neighbours") and self._budget.allows(now_s, urgent=urgent):
            self._outbox.post("neighbours", self._make_report, due_s, self._reception.timing.round_s / 4)
        elif self._enabled and self._outbox.due_s("neighbours") == math.inf:
            self._outbox.post("neighbours", self._make_report, now_s + self._neighbours.report_period_s)

    def _make_report(self, now_s: float) -> bytes | None:
        neighbours = self._neighbours
        if neighbours.out_of_range:
            period_s = neighbours.report_period_s
            self._outbox.post("neighbours", self._make_report, now_s + period_s, period_s / 4)
        if not self._budget.allows(now_s, urgent=True):
            return None
        self._reported_s = now_s
        report = neighbours.report(now_s, partial(self._plan_check, now_s))
        return self._budget.spend(encode(report, self._authenticator))

    def _plan_check(self, now_s: float, peer_id: int) -> int:
        """0 asks for a fresh frame: our own is overdue, or is too old to pass on to a neighbour that lacks it."""
        held = self._held.get((Inform, peer_id))
        if held is None or now_s - held.heard_s > _STALE_REFRESHES * self._reception.refresh_s:
            return 0
        is_relayed = relay_mark(held.frame) is not None and self._reception.is_relayed(now_s, peer_id)
        if peer_id in self._neighbours.out_of_range and not is_relayed:  # it has only just left
            return 0
        return 0 if held.is_too_old(now_s) and self._lacking(now_s, held)[1] else held.check
