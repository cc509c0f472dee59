"""When the clearance layer's frames are sent. This decides how soon a request is granted, never whether it is safe."""

import functools
import math
from functools import partial
from random import Random

from msgspec.structs import replace

from radio.authentication import Authenticator
from radio.clearance_messages import GRANTS_PER_FRAME, ClearanceMessage, Grants, Protection, Reservation
from radio.frames import encode
from radio.outbox import Outbox
from uav_agent.agent.clearance.protocol import Clearance
from uav_agent.agent.margins import Margins

_ANSWERED_FOR_S = 30.0  # an older reservation is only being repeated, and asks for nothing
_FORWARDERS = 2.5  # how many aircraft, on average, pass on a frame that somebody lacks
_REPORT_EVERY_STATUSES = 2
_RESERVATION_EVERY_S = 32.0
_MOST_KNOWN_FRAMES = 512
_FIRST_IN_SLOT_S = -0.01  # a request goes before the INFORM of the same plan


class Exchange:
    def __init__(
        self, own_id: int, clearance: Clearance, outbox: Outbox, signer: Authenticator, margins: Margins, random: Random
    ) -> None:
        self._own_id = own_id
        self._clearance = clearance
        self._outbox = outbox
        self._authenticator = signer
        self._margins = margins
        self._random = random
        self._unanswered: dict[Reservation, None] = {}  # requests that we could not grant yet
        self._to_name: dict[Reservation, int] = {}  # granted, with the number of reports that are still to say so
        self._forwarded: dict[int, int] = {}  # the last request of each peer that we passed on
        self._reviewed_at: tuple[object, ...] = ()
        self._report_gap_s = self._reservation_gap_s = 0.0
        self._saved_as: tuple[int, int, Reservation | None] = (0, 0, None)
        self._grants = 0
        self._reported_s = -math.inf
        self.is_airborne = False  # nothing is sent or granted on the ground
        self.hold_from_s, self.is_partial = -math.inf, False  # for the operator

    def hear(self, now_s: float, message: ClearanceMessage) -> None:
        clearance = self._clearance
        if message.sender == self._own_id:
            if isinstance(message, Reservation) and message not in (clearance.flown, clearance.asked):
                self._report_by(now_s, self._margins.period_s)  # a peer has missed its release
        elif isinstance(message, Grants):
            clearance.hear_grants(message)
        else:
            self._outbox.cancel(("forward", message.sender))
            self._hear_reservation(now_s, message)

    def announce(self, now_s: float, *, releases: bool) -> None:
        """What we fly or ask for has changed. Peers may be waiting for what that `releases`."""
        self._report_gap_s = self._margins.retry_s
        self._report_by(now_s if releases else now_s + self._margins.clearing_s, self._margins.retry_s)
        self._reservation_gap_s = 2 * self._margins.retry_s
        if self._clearance.asked:
            self._outbox.post("request", self._make_request, now_s, _FIRST_IN_SLOT_S)
        self._post_flown(now_s)

    def greet(self, now_s: float) -> None:
        """A peer is new to us, or heard again, so it may lack what we fly."""
        self._report_gap_s = self._reservation_gap_s = self._margins.period_s
        self._report_by(now_s + self._margins.retry_s, self._margins.period_s)
        if self._outbox.due_s("flown") > now_s + self._reservation_gap_s:
            self._post_flown(now_s)

    def has_promised_more(self) -> bool:
        """Whether anything that must survive a restart has changed since this was last asked."""
        clearance = self._clearance
        cleared = clearance.flown if clearance.protection == Protection.CLEARED else None
        before, self._saved_as = self._saved_as, (self._grants, clearance.roster.changes, cleared)
        return before != self._saved_as

    def review(self, now_s: float) -> None:
        """Grants the requests whose way has come free."""
        clearance = self._clearance
        if self._unanswered and self._reviewed_at != (
            at := (clearance.ledger.changes, clearance.flown, clearance.asked)
        ):
            self._reviewed_at = at
            for request in list(self._unanswered):
                if not self._is_open(now_s, request) or self._grant(now_s, request):
                    del self._unanswered[request]

    def _hear_reservation(self, now_s: float, request: Reservation) -> None:
        clearance = self._clearance
        account = clearance.ledger.account(request.sender)
        is_repeat = request.number in account.reservations
        if not clearance.ledger.add(request):
            if account.report and now_s > account.report.sent_s + self._margins.clearing_s:
                self._forward(now_s, account.report, surely=clearance.asked is not None)
            return
        if not self._is_open(now_s, request):
            return
        if not self._grant(now_s, request):
            self._unanswered[request] = None
            if is_repeat and (refusal := clearance.refusal(request)):  # its owner would not ask, if it knew of that
                self._forward(now_s, refusal, surely=refusal.sender == self._own_id)
        elif (
            now_s > request.sent_s + self._margins.clearing_s / 2
            and self._forwarded.get(request.sender) != request.number
            and not self._margins.majority_is_relayed  # the relays then pass it on to just those who lack it
        ):
            self._forwarded[request.sender] = request.number  # the grantors that it lacks may be out of its range
            self._forward(now_s, request, surely=False)

    def _is_open(self, now_s: float, request: Reservation) -> bool:
        account = self._clearance.ledger.account(request.sender)
        report, number = account.report, request.number
        is_over = report is not None and report.number > number and report.asked != number
        return self.is_airborne and not is_over and now_s < request.sent_s + _ANSWERED_FOR_S

    def _grant(self, now_s: float, request: Reservation) -> bool:
        is_new = request.number not in self._clearance.ledger.account(request.sender).granted
        if not self._clearance.grant(request):
            return False
        self._grants += is_new
        self._to_name[request] = self._margins.grant_copies
        # In a large fleet somebody is always asking, and the plans need some of our slots too.
        self._report_by(max(now_s, self._reported_s + self._margins.grant_gap_s), 0.0)
        return True

    def _forward(self, now_s: float, message: ClearanceMessage, *, surely: bool) -> None:
        if self.is_airborne and (surely or self._random.random() * len(self._clearance.roster.members) < _FORWARDERS):
            key = ("forward" if isinstance(message, Reservation) else "forward report", message.sender)
            self._outbox.post(key, partial(self._make_copy, message), now_s, self._margins.retry_s)

    def _report_by(self, due_s: float, within_s: float) -> None:
        if self.is_airborne and (due_s < self._outbox.due_s("grants") or not within_s):
            self._outbox.post("grants", self._make_report, min(due_s, self._outbox.due_s("grants")), within_s)

    def _post_flown(self, now_s: float) -> None:
        self._outbox.post("flown", self._make_flown, now_s + self._reservation_gap_s, self._margins.period_s)

    def _make_request(self, now_s: float) -> bytes | None:
        if (asked := self._clearance.asked) is None:
            return None
        margins = self._margins
        gap_s = margins.retry_s if now_s < asked.sent_s + 2 * margins.clearing_s else 2 * margins.period_s
        self._outbox.post("request", self._make_request, now_s + gap_s, margins.timing.round_s)
        return self._make_copy(asked, now_s)

    def _make_flown(self, now_s: float) -> bytes | None:
        if (flown := self._clearance.flown) is None:
            return None
        self._reservation_gap_s = min(self._margins.slowing * self._reservation_gap_s, _RESERVATION_EVERY_S)
        self._post_flown(now_s)
        return None if flown is self._clearance.asked else self._make_copy(flown, now_s)

    def _make_report(self, now_s: float) -> bytes | None:
        if not self.is_airborne:
            return None
        clearance, margins, self._reported_s = self._clearance, self._margins, now_s
        # A relay passes on only our newest report, so that must repeat the grants of those before it.
        self._to_name = {
            one: left
            for one, left in self._to_name.items()
            if (left or margins.majority_is_relayed) and self._is_open(now_s, one)
        }
        named = sorted(self._to_name, key=lambda one: -self._to_name[one])[:GRANTS_PER_FRAME]
        for request in named:
            self._to_name[request] = max(0, self._to_name[request] - 1)
        if left := max(self._to_name.values(), default=0):
            self._report_by(now_s if left == margins.grant_copies else now_s + margins.retry_s / 2, margins.retry_s / 2)
        else:
            self._report_by(now_s + self._report_gap_s, margins.period_s)
            longest_s = _REPORT_EVERY_STATUSES * margins.status_period_s
            self._report_gap_s = min(margins.slowing * self._report_gap_s, longest_s)
        ahead_s = math.floor(max(0.0, self.hold_from_s - now_s))
        report = replace(clearance.report(now_s, named), cleared_for_s=ahead_s, is_partial=self.is_partial)
        return self._make_copy(report, now_s)

    def _make_copy(self, message: ClearanceMessage, _now_s: float) -> bytes:
        return frame_of(message, self._authenticator)


@functools.lru_cache(maxsize=1024)  # each is repeated, passed on and saved many times
def frame_of(message: ClearanceMessage, authenticator: Authenticator) -> bytes:
    return encode(message, authenticator)


class KnownFrames(dict[ClearanceMessage, bytes]):
    """The frame of any message that is looked up in it. A save needs a hundred, nearly all as they were at the last."""

    def __init__(self, authenticator: Authenticator) -> None:
        self._authenticator = authenticator

    def __missing__(self, message: ClearanceMessage) -> bytes:
        if len(self) >= _MOST_KNOWN_FRAMES:
            self.clear()
        self[message] = frame = frame_of(message, self._authenticator)
        return frame
