"""Turns the plans of CLAD-PP into requests, and gives a plan up when it cannot be cleared in time."""

import itertools
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from autopilot.state import OwnState
from planner import Obstacle, Trajectory, Zone, first_conflict_s
from radio.clearance_messages import Protection, Reservation
from uav_agent.agent.clearance.attendance import Attendance
from uav_agent.agent.clearance.exchange import Exchange
from uav_agent.agent.clearance.ledger import obstacle_of
from uav_agent.agent.clearance.prefixes import Prefix, Prefixes, count_in_way, last_switch_s, least_in_the_way
from uav_agent.agent.clearance.protocol import Clearance
from uav_agent.agent.margins import HALF_TOLERANCE, TOLERANCE, Margins
from uav_agent.agent.ownship import Ownship, strays
from uav_agent.agent.peers import Peers
from uav_agent.events import TICK_S
from uav_agent.field.schema import Field, Uav

_EARLY_S = 0.3  # guidance banks this long before a turn
_CUT_EARLY_S = 0.8
_WORTH_ASKING_S = 15.0  # the least that a longer prefix must add, while the present one is not about to end
_SPARE_S = 4.0
_SHORT_PREFIX_S = 8.0  # how much further than it must an aircraft asks, while the plans are still changing
_SLOWEST_MPS = 1.0
_RENEW_EVERY_S = 20.0
_ASKED_FOR_S = 12.0  # the least; grantors answer a request for only so long, so it is then made again
_LONGER_AFTER_MISS = 0.5
_MOST_MISSES = 4
_ROUNDING = Zone(0.5, 0.0)

GoBack = Callable[[float, Prefix], None]


@dataclass(eq=False)
class Intent:
    """A plan that CLAD-PP has chosen. It follows `base` until `open_from_s`."""

    trajectory: Trajectory
    margin: Zone
    open_from_s: float
    base: Trajectory | None = None
    go_back: GoBack | None = None  # tells the mission that only this prefix of it is flown


class _Part(NamedTuple):
    intent: Intent
    prefix: Prefix


@dataclass
class Requests:
    _field: Field
    _uav: Uav
    _margins: Margins
    _clearance: Clearance
    _exchange: Exchange
    _attendance: Attendance
    _peers: Peers
    _own: Ownship
    intent: Intent | None = None  # None once it is given up
    blocked_by: int = 0  # the peer whose reservation cuts the intent short
    _flown: _Part | None = None
    _asked: _Part | None = None
    _switch_by_s: float = math.inf  # from what is flown to the intent
    _answer_by_s: float = math.inf
    _misses: int = 0  # requests in a row that were not granted in time
    _tried_s: float = -math.inf
    _renewed_s: float = -math.inf
    _tried_at: tuple[object, ...] = ()

    @property
    def base(self) -> Trajectory | None:
        """What a new plan begins with: the request, which is usually granted, or else what is flown."""
        part = self._asked or self._flown
        return part.prefix.trajectory if part else None

    @property
    def is_whole(self) -> bool:
        """Whether the whole intent is being flown."""
        return self._flown is not None and self._flown.intent is self.intent and self._flown.prefix.until_s == math.inf

    @property
    def lead_s(self) -> float:
        """How long a new plan must follow the old, to be granted before they part."""
        if len(self._clearance.roster.members) == 1:
            return self._margins.delivery_s
        return self._margins.clearing_s * (1 + _LONGER_AFTER_MISS * self._misses)

    @property
    def fixed_until_s(self) -> float:
        return self._flown.intent.open_from_s if self._flown else -math.inf

    def adopt(self, now_s: float, intent: Intent) -> None:
        flown = self._clearance.flown
        self.intent, self.blocked_by, self._tried_s = intent, 0, -math.inf
        self._time_the_switch(now_s)
        if self._asked and flown and self._switch_by_s >= intent.open_from_s - _EARLY_S:
            self.withdraw(now_s)
        if self._asked is None:
            self._ask(now_s)

    def force(self, now_s: float, intent: Intent, why: Protection) -> None:
        self.intent, self.blocked_by, self._switch_by_s = intent, 0, math.inf
        self._fly_unprotected(now_s, _Part(intent, Prefix(intent.trajectory, math.inf)), intent.margin, why)

    def resume(self, now_s: float, cleared: Reservation, go_back: GoBack) -> None:
        """After a restart."""
        self.intent, self._switch_by_s = Intent(cleared.trajectory, cleared.margin, now_s, go_back=go_back), math.inf
        self._flown = _Part(self.intent, Prefix(cleared.trajectory, math.inf))
        self._announce(now_s, releases=True)

    def widen(self, now_s: float, margin: Zone) -> None:
        if self.intent:
            self.intent.margin = margin
        if self._flown:
            self._fly_unprotected(now_s, self._flown, margin, Protection.WIDENED)

    def disengage(self, now_s: float) -> None:
        self.intent = self._flown = self._asked = None
        self._clearance.disengage()
        self._announce(now_s, releases=True)

    def keep_to_flown(self, now_s: float) -> Reservation:
        """Makes what is flown the intent."""
        assert self._flown is not None and self._clearance.flown is not None
        (was, prefix), flown = self._flown, self._clearance.flown
        if self._clearance.asked is not flown:
            self.withdraw(now_s)
        self.give_up(now_s)
        go_back = was.go_back
        if go_back and prefix.until_s < math.inf:  # only then, or each call would nest one more function
            go_back = _always_to(prefix, go_back)
        self.intent = Intent(flown.trajectory, flown.margin, was.open_from_s, go_back=go_back)
        self._flown, self._switch_by_s = _Part(self.intent, Prefix(flown.trajectory, math.inf)), math.inf
        self._asked = self._asked and self._flown
        self._exchange.is_partial = False
        return flown

    def give_up(self, now_s: float) -> None:
        self.intent = None
        if (part := self._asked or self._flown) and part.intent.go_back:
            part.intent.go_back(now_s, part.prefix)

    def ends_by(self, t_s: float) -> bool:
        """Whether the aircraft leaves the intent before then, even if the present request is granted."""
        if self.intent is None:
            return False
        if self._asked and self._asked.intent is self.intent:
            return self._asked.prefix.until_s - _CUT_EARLY_S < t_s
        return self._switch_by_s < t_s

    def is_at_rest(self, now_s: float) -> bool:
        """Whether the whole intent is cleared, and `step` has nothing to do."""
        if self._asked or self.blocked_by or now_s > self._renewed_s + _RENEW_EVERY_S:
            return False
        return self.is_whole and self._clearance.protection == Protection.CLEARED

    def step(self, now_s: float, state: OwnState, *, may_ask: bool) -> None:
        """A search that is running has built on `base`, so that is no time to ask for anything else."""
        if self._asked:
            self._follow_up(now_s, state)
        if self.is_whole and self._clearance.protection == Protection.CLEARED:
            if self._asked is None and now_s > self._renewed_s + _RENEW_EVERY_S:
                self._renew(now_s)
            return
        if self.intent and now_s > self._switch_by_s:
            self.give_up(now_s)
        elif self.intent and may_ask and self._asked is None:
            self._ask(now_s)

    def is_blocked(self, now_s: float) -> bool:
        """Whether nothing more of the intent can be asked for, and only just enough time is left to find another."""
        return (
            self._asked is None and self.blocked_by != 0 and self.ends_by(now_s + self._margins.budget_s + self.lead_s)
        )

    def _follow_up(self, now_s: float, state: OwnState) -> None:
        clearance, asked = self._clearance, self._clearance.asked
        assert asked is not None
        is_flown = asked is clearance.flown
        can_wait = now_s + 2 * TICK_S < self._answer_by_s
        # With nobody to wait for, a plan that comes a little late is still flown, if the aircraft is on it.
        is_alone = len(clearance.roster.members) == 1
        if now_s > self._answer_by_s and not (is_alone and self._is_on(now_s, state, asked)):
            self._misses = min(self._misses + (not is_flown), _MOST_MISSES)
            self.withdraw(now_s)
        elif (
            clearance.is_granted
            and (is_flown or self._is_on(now_s, state, asked))
            and clearance.commit(can_wait=can_wait)
        ):
            self._flown, self._asked, self._misses = self._asked, None, max(0, self._misses - 1)
            self._tried_s, self._renewed_s = -math.inf, now_s
            self._time_the_switch(now_s)
            self._announce(now_s, releases=not is_flown)
        elif self._tried_at != (at := (clearance.ledger.changes,)):
            self._tried_at = at
            if any(self._must_yield_to(rival) for rival in clearance.rivals()):
                self.withdraw(now_s)

    def _must_yield_to(self, rival: Reservation) -> bool:
        """Of two requests that cross, the lower priority's is withdrawn."""
        return rival.sender < self._uav.id or rival == self._clearance.ledger.account(rival.sender).flown

    def _is_on(self, now_s: float, state: OwnState, asked: Reservation) -> bool:
        limit = self._margins.for_tracking(asked.margin) + HALF_TOLERANCE
        return not strays(now_s, state, asked.trajectory, limit)

    def _ask(self, now_s: float) -> None:
        clearance, intent, margins = self._clearance, self.intent, self._margins
        assert intent is not None
        is_due = self.ends_by(now_s + margins.budget_s + 2 * self.lead_s + _SPARE_S)
        is_due = is_due or clearance.protection != Protection.CLEARED
        at = (
            clearance.ledger.changes,
            self._peers.changes,
            len(self._attendance.starts),
            is_due,
            now_s > intent.open_from_s,
        )
        if now_s < self._tried_s + (margins.retry_s if at != self._tried_at else margins.clearing_s):
            return
        self._tried_s, self._tried_at = now_s, at
        if self._attendance.can_be_granted and (prefix := self._choose_prefix(now_s, intent, is_due)):
            self._request(now_s, _Part(intent, prefix), intent.margin, self._switch_by_s)

    def _choose_prefix(self, now_s: float, intent: Intent, is_due: bool) -> Prefix | None:
        """The whole plan if that is free. A hold short of it stands for ever, so it is put in few aircraft's way."""
        plan, zone = intent.trajectory, self._uav.zone + intent.margin + TOLERANCE + _ROUNDING
        others = [*self._clearance.ledger, *self._attendance.starts.values()]
        plans = {one.id: one.obstacle for one in self._peers.by_id.values() if one.keeps_to_plan}
        reserved, planned = [obstacle_of(other) for other in others], list(plans.values())
        outranked_s, higher_id = _first_blocker(
            now_s, plan, zone, (one for one in plans.items() if one[0] < self._uav.id)
        )
        free_s, self.blocked_by = _first_blocker(
            now_s, plan, zone, zip((one.sender for one in others), reserved, strict=True)
        )
        until_s, self.blocked_by = min((free_s, self.blocked_by), (outranked_s, higher_id))
        if until_s < math.inf and self._is_just_free(now_s, intent, (*reserved, *planned)):
            until_s, self.blocked_by = math.inf, 0
        if until_s == math.inf:
            return Prefix(plan, math.inf)

        limits, margins = self._uav.limits, self._margins
        fastest_mps = limits.planned_airspeeds_mps[1] - self._own.wind.speed_mps if limits.hovers else math.inf
        ways = Prefixes(plan, self._field.field, self._uav.zone, intent.margin, max(fastest_mps, _SLOWEST_MPS))

        def best(cuts: Iterable[Prefix], most_blocked: int) -> Prefix | None:
            found = list(least_in_the_way(filter(ways.stays_inside, cuts), zone, reserved, planned, most_blocked))
            return found[-1] if found else None

        from_s = now_s + margins.budget_s + self.lead_s + _SPARE_S
        # A long clearance for a plan that is about to change would only stand in the way.
        # By relay, though, each further request costs more than that does.
        if outranked_s == math.inf and (now_s > intent.open_from_s or margins.majority_is_relayed):
            gains_s = self._switch_by_s + _WORTH_ASKING_S if self._switch_by_s < math.inf else from_s
            if prefix := best(ways.on_plan(max(from_s, gains_s), until_s), 0):
                return prefix
        is_in_way = (
            self._flown and self._flown.prefix.until_s < math.inf and count_in_way(self._flown.prefix, zone, planned, 0)
        )
        if not (is_due or is_in_way):
            return None
        if self._switch_by_s < math.inf:
            from_s = max(from_s, self._switch_by_s + (_SPARE_S if is_due else 0.0))
        near_s = min(until_s, from_s + self.lead_s + _SHORT_PREFIX_S)
        prefix = best(itertools.chain(ways.on_plan(from_s, near_s), ways.aside(from_s, near_s)), len(planned) * is_due)
        return prefix or (best(ways.on_plan(near_s, until_s), len(planned)) if is_due else None)

    def _is_just_free(self, now_s: float, intent: Intent, obstacles: Iterable[Obstacle]) -> bool:
        """The way out of a hold may have no room to spare. A whole plan needs none, since only a prefix is rounded."""
        zone = self._uav.zone + intent.margin + TOLERANCE
        return all(first_conflict_s(intent.trajectory, zone, obstacle, now_s) is None for obstacle in obstacles)

    def _renew(self, now_s: float) -> None:
        """Asks again for what is flown. The grants confirm a roster that has changed, before any peer falls silent."""
        self._renewed_s, flown = now_s, self._clearance.flown
        if flown and self._flown and not (self._clearance.roster.is_settled or self._attendance.silent):
            self._request(now_s, self._flown, flown.margin, math.inf)

    def _request(self, now_s: float, part: _Part, margin: Zone, switch_by_s: float) -> None:
        self._clearance.ask(now_s, part.prefix.trajectory, self._uav.zone, margin)
        self._asked, self._answer_by_s = part, min(switch_by_s, now_s + max(_ASKED_FOR_S, 2 * self.lead_s))
        self._announce(now_s, releases=False)

    def _fly_unprotected(self, now_s: float, part: _Part, margin: Zone, why: Protection) -> None:
        self._clearance.fly_unprotected(now_s, part.prefix.trajectory, self._uav.zone, margin, why)
        self._flown = self._asked = part
        self._answer_by_s = now_s + _ASKED_FOR_S
        self._announce(now_s, releases=True)

    def withdraw(self, now_s: float) -> None:
        if self._asked:
            self._clearance.withdraw()
            self._asked, self._tried_s = None, -math.inf
            self._announce(now_s, releases=True)

    def _time_the_switch(self, now_s: float) -> None:
        intent, part = self.intent, self._flown
        if intent is None or part is None:
            return
        flown = part.prefix.trajectory
        if part.intent is intent:
            self._switch_by_s = part.prefix.until_s - _CUT_EARLY_S
            return
        # A lead-in is rounded, and may allow for a new wind, so it need not lie exactly on what it follows.
        on_base_s = last_switch_s(now_s, flown, intent.base) if intent.base else -math.inf
        led_in_s = min(on_base_s, intent.open_from_s - _EARLY_S)
        self._switch_by_s = max(led_in_s, last_switch_s(now_s, flown, intent.trajectory))

    def _announce(self, now_s: float, *, releases: bool) -> None:
        flown = self._clearance.flown
        self._exchange.hold_from_s = flown.trajectory.hold_from_s if flown else -math.inf
        self._exchange.is_partial = flown is not None and not self.is_whole
        self._exchange.announce(now_s, releases=releases)


def _always_to(prefix: Prefix, go_back: GoBack) -> GoBack:
    return lambda now_s, _: go_back(now_s, prefix)


def _first_blocker(
    now_s: float, plan: Trajectory, zone: Zone, obstacles: Iterable[tuple[int, Obstacle]]
) -> tuple[float, int]:
    """When the plan first conflicts, and with whom."""
    first_s, first_id = math.inf, 0
    for peer_id, obstacle in obstacles:
        if (at_s := first_conflict_s(plan, zone, obstacle, now_s, first_s)) is not None and at_s < first_s:
            first_s, first_id = at_s, peer_id
    return first_s, first_id
