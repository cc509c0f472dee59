"""The air around one aircraft."""

import math
from random import Random

from planner import Wind
from uav_agent.field.schema import GustEvent, WindSettings

_GUST_MEMORY_S = 4.0


class Drift:
    """Noise that wanders: a first-order Gauss-Markov process."""

    def __init__(self, random: Random, sigma: float, memory_s: float) -> None:
        self._gauss = random.gauss
        self._memory_s = memory_s
        self.sigma = sigma
        self.value = random.gauss(0, sigma)

    def step(self, dt_s: float) -> float:
        kept = math.exp(-dt_s / self._memory_s)
        self.value = kept * self.value + self._gauss(0, self.sigma * math.sqrt(1 - kept * kept))
        return self.value


class Air:
    """The field's mean wind, this aircraft's own turbulence (half as strong upwards), and its gust events."""

    def __init__(self, settings: WindSettings, random: Random) -> None:
        self._random = random
        self._gusts: list[tuple[float, Wind]] = []
        self.set(settings)

    def set(self, settings: WindSettings) -> None:
        self.mean = settings.mean
        shares = (1, 1, 0.5) if settings.gust_mps else ()
        self._turbulence = [Drift(self._random, share * settings.gust_mps, _GUST_MEMORY_S) for share in shares]

    def gust(self, event: GustEvent, from_s: float) -> None:
        self._gusts.append((from_s + event.for_s, Wind.blowing_from(event.from_deg, event.speed_mps)))

    def step(self, t_s: float, dt_s: float) -> tuple[Wind, float]:
        """The wind, and the updraft in m/s."""
        if not self._turbulence and not self._gusts:
            return self.mean, 0.0
        east_mps, north_mps, up_mps = [drift.step(dt_s) for drift in self._turbulence] or (0.0, 0.0, 0.0)
        self._gusts = [gust for gust in self._gusts if gust[0] > t_s]
        for _, gust in self._gusts:
            east_mps, north_mps = east_mps + gust.east_mps, north_mps + gust.north_mps
        return Wind(self.mean.east_mps + east_mps, self.mean.north_mps + north_mps), up_mps
