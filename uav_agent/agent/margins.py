"""The margins and waiting times that follow from a field's assumptions. docs/safety.md derives them."""

import math

from autopilot.fallback import SETPOINT_LIFE_S
from planner import Zone
from radio.schedule import Timing
from uav_agent.field.schema import Field, Uav

# A plan is made with the whole margin, and kept until TOLERANCE of that is gone, so rounding never forces a replan.
# To make up for it, each of two aircraft counts itself as diverted half of that distance sooner.
HALF_TOLERANCE = Zone(-2.5, -1.0)
TOLERANCE = HALF_TOLERANCE + HALF_TOLERANCE

_GUST_MARGIN_S = 4.0  # metres of tracking error for each m/s of gust
_GUST_VERTICAL_MARGIN_S = 1.5
_UNLIKELY_RUN = 1e-4  # a peer counts as silent once a run of chance losses would be rarer than this
_SHORTEST_RUN_PERIODS = 4  # on a good link, a shorter wait would gain little and cause needless turns
_UNLIKELY_FADE = 0.01  # a silence also lasts until so long a fade would be rarer than this
_LONGEST_SILENCE_S = 10.0
_ROLL_IN_S = 4.0
_CLOCK_STEP_M = 5.0
_JOINING_SPARE_S = 7.0
_RELAYED_CLEARING = 5.0  # times as long as a direct one: up to four hops each way, through queues
_RELAYED_RETRY = 3.0
_RELAYED_GRANT_GAP_ROUNDS = 4


class Margins:
    def __init__(self, field: Field, uav: Uav) -> None:
        radio, safety, wind = field.radio, field.safety, field.wind
        self._radio = radio
        self._clock_error_s = safety.clock_error_s
        self._listed = len(field.uav)
        self._cruise_mps = uav.airspeed_mps.cruise
        self._zone = uav.zone
        self.guarded = field.planner.protocol == "guarded"
        self.forecast = (wind.assumed or wind).mean

        self._ground_mps = uav.airspeed_mps.cruise + self.forecast.speed_mps
        clock_m = safety.clock_error_s * self._ground_mps
        self.peer_clock_m = 0.0  # the part of `margin` that is for a peer's wrong clock, and not for our tracking
        self.margin = Zone(
            float(round(safety.margin_m + _GUST_MARGIN_S * wind.gust_mps + clock_m)),
            float(round(safety.vertical_margin_m + _GUST_VERTICAL_MARGIN_S * wind.gust_mps)),
        )
        self._transit_s = radio.latency_s + radio.jitter_s + 2 * safety.clock_error_s
        self.freshness_s = 5.0 + self._transit_s
        self.forget_after_s = safety.forget_after_s
        self.absent_after_s = min(safety.absent_after_s, safety.forget_after_s)
        self.budget_s = field.planner.budget_s
        self.hurried_budget_s = min(self.budget_s, max(self.budget_s / 4, 0.1))
        self.copies = (3 if radio.loss < 0.25 else 5) if self.guarded else 1
        self.grant_copies = 1 if radio.loss < 0.25 else 3
        self.slowing = 3.0 if radio.loss < 0.25 else 1.5  # how fast the gaps between a report's repeats grow
        self._diversion: tuple[Zone | None, Zone | None, Zone] = None, None, self.margin
        self.majority_is_relayed = False
        self._fleet_size = 0
        self.fit(0)

    def fit(self, peers: int) -> None:
        """Adapts the times to the number of peers that share the channel."""
        radio = self._radio
        fleet_size = max(self._listed, peers + 1)
        if fleet_size == self._fleet_size:
            return
        self._fleet_size = fleet_size
        self.timing = timing = Timing.of(radio, fleet_size, self._clock_error_s)
        self.period_s, self.status_period_s = timing.inform_period_s, timing.status_period_s

        # Our slot has come round, twice as a rule, and a typical fade has passed.
        sending_s = max(self.period_s / 2, 2 * timing.round_s)
        self.delivery_s = self._transit_s + sending_s + min(2.0, radio.loss * radio.burst_s)
        self._time_requests(relayed=False)
        self.joining_s = self.commit_s + _JOINING_SPARE_S  # peers reckon with it too, so it is the same for all
        self._time_requests(relayed=self.majority_is_relayed)
        self.listen_s = self.delivery_s + self.period_s / 2
        # A peer has heard of our plan, made another, and we have heard of that.
        self.patience_s = 2 * self.delivery_s + self.budget_s + 0.5

        loss = timing.expected_loss
        frames_per_s = 1 / self.period_s + 1 / self.status_period_s  # a STATUS is a sign of life too
        run_s = max(_SHORTEST_RUN_PERIODS * self.period_s, math.log(_UNLIKELY_RUN) / math.log(loss) / frames_per_s)
        fade_s = self.period_s + radio.burst_s * math.log(max(1.0, loss / _UNLIKELY_FADE))
        unheard_s = max(3 * self.period_s, min(max(run_s, fade_s), _LONGEST_SILENCE_S))
        self.silent_after_s = self._transit_s + timing.round_s + unheard_s
        # How far a multirotor with a dead agent has fallen behind its plan before peers are cleared to avoid it.
        self.wake_s = self.silent_after_s + self.clearing_s - SETPOINT_LIFE_S / 2

    def allow_for_relaying(self, *, majority_is_relayed: bool) -> None:
        """A request takes longer, and each frame costs more, while the peers in range are too few to grant it."""
        if majority_is_relayed != self.majority_is_relayed:
            self.majority_is_relayed = majority_is_relayed
            self._time_requests(relayed=majority_is_relayed)

    def _time_requests(self, *, relayed: bool) -> None:
        round_s = self.timing.round_s
        # A request has gone out, and the grants have come back.
        self.clearing_s = (2 * self.delivery_s + 0.5) * (_RELAYED_CLEARING if relayed else 1)
        self.retry_s = max(self.period_s / 2, 3 * round_s) * (_RELAYED_RETRY if relayed else 1)
        self.grant_gap_s = round_s * (_RELAYED_GRANT_GAP_ROUNDS if relayed else 1)
        self.commit_s = self.budget_s + (self.clearing_s if self.guarded and self._fleet_size > 1 else self.delivery_s)

    def allow_for_peer_clock(self, error_s: float) -> None:
        """Widens the margin by how far we fly in that time. It moves in steps, since each change is announced."""
        if not (error_s or self.peer_clock_m):
            return
        needed_m = _CLOCK_STEP_M * math.ceil(error_s * self._ground_mps / _CLOCK_STEP_M)
        if needed_m != self.peer_clock_m - _CLOCK_STEP_M or needed_m == 0:
            self.margin += Zone(needed_m - self.peer_clock_m, 0.0)
            self.peer_clock_m = needed_m

    def for_tracking(self, announced: Zone) -> Zone:
        """The part of an announced margin that our own tracking error may use."""
        return Zone(max(announced.radius_m, self.margin.radius_m) - self.peer_clock_m, announced.half_height_m)

    def diverted_beyond(self, announced: Zone) -> Zone:
        """The tracking error at which we count as diverted. It is asked for at every tick, and seldom changes."""
        was_announced, was_own, limit = self._diversion
        if announced is not was_announced or self.margin is not was_own:
            limit = self.for_tracking(announced) + HALF_TOLERANCE
            self._diversion = announced, self.margin, limit
        return limit

    def way_out_s(self, peer_zone: Zone, peer_speed_mps: float) -> float:
        """How long a peer needs to hear of our plan, make its own, and move clear of ours."""
        apart_m = self._zone.radius_m + self.margin.radius_m + peer_zone.radius_m
        return self.patience_s + self.budget_s + _ROLL_IN_S + apart_m / max(peer_speed_mps, 8.0)

    def last_resort_s(self, peer_zone: Zone) -> float:
        """How long before a conflict we must act ourselves, whoever has the right of way."""
        apart_m = self._zone.radius_m + self.margin.radius_m + peer_zone.radius_m
        return self.delivery_s + _ROLL_IN_S + 0.7 * apart_m / self._cruise_mps
