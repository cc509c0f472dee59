"""The parameters that say how each firmware flies by itself. One that does not answer takes its default."""

import math
from collections.abc import Mapping, Sequence

from autopilot.parameters import Aliases
from autopilot.stored import ReturnRule, RotorTuning, WingTuning
from planner.airframe import Airframe
from planner.geometry import Position

_CM = 0.01
_RALLY: dict[str, Aliases] = {"RALLY_LIMIT_KM": {}, "RALLY_INCL_HOME": {}}
_PX4_NEAREST = (0, 3)  # the values of RTL_TYPE that choose among home and the rally points
_LEAST = 0.1  # of a speed, an acceleration or a period, each of which is divided by

ARDUPLANE_NAVIGATION: dict[str, Aliases] = {
    "AIRSPEED_CRUISE": {"TRIM_ARSPD_CM": _CM},
    "RTL_ALTITUDE": {"ALT_HOLD_RTL": _CM},
    **{name: {} for name in ("WP_RADIUS", "WP_LOITER_RAD", "RTL_RADIUS", "NAVL1_PERIOD", "NAVL1_DAMPING")},
    **_RALLY,
}
ARDUCOPTER_NAVIGATION: dict[str, Aliases] = {
    "WP_ACC_Z": {"WPNAV_ACCEL_Z": _CM},
    "WP_JERK": {"WPNAV_JERK": 1},
    "WP_RADIUS_M": {"WPNAV_RADIUS": _CM},
    "RTL_ALT_M": {"RTL_ALT": _CM},
    "RTL_ALT_FINAL_M": {"RTL_ALT_FINAL": _CM},
    "RTL_SPEED_MS": {"RTL_SPEED": _CM},
    "RTL_LOIT_TIME": {},
    "LAND_SPD_MS": {"LAND_SPEED": _CM},
    "LAND_SPD_HIGH_MS": {"LAND_SPEED_HIGH": _CM},
    "LAND_ALT_LOW_M": {"LAND_ALT_LOW": _CM},
    **_RALLY,
}
PX4_NAVIGATION: dict[str, Aliases] = {
    name: {}
    for name in (
        *("MPC_XY_CRUISE", "MPC_Z_V_AUTO_UP", "MPC_Z_V_AUTO_DN", "MPC_ACC_HOR", "MPC_ACC_DOWN_MAX", "MPC_JERK_AUTO"),
        *("NAV_ACC_RAD", "RTL_TYPE", "RTL_RETURN_ALT", "RTL_DESCEND_ALT", "RTL_LAND_DELAY"),
        *("MPC_LAND_SPEED", "MPC_LAND_ALT2"),
    )
}

Navigation = tuple[WingTuning | RotorTuning, ReturnRule]


def arduplane_navigation(values: Mapping[str, float], airframe: Airframe, rally: Sequence[Position]) -> Navigation:
    loiter_m = values.get("WP_LOITER_RAD", 60.0)
    loiter_m = loiter_m if abs(loiter_m) > 1 else 60.0
    tuning = WingTuning(
        cruise_mps=_positive(values, "AIRSPEED_CRUISE", airframe.cruise_airspeed_mps),
        least_mps=_positive(values, "AIRSPEED_MIN", airframe.min_airspeed_mps),
        most_mps=_positive(values, "AIRSPEED_MAX", airframe.max_airspeed_mps),
        max_bank_rad=math.radians(_positive(values, "ROLL_LIMIT_DEG", 45.0)),
        climb_mps=_positive(values, "TECS_CLMB_MAX", 5.0),
        sink_mps=_positive(values, "TECS_SINK_MAX", 5.0),
        accept_m=_positive(values, "WP_RADIUS", 90.0),
        l1_period_s=_positive(values, "NAVL1_PERIOD", 17.0),
        l1_damping=_positive(values, "NAVL1_DAMPING", 0.75),
        loiter_radius_m=loiter_m,
        return_radius_m=values.get("RTL_RADIUS") or loiter_m,
    )
    rule = ReturnRule(
        height_m=values.get("RTL_ALTITUDE", 100.0),
        rally_points=tuple(rally),
        rally_limit_m=1000 * values.get("RALLY_LIMIT_KM", 5.0),
        prefers_rally=not values.get("RALLY_INCL_HOME", 0),
    )
    return tuning, rule


def arducopter_navigation(values: Mapping[str, float], home: Position, rally: Sequence[Position]) -> Navigation:
    cruise_mps, sink_mps = _positive(values, "WP_SPD", 10.0), _positive(values, "WP_SPD_DN", 1.5)
    final_m, height_m = values.get("RTL_ALT_FINAL_M", 0.0), max(values.get("RTL_ALT_M", 15.0), 0.0)
    tuning = RotorTuning(
        cruise_mps=cruise_mps,
        climb_mps=_positive(values, "WP_SPD_UP", 2.5),
        sink_mps=sink_mps,
        accel_mps2=_positive(values, "WP_ACC", 2.5),
        vertical_accel_mps2=_positive(values, "WP_ACC_Z", 1.0),
        jerk_mps3=_positive(values, "WP_JERK", 1.0),
        accept_m=_positive(values, "WP_RADIUS_M", 2.0),
        return_mps=_positive(values, "RTL_SPEED_MS", cruise_mps),
        return_wait_s=None if final_m > 0 else values.get("RTL_LOIT_TIME", 5000.0) / 1000,
        return_wait_height_m=final_m if final_m > 0 else None,
        landing_sink_mps=_positive(values, "LAND_SPD_HIGH_MS", sink_mps),
        touchdown_mps=_positive(values, "LAND_SPD_MS", 0.5),
        touchdown_height_m=values.get("LAND_ALT_LOW_M", 10.0),
    )
    rule = ReturnRule(
        height_m=height_m,
        rally_points=tuple(Position(one.east_m, one.north_m, max(one.up_m, home.up_m + height_m)) for one in rally),
        rally_limit_m=1000 * values.get("RALLY_LIMIT_KM", 0.3),
        prefers_rally=not values.get("RALLY_INCL_HOME", 1),
    )
    return tuning, rule


def px4_navigation(values: Mapping[str, float], rally: Sequence[Position]) -> Navigation:
    cruise_mps, sink_mps = _positive(values, "MPC_XY_CRUISE", 5.0), _positive(values, "MPC_Z_V_AUTO_DN", 1.5)
    wait_s, height_m = values.get("RTL_LAND_DELAY", 0.0), max(values.get("RTL_RETURN_ALT", 30.0), 0.0)
    tuning = RotorTuning(
        cruise_mps=cruise_mps,
        climb_mps=_positive(values, "MPC_Z_V_AUTO_UP", 3.0),
        sink_mps=sink_mps,
        accel_mps2=_positive(values, "MPC_ACC_HOR", 3.0),
        vertical_accel_mps2=_positive(values, "MPC_ACC_DOWN_MAX", 3.0),
        jerk_mps3=_positive(values, "MPC_JERK_AUTO", 4.0),
        accept_m=_positive(values, "NAV_ACC_RAD", 2.0),
        return_mps=cruise_mps,
        return_wait_s=wait_s if wait_s >= 0 else None,
        return_wait_height_m=values.get("RTL_DESCEND_ALT", 10.0),
        landing_sink_mps=sink_mps,
        touchdown_mps=_positive(values, "MPC_LAND_SPEED", 0.7),
        touchdown_height_m=values.get("MPC_LAND_ALT2", 5.0),
        px4=True,
    )
    rule = ReturnRule(
        height_m=height_m,
        rally_points=tuple(Position(one.east_m, one.north_m, one.up_m + height_m) for one in rally),
        prefers_rally=values.get("RTL_TYPE", 0) not in _PX4_NEAREST,
    )
    return tuning, rule


def _positive(values: Mapping[str, float], name: str, otherwise: float) -> float:
    """The firmwares write 0 for "as another parameter says"."""
    value = values.get(name, 0.0)
    return value if value >= _LEAST else otherwise
