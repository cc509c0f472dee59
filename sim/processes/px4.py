"""A PX4 quadrotor in PX4's built-in simulator, SIH. It has no wind, and always starts facing north."""

import math
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from autopilot.wire import Message, mavlink
from planner.errors import InputError
from sim.mavlink.line import LOOPBACK
from sim.processes.sitl import SitlVehicle, free_port
from uav_agent.field.schema import Uav

_G_MPS2 = 9.81
_SCRIPT_FILE = "start.sh"
_UNKNOWN_FILE = "unknown-parameters.txt"
_LINK_MODES = {0: "normal", 1: "custom", 2: "onboard", 7: "minimal"}

# The truth has no time of its own, so it takes the newest SYSTEM_TIME's, which therefore comes often.
_RATES_HZ = {
    "SYSTEM_TIME": 25,
    "HIL_STATE_QUATERNION": 10,
    "GLOBAL_POSITION_INT": 5,
    "GPS_RAW_INT": 2,
    "EXTENDED_SYS_STATE": 2,
    "HOME_POSITION": 1,
}
_BASICS = {
    "COM_OBL_RC_ACT": 5,
    "COM_RC_IN_MODE": 1,  # the sticks come by MAVLink
    "COM_RC_LOSS_T": 10,  # and from the exercise, which may be held up
    "SIM_BAT_MIN_PCT": 100,
}
_SIMULATED_IMU_ID = 1310988
_SIMULATED_COMPASS_ID = 197388
# A simulation has no supply, load or memory to check, and its sensors count as calibrated once they are named.
_SIMULATED_BOARD = {
    "CBRK_SUPPLY_CHK": 894281,
    "COM_CPU_MAX": -1,
    "COM_RAM_MAX": -1,
    "BAT1_N_CELLS": 4,
    "CAL_ACC0_ID": _SIMULATED_IMU_ID,
    "CAL_GYRO0_ID": _SIMULATED_IMU_ID,
    "CAL_MAG0_ID": _SIMULATED_COMPASS_ID,
    "CAL_MAG0_PRIO": 50,
    "IMU_INTEG_RATE": 250,
    "EKF2_GPS_DELAY": 0,
    "EKF2_REQ_GPS_H": 0.5,
    "MAV_PROTO_VER": 2,
}
_ROTORS = ((1, 1, 0.05), (-1, -1, 0.05), (1, -1, -0.05), (-1, 1, -0.05))  # forward, right, and moment for each thrust
_FIRST_MOTOR_FUNCTION = 101
_MODULES = (
    "dataman start",
    "simulator_sih start",
    *(f"sensor_{sensor}_sim start" for sensor in ("baro", "gps", "mag")),
    *(f"{name} start" for name in ("battery_simulator", "rc_update", "manual_control", "sensors", "commander", "ekf2")),
    "pwm_out_sim start -m sim",
    *(f"{name} start" for name in ("control_allocator", "mc_rate_control", "mc_att_control", "mc_pos_control")),
    *(f"{name} start" for name in ("mc_hover_thrust_estimator", "flight_mode_manager", "navigator")),
    "land_detector start multicopter",
)
# The companion's port is set up from these. A simulation has no serial ports, so it may lack the parameters themselves.
_COMPANION_PORT = {"MAV_1_MODE": 7, "MAV_1_FORWARD": 1, "MAV_1_RATE": 0}


class Px4Vehicle(SitlVehicle):
    """Its SYSTEM_TIME is the computer's own clock at any speed-up, so the exercise gives it a UTC instead."""

    def close(self) -> None:
        super().close()
        for name in ("px4_lock", "px4-sock"):  # PX4 keeps them here, whatever the temporary directory is
            Path(f"/tmp/{name}-{self._instance}").unlink(missing_ok=True)

    def _prepare(self, station_port: int, companion_port: int) -> tuple[Sequence[str | Path], Mapping[str, str]]:
        """The start-up script is our own. PX4's would open links that the exercise does not need, some to the LAN."""
        binary = self._firmware.binary
        if not binary.resolve().with_name("px4-param").exists():
            raise InputError(f"{binary}: PX4 needs its px4-* commands beside it, as its build leaves them")
        self._instance = station_port  # no other running instance has this number, because we hold the port
        self.station.rates_hz = dict(_RATES_HZ)
        commands = [*self._parameter_commands(), *_MODULES, *self._link_commands(station_port, companion_port)]
        lines = (f"px4-{name} --instance $1 {rest}\n" for name, rest in (line.split(" ", 1) for line in commands))
        (self._work / _SCRIPT_FILE).write_text("set -e\n" + "".join(lines))
        return ["-d", "-i", str(self._instance), "-s", _SCRIPT_FILE], {"PX4_SIM_SPEED_FACTOR": f"{self._speedup:g}"}

    def _parameter_commands(self) -> Iterator[str]:
        """A version may lack some of ours. One of the user's that it lacks is noted, to be reported."""
        yield "param select parameters.bson"  # without a file, each change is reported as a failure to save
        given = self._firmware.parameters
        lat, lon = self._origin.to_lat_lon(self.uav.start.east_m, self.uav.start.north_m)
        home = {"SIH_LOC_LAT0": lat, "SIH_LOC_LON0": lon, "SIH_LOC_H0": self._origin.alt_m}
        ours = {**_BASICS, **_SIMULATED_BOARD, **_COMPANION_PORT, **_quadrotor(self.uav)}
        parameters = {**ours, **given, **_field_parameters(self.uav), **home, "MAV_SYS_ID": self._system}
        for name, value in parameters.items():
            on_failure = f"echo {name} >> {_UNKNOWN_FILE}" if name in given and name not in ours else "true"
            yield f"param set {name} {value:.10g} || {on_failure}"

    def _link_commands(self, station_port: int, companion_port: int) -> Iterator[str]:
        port = {**_COMPANION_PORT, **self._firmware.parameters}
        if (mode := _LINK_MODES.get(int(port["MAV_1_MODE"]))) is None:
            raise InputError(f"MAV_1_MODE must be one of {', '.join(map(str, _LINK_MODES))} in an exercise")
        companion = f"-m {mode} -r {int(port['MAV_1_RATE']) or 400_000}" + (" -f" if port["MAV_1_FORWARD"] else "")
        for to, how in {station_port: "-m minimal -r 400000 -f", companion_port: companion}.items():
            yield f"mavlink start -t {LOOPBACK} -o {to} -u {free_port()} {how}"
        yield "mavlink boot_complete"

    def _pass_to_daemon(self, data: bytes) -> None:
        self.line.write(self._with_our_utc(data))

    def _take(self, message: Message) -> None:
        super()._take(message)
        if message.get_type() == "HIL_STATE_QUATERNION":
            self._note(message.lat, message.lon, message.alt / 1e3)

    def _take_time(self, told: Message) -> None:
        if self._utc_at_boot_s is not None or "GLOBAL_POSITION_INT" not in self.station.newest:
            return
        if (unknown := self._work / _UNKNOWN_FILE).exists():
            raise InputError(f"{self._firmware.binary} has no parameter {', '.join(unknown.read_text().split())}")
        self._utc_at_boot_s = self._exercise_s - told.time_boot_ms / 1e3


def _field_parameters(uav: Uav) -> dict[str, float]:
    """The field's limits override the user's: the referee holds the aircraft to them."""
    return {
        "MPC_XY_VEL_MAX": uav.airspeed_mps.max,
        "MPC_TILTMAX_AIR": uav.max_bank_deg,
        "MPC_Z_VEL_MAX_UP": uav.max_climb_mps,
        "MPC_Z_VEL_MAX_DN": uav.max_climb_mps,
    }


def _quadrotor(uav: Uav) -> dict[str, float]:
    """The airframe that SIH simulates by default, as PX4's controllers need it described."""
    parameters = {"MAV_TYPE": mavlink.MAV_TYPE_QUADROTOR, "CA_ROTOR_COUNT": 4, "SIH_KDV": _drag_n_per_mps(uav)}
    for index, rotor in enumerate(_ROTORS):
        parameters |= {f"CA_ROTOR{index}_{part}": value for part, value in zip(("PX", "PY", "KM"), rotor, strict=True)}
        parameters[f"PWM_MAIN_FUNC{index + 1}"] = _FIRST_MOTOR_FUNCTION + index
    return parameters


def _drag_n_per_mps(uav: Uav) -> float:
    """The stock airframe, of 1 kg, leans 39 degrees at 8 m/s. This gives it lean to spare at the field's top speed."""
    return min(1.0, 0.7 * _G_MPS2 * math.tan(math.radians(uav.max_bank_deg)) / uav.airspeed_mps.max)
