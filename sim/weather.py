"""The air around one aircraft."""

import math
from random import Random

from planner import Wind
from uav_agent.field.schema import GustEvent, WindSettings

_GUST_MEMORY_S = 4.0


class Drift:
    """Slowly varying noise in three axes: a first-order Markov process, whose uniform steps sum to near a Gaussian."""

    def __init__(self, random: Random, across_sigma: float, up_sigma: float, memory_s: float) -> None:
        self._random = random.random
        self._across_sigma, self._up_sigma, self._memory_s = across_sigma, up_sigma, memory_s
        self._dt_s, self._kept, self._kick = 0.0, 1.0, 0.0  # steps seldom change their length
        self._value = (random.gauss(0, across_sigma), random.gauss(0, across_sigma), random.gauss(0, up_sigma))

    def step(self, dt_s: float) -> tuple[float, float, float]:
        if dt_s != self._dt_s:
            self._dt_s, self._kept = dt_s, math.exp(-dt_s / self._memory_s)
            self._kick = math.sqrt(12 * (1 - self._kept * self._kept))
        kept, kick, chance = self._kept, self._kick, self._random
        east, north, up = self._value
        self._value = (
            kept * east + kick * self._across_sigma * (chance() - 0.5),
            kept * north + kick * self._across_sigma * (chance() - 0.5),
            kept * up + kick * self._up_sigma * (chance() - 0.5),
        )
        return self._value


class Air:
    """The field's mean wind, this aircraft's own turbulence (half as strong upwards), and its gust events."""

    def __init__(self, settings: WindSettings, random: Random) -> None:
        self._random = random
        self._gusts: list[tuple[float, Wind]] = []
        self.set(settings)

    def set(self, settings: WindSettings) -> None:
        self.mean = settings.mean
        sigma_mps = settings.gust_mps
        self._turbulence = Drift(self._random, sigma_mps, sigma_mps / 2, _GUST_MEMORY_S) if sigma_mps else None

    def gust(self, event: GustEvent, from_s: float) -> None:
        self._gusts.append((from_s + event.for_s, Wind.blowing_from(event.from_deg, event.speed_mps)))

    def step(self, t_s: float, dt_s: float) -> tuple[Wind, float]:
        """The wind, and the updraft in m/s."""
        if not self._turbulence and not self._gusts:
            return self.mean, 0.0
        east_mps, north_mps, up_mps = self._turbulence.step(dt_s) if self._turbulence else (0.0, 0.0, 0.0)
        self._gusts = [gust for gust in self._gusts if gust[0] > t_s]
        for _, gust in self._gusts:
            east_mps, north_mps = east_mps + gust.east_mps, north_mps + gust.north_mps
        return Wind(self.mean.east_mps + east_mps, self.mean.north_mps + north_mps), up_mps
