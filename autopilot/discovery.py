"""Asks the autopilot for its messages, parameters and version, and asks again for whatever does not come."""

import logging
from collections import Counter

from autopilot.firmware.base import Firmware
from autopilot.wire import mavlink

log = logging.getLogger("autopilot")

_POSITION = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_WATCH_S = 3.0
_ENOUGH = 0.65  # of the rate asked for
_ASK_EVERY_S = 0.2
_ASK_AT_ONCE = 5  # so that questions never crowd setpoints off a slow line
_EAGER_ROUNDS = 4
_REST_S = 20.0


class Discovery:
    def __init__(self, firmware: Firmware) -> None:
        self.position_hz: float | None = None
        self._firmware = firmware
        self._counts: Counter[int] = Counter()
        self._counted_from_s: float | None = None
        self._boot_s: float | None = None
        self._rounds = 0
        self._questions: list[str] = []
        self._ask_at_s = 0.0

    @property
    def done(self) -> bool:
        asked = self._rounds > _EAGER_ROUNDS or self._answered
        return self.position_hz is not None and asked and self._firmware.settings.done

    def count(self, message_id: int) -> None:
        self._counts[message_id] += 1

    def step(self, t_s: float) -> None:
        if self._boot_s is None and (fix := self._firmware.telemetry.newest.get("GLOBAL_POSITION_INT")):
            self._boot_s = fix.time_boot_ms / 1e3  # so that the first count, too, is by the autopilot's clock
            self._counts.clear()
        if self._counted_from_s is None:
            self._ask_for_rates(self._firmware.rates_hz)
            self._counted_from_s = t_s
        elif (span_s := t_s - self._counted_from_s) >= _WATCH_S:
            self._watch_rates(self._own_span_s() or span_s)
            self._counts.clear()
            self._counted_from_s = t_s
        if t_s >= self._ask_at_s and not self._answered:
            self._ask(t_s)
        self._firmware.settings.step(t_s)

    @property
    def _answered(self) -> bool:
        firmware = self._firmware
        return firmware.parameters.complete and firmware.version is not None and firmware.probed

    def _own_span_s(self) -> float | None:
        """Since the last call, by the autopilot's clock: a simulated one may have stood still for part of it."""
        fix = self._firmware.telemetry.newest.get("GLOBAL_POSITION_INT")
        before_s, self._boot_s = self._boot_s, fix.time_boot_ms / 1e3 if fix else None
        if before_s is None or self._boot_s is None or self._boot_s <= before_s:
            return None
        return float(self._boot_s - before_s)

    def _watch_rates(self, span_s: float) -> None:
        """A ground station's REQUEST_DATA_STREAM overrides our intervals, and a restart forgets them."""
        wanted = self._firmware.rates_hz
        slow = {kind: hz for kind, hz in wanted.items() if self._counts[kind] + 1 < _ENOUGH * hz * span_s}
        was_hz, self.position_hz = self.position_hz, self._counts[_POSITION] / span_s
        if _POSITION in slow and was_hz is not None and was_hz >= _ENOUGH * wanted[_POSITION]:
            log.warning("the autopilot's positions have slowed to %.1f Hz: asking again", self.position_hz)
        if slow:
            self._ask_for_rates(slow)

    def _ask_for_rates(self, rates_hz: dict[int, float]) -> None:
        if _POSITION in rates_hz:  # traffic cannot be watched, as there may be none, so it shares the position's fate
            rates_hz = {**rates_hz, mavlink.MAVLINK_MSG_ID_ADSB_VEHICLE: self._firmware.traffic_hz}
        for kind, hz in rates_hz.items():
            self._firmware.uplink.ask_for_rate(kind, hz)

    def _ask(self, t_s: float) -> None:
        firmware, uplink = self._firmware, self._firmware.uplink
        if not self._questions:
            self._rounds += 1
            self._questions = firmware.parameters.missing
            if firmware.version is None:
                uplink.command(mavlink.MAV_CMD_REQUEST_MESSAGE, mavlink.MAVLINK_MSG_ID_AUTOPILOT_VERSION)
            if not firmware.probed:
                firmware.probe()
        missing = [name for name in self._questions if name in firmware.parameters.missing]
        for name in missing[:_ASK_AT_ONCE]:
            uplink.mav.param_request_read_send(*uplink.target, name.encode(), -1)
        self._questions = missing[_ASK_AT_ONCE:]
        rest_s = _REST_S if self._rounds > _EAGER_ROUNDS else 3 * _ASK_EVERY_S
        self._ask_at_s = t_s + (_ASK_EVERY_S if self._questions else rest_s)
