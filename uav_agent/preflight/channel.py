"""Whether this radio carries this fleet."""

from collections.abc import Iterator

from autopilot.finding import Finding, advice
from radio.links.xbee_air import AirSettings
from radio.messages import MAX_FRAME_BYTES
from radio.schedule import GUARD_S, Timing
from uav_agent.field import Field

_GOOD_PERIOD_S = 1.6
_LONGEST_PERIOD_S = 3.2  # 64 aircraft on 5 kB/s, the slowest that has been flown in simulation
_HEAD_ROOM = 1.5  # over the routine frames, for news, tasks and relaying
_BACKOFF_SLOT_BITS = 80
_FRAME_BITS = 8 * MAX_FRAME_BYTES
_RF_OVERHEAD_BYTES = 26  # 802.15.4's, with long addresses
# Carrier sense reaches this far at 8 dBm in free space, on 2.4 GHz, and ten times as far for each 20 dB.
_SENSE_M = 4.0
_SENSE_AT_DBM = -44
_NOISE_DBM = -90  # a lower threshold may take noise for a busy channel


def fleet_size_finding(field: Field) -> Finding:
    """By the field file alone, so it holds for any link."""
    timing = _timing(field)
    period_s = timing.inform_period_s
    found = (
        f"{len(field.uav)} aircraft on {field.radio.capacity_bytes_per_s:,.0f} B/s: "
        f"a slot every {timing.round_s:.2f} s, and each plan every {period_s:.1f} s"
    )
    remedy = "list fewer aircraft in the field file, or use a faster radio and name it in radio.preset"
    return Finding(
        "fleet size", period_s <= _LONGEST_PERIOD_S, found, remedy, _GOOD_PERIOD_S < period_s <= _LONGEST_PERIOD_S
    )


def air_findings(air: AirSettings, field: Field) -> Iterator[Finding]:
    timing, count = _timing(field), len(field.uav)
    carried_per_s = air.payload_bits_per_s / _FRAME_BITS
    needed_per_s = _HEAD_ROOM * count * (1 / timing.inform_period_s + 1 / timing.status_period_s)
    air_s = 8 * (MAX_FRAME_BYTES + _RF_OVERHEAD_BYTES) / air.rf_bits_per_s
    fits = air_s + GUARD_S / 2 <= timing.slot_s
    carries = fits and needed_per_s <= carried_per_s
    found = (
        f"{air.rf_bits_per_s / 1000:g} kbit/s, about {carried_per_s:.0f} frames a second: "
        f"{'carries' if carries else 'does not carry'} {count} aircraft, which need {needed_per_s:.0f}"
    )
    if not fits:
        found += f"; a frame lasts {1000 * air_s:.0f} ms, and a slot only {1000 * timing.slot_s:.0f}"
    capacity = min(carried_per_s, 1 / air_s) * (MAX_FRAME_BYTES + field.radio.overhead_bytes)
    remedy = f"set radio.capacity_bytes_per_s to {capacity // 100 * 100:.0f} at most, or raise the RF rate (BR) of all"
    yield Finding("RF rate", carries, found, remedy, carries and carried_per_s < 1 / (field.radio.carry_s() + GUARD_S))
    yield _carrier_sense(air, field, timing.slot_s - air_s)


def _carrier_sense(air: AirSettings, field: Field, spare_s: float) -> Finding:
    """Slots keep frames apart, so the factory's settings are right. Others can push a frame out of its slot."""
    reach_m = 0.0 if air.busy_dbm is None else _SENSE_M * 10 ** ((_SENSE_AT_DBM - air.busy_dbm) / 20)
    found = "CA off" if air.busy_dbm is None else f"CA {air.busy_dbm} dBm, about {reach_m:.0f} m"
    found += "" if air.backoff_exponent is None else f"; RN={air.backoff_exponent}"
    backoff_s = (2 ** (air.backoff_exponent or 0) - 1) * _BACKOFF_SLOT_BITS / air.rf_bits_per_s
    if air.busy_dbm is not None and air.busy_dbm < _NOISE_DBM:
        return advice(
            "carrier sense", False, f"{found}: noise may keep it from sending", "set CA to 50 (-80 dBm) or less"
        )
    if field.radio.sense_range_m > 4 * reach_m + _SENSE_M:  # the most powerful modules reach 3.5 times as far
        claim = f"{found}: the field file says {field.radio.sense_range_m:g} m"
        return advice("carrier sense", False, claim, "lower radio.sense_range_m, or exercises will flatter this radio")
    if field.radio.schedule == "slots":
        keeps_slot = backoff_s <= max(spare_s - GUARD_S, 0.0)
        text = "slots keep the frames apart" if keeps_slot else "its random wait can overrun a slot"
        return advice("carrier sense", keeps_slot, f"{found}: {text}", "set RN=0")
    lost = f"{found}: with no slots, about {_timing(field).expected_loss:.0%} of frames are lost"
    return advice("carrier sense", False, lost, 'leave out radio.schedule, or set it to "slots"')


def _timing(field: Field) -> Timing:
    return Timing.of(field.radio, len(field.uav), field.safety.clock_error_s)
