"""A simulated autopilot's battery. It runs down in flight, and is only reported: the aircraft never loses power."""

from dataclasses import dataclass

_ENDURANCE_S = 3600.0
_FULL_MV = 16_800
_EMPTY_MV = 13_600


@dataclass
class Battery:
    percent: float = 100.0
    healthy: bool = True  # cleared by a battery failsafe

    @property
    def millivolts(self) -> int:
        return round(_EMPTY_MV + (_FULL_MV - _EMPTY_MV) * self.percent / 100)

    def drain(self, dt_s: float) -> None:
        self.percent = max(0.0, self.percent - 100 * dt_s / _ENDURANCE_S)
