"""What an aircraft reports of itself for the operator's picture: who flies, the mode, the battery and the GPS."""

from functools import lru_cache

from autopilot.state import Control, NotEngaged, OwnState, Readings
from radio.messages import FlownBy, GpsFix, Vitals

_FLOWN_BY = {
    Control.GUIDED: FlownBy.AGENT,
    Control.PILOT: FlownBy.PILOT,
    Control.AUTOMATIC: FlownBy.AUTOPILOT,
    Control.GROUNDED: FlownBy.NOBODY,
}
# By MAVLink's GPS_FIX_TYPE. A 2D fix is no use to us.
_FIXES = {3: GpsFix.PLAIN, 4: GpsFix.DIFFERENTIAL, 5: GpsFix.DIFFERENTIAL, 6: GpsFix.RTK, 7: GpsFix.RTK, 8: GpsFix.RTK}
# These codes go over the radio, so none may change.
NOT_ENGAGED_CODES = {
    NotEngaged.TAKE_OFF: 1,
    NotEngaged.FENCE_RETURN: 2,
    NotEngaged.FLY_TO_HERE: 3,
    NotEngaged.FAILSAFE: 4,
    NotEngaged.FOUND_IN_GUIDED: 5,
    NotEngaged.CHECKING: 6,
    NotEngaged.NO_REPORTS: 7,
    NotEngaged.UNSTEADY: 8,
    NotEngaged.POOR_ESTIMATE: 9,
    NotEngaged.COMMANDS_IGNORED: 10,
    NotEngaged.SLOW_LINK: 11,
    NotEngaged.OUT_OF_RANGE: 12,
}


def vitals_of(state: OwnState) -> Vitals:
    return _vitals(state.control, state.not_engaged, state.readings)


@lru_cache(maxsize=16)
def _vitals(control: Control, not_engaged: NotEngaged | None, readings: Readings | None) -> Vitals:
    readings = readings or Readings()
    return Vitals(
        flown_by=_FLOWN_BY[control],
        not_engaged=NOT_ENGAGED_CODES.get(not_engaged, 0) if not_engaged else 0,
        mode=readings.mode,
        battery_percent=readings.battery_percent,
        battery_v=readings.battery_v,
        battery_fault=readings.battery_fault,
        gps_fix=_FIXES.get(readings.fix_type, GpsFix.NONE),
        satellites=readings.satellites,
    )
