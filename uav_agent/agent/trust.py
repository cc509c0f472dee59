"""How far the aircraft's own state can be trusted: the margin that this adds, and the alarms that it raises."""

import math

from autopilot.state import Control, OwnState
from planner import Zone
from radio.messages import Alarm
from radio.payloads import can_carry

_NO_GPS_MARGIN = Zone(40.0, 4.0)
_NO_MARGIN = Zone(0.0, 0.0)
_MARGIN_STEP_M = 10.0  # each change of margin is announced, so it changes in steps
_LONGEST_STEP_S = 5.0  # peers drop the frames of a clock that is further out, so no margin would help


def added_margin(state: OwnState, cruise_mps: float) -> Zone:
    """An error in time moves the aircraft along its track by that time at its speed."""
    margin = (state.doubt or _NO_MARGIN) + (_NO_MARGIN if state.gps_fix else _NO_GPS_MARGIN)
    along_m = cruise_mps * (state.lag_s + min(abs(state.clock_step_s), _LONGEST_STEP_S))
    return margin + Zone(math.ceil(along_m / _MARGIN_STEP_M) * _MARGIN_STEP_M, 0.0)


def alarms_of(state: OwnState) -> list[Alarm]:
    in_doubt = not state.gps_fix or state.doubt or state.lag_s or state.clock_step_s or state.commands_ignored
    if not in_doubt and can_carry(state.position):
        return []
    conditions = (
        (Alarm.NO_GPS, not state.gps_fix),
        (Alarm.POOR_ESTIMATE, state.doubt and state.gps_fix and state.control != Control.GROUNDED),
        (Alarm.SLOW_LINK, state.lag_s),
        (Alarm.CLOCK, state.clock_step_s),
        (Alarm.COMMANDS_IGNORED, state.commands_ignored),
        (Alarm.OUT_OF_RANGE, not can_carry(state.position)),
    )
    return [alarm for alarm, holds in conditions if holds]
