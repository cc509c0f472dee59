"""A PX4 quadrotor in PX4's built-in simulator, SIH. It has no wind, and always starts facing north."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

from autopilot.wire import Message
from planner.errors import InputError
from sim.mavlink.line import LOOPBACK
from sim.processes.sitl import SitlVehicle, free_port
from uav_agent.field.schema import Uav

_G_MPS2 = 9.81
_AIRFRAME = "sihsim_quadx"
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
    "COM_OF_LOSS_T": 1,  # the stock value, which the start-up script stretches in a sped-up simulation
    "COM_RC_LOSS_T": 10,  # the sticks come from the exercise, which may be held up
    "SDLOG_MODE": -1,
    "SIM_BAT_MIN_PCT": 100,
}
# The companion's port is set up from these. A simulation has no serial ports, so it may lack the parameters themselves.
_COMPANION_PORT = {"MAV_1_MODE": 7, "MAV_1_FORWARD": 1, "MAV_1_RATE": 0}


class Px4Vehicle(SitlVehicle):
    """Its SYSTEM_TIME is the computer's own clock at any speed-up, so the exercise gives it a UTC instead."""

    def close(self) -> None:
        super().close()
        for name in ("px4_lock", "px4-sock"):  # PX4 keeps them here, whatever the temporary directory is
            Path(f"/tmp/{name}-{self._instance}").unlink(missing_ok=True)

    def _prepare(self, station_port: int, companion_port: int) -> tuple[Sequence[str | Path], Mapping[str, str]]:
        """PX4's start-up script looks for px4-rc.params and px4-rc.mavlink on the PATH, where ours come first."""
        binary = self._firmware.binary
        etc = binary.resolve().parents[1] / "etc"
        if not (etc / "init.d-posix" / "rcS").is_file():
            raise InputError(f"{binary}: PX4 needs the folder etc beside its folder bin, as its build leaves them")
        self._instance = station_port  # no other running instance has this number, because we hold the port
        self.station.rates_hz = dict(_RATES_HZ)
        (self._work / "px4-rc.params").write_text(self._parameter_script())
        (self._work / "px4-rc.mavlink").write_text(self._link_script(station_port, companion_port))
        lat, lon = self._origin.to_lat_lon(self.uav.start.east_m, self.uav.start.north_m)
        environment = {
            "PATH": f"{self._work}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
            "PX4_SIM_MODEL": _AIRFRAME,
            "PX4_SYS_AUTOSTART": "",
            "PX4_SIMULATOR": "sihsim",
            "PX4_SIM_SPEED_FACTOR": f"{self._speedup:g}",
            "PX4_HOME_LAT": f"{lat:.8f}",
            "PX4_HOME_LON": f"{lon:.8f}",
            "PX4_HOME_ALT": f"{self._origin.alt_m:.2f}",
        }
        return ["-d", "-i", str(self._instance), "-w", self._work, etc], environment

    def _parameter_script(self) -> str:
        given = self._firmware.parameters
        ours = {**_BASICS, **_COMPANION_PORT, "SIH_KDV": _drag_n_per_mps(self.uav)}
        parameters = {**ours, **given, **_field_parameters(self.uav), "MAV_SYS_ID": self._system}
        lines = ["alias uxrce_dds_client=true"]  # it would look for a ROS agent
        for name, value in parameters.items():
            on_failure = f" || echo {name} >> {_UNKNOWN_FILE}" if name in given and name not in ours else ""
            lines.append(f"param set {name} {value:.10g}{on_failure}")
        return "\n".join(lines) + "\n"

    def _link_script(self, station_port: int, companion_port: int) -> str:
        port = {**_COMPANION_PORT, **self._firmware.parameters}
        if (mode := _LINK_MODES.get(int(port["MAV_1_MODE"]))) is None:
            raise InputError(f"MAV_1_MODE must be one of {', '.join(map(str, _LINK_MODES))} in an exercise")
        companion = f"-m {mode} -r {int(port['MAV_1_RATE']) or 400_000}" + (" -f" if port["MAV_1_FORWARD"] else "")
        links = {station_port: "-m minimal -r 400000 -f", companion_port: companion}
        return "".join(f"mavlink start -t {LOOPBACK} -o {to} -u {free_port()} {how}\n" for to, how in links.items())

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


def _drag_n_per_mps(uav: Uav) -> float:
    """The stock airframe, of 1 kg, leans 39 degrees at 8 m/s. This gives it lean to spare at the field's top speed."""
    return min(1.0, 0.7 * _G_MPS2 * math.tan(math.radians(uav.max_bank_deg)) / uav.airspeed_mps.max)
