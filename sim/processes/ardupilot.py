"""ArduPilot in its own simulation."""

import math
from collections.abc import Mapping, Sequence

from planner.geometry import Wind
from sim.mavlink.line import LOOPBACK
from sim.processes.sitl import SitlVehicle, free_port
from uav_agent.field.schema import Uav

_PACE_EVERY_S = 0.5
_CATCH_UP_S = 2.0
_UNUSED_SERIALS = (2, 5, 6, 7, 8)  # each would listen on a TCP port of every interface

# Enough to fly the stock simulated airframes with no parameter file. A version ignores the names that it lacks.
_BASICS = {"ARMING_CHECK": 0, "ARMING_SKIPCHK": -1, "ARSPD_USE": 1, "FRAME_CLASS": 1, "FRAME_TYPE": 0}
_COMPANION_PORT = {"SERIAL1_PROTOCOL": 2, "SERIAL1_BAUD": 921}


class ArduPilotVehicle(SitlVehicle):
    """Its speed-up is trimmed in flight, so that it seldom has to be paused."""

    _pace_at_s = 0.0

    def step(self, t_s: float, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        super().step(t_s, dt_s, wind, updraft_mps)
        if (own_s := self.own_time_s) is not None and t_s >= self._pace_at_s:
            self._pace_at_s = t_s + _PACE_EVERY_S
            pace = min(max(1 + (t_s - own_s) / _CATCH_UP_S, 0.2), 2.0)
            self.station.set_parameter("SIM_SPEEDUP", round(self._speedup * pace, 2))

    def _prepare(self, station_port: int, companion_port: int) -> tuple[Sequence[str], Mapping[str, str]]:
        uav, origin = self.uav, self._origin
        model = "quad" if uav.limits.hovers else self._firmware.wing_model
        rotors = {"Q_ENABLE": 1} if model == "quadplane" else {}
        parameters = {**_BASICS, **rotors, **self._firmware.parameters, **_COMPANION_PORT, **_field_parameters(uav)}
        lines = (f"{name} {value:.10g}\n" for name, value in parameters.items())
        (self._work / "defaults.parm").write_text("".join(lines))
        lat, lon = origin.to_lat_lon(uav.start.east_m, uav.start.north_m)
        options = {
            "model": model,
            "home": f"{lat:.8f},{lon:.8f},{origin.alt_m},{uav.start.heading_deg % 360}",
            "defaults": "defaults.parm",
            "sysid": self._system,
            "speedup": self._speedup,
            "start-time": round(self._exercise_s),
            "rc-in-port": free_port(),
            "serial0": f"udpclient:{LOOPBACK}:{station_port}",
            "serial1": f"udpclient:{LOOPBACK}:{companion_port}",
            **{f"serial{number}": "none" for number in _UNUSED_SERIALS},
        }
        return [word for name, value in options.items() for word in (f"--{name}", str(value))], {}

    def _pass_to_daemon(self, data: bytes) -> None:
        self.line.write(self._with_our_utc(data) if self.clock_offset_s else data)


def _field_parameters(uav: Uav) -> dict[str, float]:
    """The field's limits come last, and so override the user's: the referee holds the aircraft to them."""
    speeds, climb_mps = uav.airspeed_mps, uav.max_climb_mps
    common = {"SIM_CAN_TYPE1": 0, "SIM_CAN_TYPE2": 0}  # a simulated CAN bus is multicast on the network
    if uav.limits.hovers:
        in_si = {
            "WP_SPD": speeds.max,
            "WP_SPD_UP": climb_mps,
            "WP_SPD_DN": climb_mps,
            "ATC_ANGLE_MAX": uav.max_bank_deg,
        }
        older = zip(("WPNAV_SPEED", "WPNAV_SPEED_UP", "WPNAV_SPEED_DN", "ANGLE_MAX"), in_si.values(), strict=True)
        return {**common, **in_si, **{name: 100 * value for name, value in older}}
    return {
        **common,
        "AIRSPEED_MIN": math.floor(speeds.min),
        "AIRSPEED_CRUISE": speeds.cruise,
        "AIRSPEED_MAX": math.ceil(speeds.max),
        "ROLL_LIMIT_DEG": uav.max_bank_deg,
    }
