"""GPS time, from the autopilot. The companion's own clock only measures the short gaps between its messages."""

import logging
import math
import statistics
from collections import deque

log = logging.getLogger("autopilot")

_RATE_SPAN_S = 0.2
_RATE_SAMPLES = 15
_REAL_TIME = (0.85, 1.15)  # a measured rate in this range is a real clock's, which is 1
_CRYSTAL_ERROR = 2e-4  # the estimate runs this much slow, so that stamps keep pulling it up to the truth
_SIMULATED_LEAD_S = 0.25
_SIMULATED_STALL_S = 0.5
_MAX_WAIT_S = 5.0  # for a simulator whose clock had stood still, and its aircraft with it
_LEAST_STEP_S = 0.4  # a smaller step back is waited out, and a real aircraft has no setpoints meanwhile
_STEP_TOLD_FOR_S = 30.0
_MAX_ROUND_TRIP_S = 0.4
_PROMPT_S = 0.15
_PROMPT_FOR_S = 5.0
_USUAL_AGE_S = 0.3
_AGE_SAMPLES = 10
_PROMPT_STAMP_EVERY_S = 1.0


class AutopilotClock:
    """Each `wall_s` is a reading of a monotonic clock; `boot_s` is the autopilot's time since it started.

    Only with a `speedup` is the rate measured and followed. A link that buffers looks just like a slow simulator,
    and following it would make stale reports count as fresh.
    """

    def __init__(self, speedup: float | None = None) -> None:
        self.rate = speedup or 1.0  # the autopilot's seconds in one of ours
        self.wrong_rate: float | None = None  # of a simulator that was not declared
        self.steps = 0  # how often UTC has jumped
        self._simulated = speedup is not None
        self._step = (-math.inf, 0.0)  # (boot_s, by how much)
        self._ages_s: deque[float] = deque(maxlen=_AGE_SAMPLES)
        self._delayed_wall_s = -math.inf
        self._anchor: tuple[float, float] | None = None  # (wall_s, boot_s)
        self._rate_from: tuple[float, float] | None = None
        self._rates: deque[float] = deque(maxlen=_RATE_SAMPLES)
        self._utc_at_boot_s: float | None = None
        self._told_s: float | None = None
        self._asked_ns: deque[int] = deque(maxlen=120)
        self._round_trips_s: deque[float] = deque(maxlen=3)
        self.awaited_token: int | None = None  # of the last TIMESYNC, until it is answered
        self._known_real = False
        self._prompt_stamp_wall_s = -math.inf

    def stamped(self, wall_s: float, boot_s: float, prompt: bool = True) -> None:
        """A message can arrive late but never early, so on a real clock a stamp only moves the estimate forward.

        Unless `prompt`, the message may have waited to be read, so it says nothing of the clock's rate.
        """
        if prompt:
            self._prompt_stamp_wall_s = wall_s
            self._measure_rate(wall_s, boot_s)
        if self._anchor is None or self.rate != 1 or boot_s > self._boot_s(wall_s, self._anchor):
            self._anchor = (wall_s, boot_s)
        self._ages_s.append(self._boot_s(wall_s, self._anchor) - boot_s)

    @property
    def is_settled(self) -> bool:
        """A real clock on a prompt link needs only the arrival times of echoes, and of a stamp now and then."""
        return self._known_real and self._ages_s[-1] <= _USUAL_AGE_S

    def wants_stamp(self, wall_s: float) -> bool:
        return wall_s > self._prompt_stamp_wall_s + _PROMPT_STAMP_EVERY_S

    def ask(self, wall_s: float) -> int:
        """The token to send in a TIMESYNC request."""
        self.awaited_token = token = round(wall_s * 1e9)
        self._asked_ns.append(token)
        return token

    def answered(self, token: int, wall_s: float, boot_s: float) -> bool:
        """A TIMESYNC reply was stamped after we asked, which bounds the estimate from above. Returns if it is ours."""
        if token == self.awaited_token:
            self.awaited_token = None
        elif token not in self._asked_ns:
            return False  # the answer to a ground station
        asked_wall_s = token / 1e9
        lagged = self.lagging
        self._round_trips_s.append(wall_s - asked_wall_s)
        if wall_s - asked_wall_s > _PROMPT_S:
            self._delayed_wall_s = wall_s
        if self.lagging and not lagged:
            log.error("the autopilot link lags by %.1f s: it is too slow for all that it carries", self.round_trip_s)
        if self._anchor and self.rate == 1 and self._boot_s(asked_wall_s, self._anchor) > boot_s:
            self._anchor = ((asked_wall_s + wall_s) / 2, boot_s)
        return True

    @property
    def round_trip_s(self) -> float | None:
        """The best of the last few, so that one hold-up of our own does not count."""
        return min(self._round_trips_s, default=None)

    @property
    def lagging(self) -> bool:
        return (self.round_trip_s or 0) > _MAX_ROUND_TRIP_S

    @property
    def lag_s(self) -> float:
        """The lasting delay of the link, or 0 where it is no more than usual."""
        age_s = min(self._ages_s, default=0.0)
        trip_s = self.round_trip_s or 0.0
        if age_s <= _USUAL_AGE_S and trip_s <= _MAX_ROUND_TRIP_S:
            return 0.0
        return round(max(age_s * (age_s > _USUAL_AGE_S), trip_s * (trip_s > _MAX_ROUND_TRIP_S)), 1)

    def set_utc(self, boot_s: float, utc_s: float) -> None:
        step_s = utc_s - (self.utc_s(boot_s) or utc_s)
        if abs(step_s) > _LEAST_STEP_S:
            log.warning("the autopilot's GPS time went %s by %.1f s", "back" if step_s < 0 else "forward", abs(step_s))
            self.steps += 1
            self._step, self._told_s = (boot_s, step_s), None
        self._utc_at_boot_s = utc_s - boot_s

    def recent_step_s(self, boot_s: float) -> float:
        return round(self._step[1], 1) if 0 <= boot_s - self._step[0] + 1 < _STEP_TOLD_FOR_S else 0.0

    def restart(self, wall_s: float, boot_s: float) -> None:
        """The autopilot's boot time has jumped. UTC runs on as it was, until the autopilot tells it again."""
        if self._anchor and self._utc_at_boot_s is not None:
            self._utc_at_boot_s += self._boot_s(wall_s, self._anchor) - boot_s
        self._anchor = self._rate_from = (wall_s, boot_s)

    def utc_s(self, boot_s: float) -> float | None:
        return None if self._utc_at_boot_s is None else self._utc_at_boot_s + boot_s

    def now_s(self, wall_s: float) -> float | None:
        """Rather than go back by a little, this waits."""
        if self._anchor is None or self._utc_at_boot_s is None:
            return None
        now_s = self._utc_at_boot_s + self._boot_s(wall_s, self._anchor)
        if self._told_s is None or now_s > self._told_s:
            self._told_s = now_s
        elif now_s < self._told_s - _MAX_WAIT_S:
            log.warning("the autopilot's clock has lost %.0f s", self._told_s - now_s)
            self._told_s = now_s
        return self._told_s

    def _boot_s(self, wall_s: float, anchor: tuple[float, float]) -> float:
        since_s = wall_s - anchor[0]
        if self.rate == 1:
            return anchor[1] + since_s * (1 - _CRYSTAL_ERROR)
        # A simulator that falls silent for a moment has most likely stopped its clock as well.
        coasted_s = max(0.0, since_s - _SIMULATED_STALL_S) * self.rate
        return anchor[1] + min(since_s * self.rate, _SIMULATED_LEAD_S) + coasted_s

    def _measure_rate(self, wall_s: float, boot_s: float) -> None:
        self._rate_from = self._rate_from or (wall_s, boot_s)
        span_s = wall_s - self._rate_from[0]
        if span_s < _RATE_SPAN_S:
            return
        self._rates.append((boot_s - self._rate_from[1]) / span_s)
        self._rate_from = (wall_s, boot_s)
        if len(self._rates) < 3:
            return
        # One long hold-up on a real link spoils the mean, and regular bursts spoil the median, but not both.
        median, mean = statistics.median(self._rates), statistics.fmean(self._rates)
        real = min(median, mean) <= _REAL_TIME[1] and max(median, mean) >= _REAL_TIME[0]
        self._known_real = real and not self._simulated and len(self._rates) == _RATE_SAMPLES
        if self._simulated:
            self.rate = 1.0 if real else max(median, 0.01)
        elif real:
            self.wrong_rate = None
        elif self.wrong_rate is None and len(self._rates) == _RATE_SAMPLES and self.is_prompt(wall_s):
            self.wrong_rate = median
            log.error("not steering: %s", wrong_rate_text(median))

    def is_prompt(self, wall_s: float) -> bool:
        """Whether echoes show that no buffer is filling or emptying, which would change the rate too."""
        return len(self._round_trips_s) == self._round_trips_s.maxlen and wall_s > self._delayed_wall_s + _PROMPT_FOR_S


def wrong_rate_text(rate: float) -> str:
    return f"the autopilot's clock runs at {rate:.2g} times real time; for a simulator, give --speedup {rate:.2g}"
