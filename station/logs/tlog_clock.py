"""Times the messages of a telemetry log. It holds three clocks, and any of them may be wrong.

The ground station's stamps carry the link's delay and the laptop's error. The vehicle's time since boot is smooth but
starts again at a reboot. Its UTC comes from GPS, unless it is a simulator's, or was set by something else.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np

from sim.record import Floats, nearest_indices
from station.logs.flight import Recording

ClockChoice = Literal["auto", "vehicle", "ground"]

_EARLIEST_UTC_S = 1.2e9  # 2008: before MAVLink
_REORDER_S = 2.0
_STALL_S = 10.0
_CATCH_UP_ROWS = 300
_LAPTOP_ERROR_S = 86_400.0  # a smaller difference may be the laptop's time zone; a larger is blamed on the vehicle
_AGREEMENT_S = 5.0
_PACE_TOLERANCE = 0.05


@dataclass(frozen=True)
class Timing:
    """The time of each position message of one vehicle, by each of the clocks."""

    order: Floats
    stamp_s: Floats
    own_s: Floats  # since boot, and continued across reboots
    ground_s: Floats  # the stamps, with the link's jitter removed
    vehicle_s: Floats | None  # the vehicle's UTC
    pace: float  # vehicle seconds per ground-station second
    step_s: float  # by how much the ground station's clock was set forward while it recorded

    @classmethod
    def of(cls, positions: Floats, times: Floats) -> Self:
        """`positions` has rows of (order, stamp_s, boot_s), and `times` of (order, boot_s, the vehicle's UTC)."""
        order, logged_s, boot_s = positions.T
        has_boot = np.ptp(boot_s) > 0
        stamp_s = _without_steps(logged_s, boot_s)
        boot_s = boot_s if has_boot else stamp_s
        ticks_s, waits_s = np.diff(boot_s), np.diff(stamp_s)
        reboots = (ticks_s < -_REORDER_S) | (waits_s - ticks_s > _STALL_S)
        own_s = np.concatenate([[0.0], np.cumsum(np.where(reboots, np.maximum(waits_s, 0.1), ticks_s))])
        own_total_s, ground_total_s = ticks_s[~reboots].sum(), waits_s[~reboots].sum()
        steady = abs(own_total_s - ground_total_s) < _AGREEMENT_S + _PACE_TOLERANCE * own_total_s

        ground_s, vehicle_s = stamp_s.copy(), np.full(len(order), np.nan)
        times = times[times[:, 2] > _EARLIEST_UTC_S]
        for boot in np.split(np.arange(len(order)), np.flatnonzero(reboots) + 1):
            if steady:  # the least delayed frames give the true offset
                ground_s[boot] = boot_s[boot] + np.percentile(stamp_s[boot] - boot_s[boot], 5)
            first, end = np.searchsorted(times[:, 0], [order[boot[0]] - 3, order[boot[-1]] + 3])
            if end > first:
                vehicle_s[boot] = boot_s[boot] + np.median(times[first:end, 2] - times[first:end, 1])
        known = np.isfinite(vehicle_s)
        if known.any():
            vehicle_s[~known] = ground_s[~known] + np.median((vehicle_s - ground_s)[known])
        pace = 1.0 if steady else float(own_total_s / max(ground_total_s, 1e-3))
        return cls(order, logged_s, own_s, ground_s, vehicle_s if known.any() else None, pace, stamp_s[0] - logged_s[0])

    def own_s_at(self, order: Floats, stamp_s: Floats) -> Floats:
        """The vehicle's time for other messages, taken from the nearest position message."""
        nearest = nearest_indices(order, self.order)
        since_s = stamp_s - self.stamp_s[nearest]
        if self.step_s:
            since_s[np.abs(since_s - np.sign(since_s) * abs(self.step_s)) < _REORDER_S] = 0.0
        return np.asarray(self.own_s[nearest] + since_s)

    @property
    def ahead_s(self) -> float:
        return 0.0 if self.vehicle_s is None else float(self.vehicle_s[0] - self.ground_s[0])


def _without_steps(stamp_s: Floats, boot_s: Floats) -> Floats:
    """The stamps as if the ground station's clock had always been set as it was at the end."""
    ticks_s, waits_s = np.diff(boot_s), np.diff(stamp_s)
    back = waits_s < -_REORDER_S
    # A link that stalls also makes one long wait, but then the delayed frames catch up.
    forward = (ticks_s > 0) & (ticks_s < _REORDER_S) & (waits_s > _STALL_S)
    ahead_s = stamp_s - boot_s
    for row in np.flatnonzero(forward):
        forward[row] = ahead_s[row + 1 : row + _CATCH_UP_ROWS].min() > ahead_s[row] + _STALL_S / 2
    steps_s = np.where(back | forward, waits_s - np.clip(ticks_s, 0.1, None), 0.0)
    return np.asarray(stamp_s + steps_s.sum() - np.concatenate([[0.0], np.cumsum(steps_s)]))


def choose_clocks(recordings: Sequence[Recording], timings: Sequence[Timing], clock: ClockChoice) -> None:
    """Uses a vehicle's GPS time if the stamps roughly confirm it, and all vehicles in the file agree."""
    credible = [timing for timing in timings if timing.vehicle_s is not None and (clock == "vehicle" or _fits(timing))]
    leads_s = [timing.ahead_s for timing in credible]
    if clock == "ground" or (clock == "auto" and leads_s and np.ptp(leads_s) > _AGREEMENT_S):
        credible, leads_s = [], []
    laptop_behind_s = float(np.median(leads_s)) if leads_s else 0.0

    for recording, timing in zip(recordings, timings, strict=True):
        if timing.vehicle_s is not None and any(timing is other for other in credible):
            utc_s = timing.vehicle_s
            if abs(timing.ahead_s) > _AGREEMENT_S:
                recording.notes.append(
                    f"the ground station's clock was {_off(-timing.ahead_s)} GPS time, which is used"
                )
        else:
            utc_s = timing.ground_s + laptop_behind_s
            if timing.vehicle_s is not None and clock == "auto":
                recording.notes.append(_distrust(timing))
        if utc_s[0] > _EARLIEST_UTC_S:
            by_own_time = np.argsort(timing.own_s, kind="stable")
            recording.clock = np.column_stack([timing.own_s, utc_s])[by_own_time]
        if timing.step_s:
            way = "forward" if timing.step_s > 0 else "back"
            recording.notes.append(f"the ground station's clock was set {way} by {abs(timing.step_s):,.0f} s in flight")
        if timing.pace != 1.0:
            recording.notes.append(
                f"the vehicle's clock ran {timing.pace:.1f} times as fast as the ground station's, as in a sped-up "
                f"simulation: {timing.own_s[-1]:,.0f} s of flight were recorded in {np.ptp(timing.stamp_s):,.0f} s"
            )


def _fits(timing: Timing) -> bool:
    unset = timing.stamp_s[0] < _EARLIEST_UTC_S
    return bool(unset or (timing.pace == 1.0 and abs(timing.ahead_s) < _LAPTOP_ERROR_S))


def _distrust(timing: Timing) -> str:
    return (
        f"the vehicle's clock was {_off(timing.ahead_s)} the ground station's, whose time is used "
        "(replay --clock vehicle takes the vehicle's)"
    )


def _off(ahead_s: float) -> str:
    amount = f"{abs(ahead_s) / 86_400:,.0f} days" if abs(ahead_s) > 2 * 86_400 else f"{abs(ahead_s):,.0f} s"
    return f"{amount} {'ahead of' if ahead_s > 0 else 'behind'}"
