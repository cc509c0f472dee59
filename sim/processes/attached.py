"""An autopilot that runs elsewhere. The exercise holds the one link to it, and passes everything on to the daemon."""

import math

from autopilot.firmware import Unsupported, firmware_of
from autopilot.ports import Port
from autopilot.roster import Roster
from autopilot.state import TrafficReport
from autopilot.wire import Message, Splitter, encoder, mavlink
from planner.errors import InputError
from planner.frame import Origin
from planner.geometry import Wind
from sim.mavlink import Line
from sim.mavlink.reports import send_traffic
from sim.processes.crew import Crew
from sim.processes.vehicle import Vehicle
from uav_agent.field.schema import Uav

_SETPOINTS = {mavlink.MAVLINK_MSG_ID_SET_ATTITUDE_TARGET, mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_LOCAL_NED}
_RATES_HZ = {"GLOBAL_POSITION_INT": 10, "SIM_STATE": 10, "SYSTEM_TIME": 2, "GPS_RAW_INT": 2, "EKF_STATUS_REPORT": 1}
_READ = {getattr(mavlink, f"MAVLINK_MSG_ID_{name}") for name in (*_RATES_HZ, "HEARTBEAT", "STATUSTEXT")}
_WIND_EVERY_S = 0.25
_IGNORE_POSITION = 0x7


class AttachedVehicle(Vehicle):
    """Only ArduPilot's own simulation, known by its SIM_STATE, is given wind, armed and taken off.

    Anything else may have a propeller on it: there the exercise waits for a person to fly it up and hand it over.
    """

    def __init__(self, uav: Uav, origin: Origin, port: Port, system: int | None = None) -> None:
        super().__init__(Line())
        self.uav, self.port = uav, port
        self.newest: dict[str, Message] = {}
        self._origin = origin
        self._roster = Roster(uav.id, system)
        self._station = encoder(port.write, 255, mavlink.MAV_COMP_ID_MISSIONPLANNER)
        self._receiver = encoder(self.line.write, 255, mavlink.MAV_COMP_ID_ADSB)
        self._from_autopilot, self._from_daemon = Splitter(_READ), Splitter(_SETPOINTS)
        self._crew: Crew | None = None
        self._launched = False
        self._utc_at_boot_s: float | None = None
        self._steered_s = -math.inf
        self._t_s = self._beat_at_s = self._wind_at_s = 0.0
        self._told: dict[str, float] = {}

    @property
    def filenos(self) -> list[int]:
        return [number for number in (self.port.fileno(), self.line.fileno()) if number is not None]

    @property
    def companion_url(self) -> str:
        return self.line.url + (f"?system={self._roster.chosen[0]}" if self._roster.chosen else "")

    @property
    def own_time_s(self) -> float | None:
        fix = self.newest.get("GLOBAL_POSITION_INT")
        return None if fix is None or self._utc_at_boot_s is None else self._utc_at_boot_s + fix.time_boot_ms / 1e3

    @property
    def unsteered_s(self) -> float:
        return (self.own_time_s or 0.0) - self._steered_s

    @property
    def doing(self) -> str:
        if "HEARTBEAT" not in self.newest:
            return f"no heartbeat on {self.port.name}" + (f" ({self.port.trouble})" if self.port.trouble else "")
        if self.own_time_s is None:
            return "waiting for GPS time"
        doing = self._crew.doing if self._crew else "waiting to be flown up and put in its guided mode"
        return doing + (f'; it last said "{said.text}"' if (said := self.newest.get("STATUSTEXT")) else "")

    def step(self, t_s: float, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        self._t_s += dt_s
        if self._t_s >= self._beat_at_s:
            self._beat_at_s = self._t_s + 1
            self._station.heartbeat_send(mavlink.MAV_TYPE_GCS, mavlink.MAV_AUTOPILOT_INVALID, 0, 0, 0)
            self._ask_for_reports()
        if "SIM_STATE" not in self.newest or self.own_time_s is None or self._roster.chosen is None:
            return
        if self._t_s >= self._wind_at_s:
            self._wind_at_s = self._t_s + _WIND_EVERY_S
            self._blow(wind, updraft_mps)
        if self._launched and self._crew is None:
            fix = self.newest["GLOBAL_POSITION_INT"]
            climb_m = self._origin.alt_m + self.uav.start.up_m - (self.newest["SIM_STATE"].alt - fix.relative_alt / 1e3)
            if not self.uav.limits.hovers:
                self.set_parameter("TKOFF_ALT", climb_m)
            self._crew = Crew(self.uav, self._station, self._roster.chosen, self.newest, climb_m)
        if self._crew:
            self._crew.step(self._t_s)

    def exchange(self) -> None:
        if data := self.port.read():
            self.line.write(data)
            for message in self._from_autopilot.feed(data):
                self._take(message)
        if data := self.line.read():
            self.port.write(data)
            setpoints = self._from_daemon.feed(data)
            if any(
                sent.get_type() == "SET_ATTITUDE_TARGET" or not sent.type_mask & _IGNORE_POSITION for sent in setpoints
            ):
                self._steered_s = self.own_time_s or -math.inf

    def launch(self) -> None:
        self._launched = True

    def pilot(self, heading_rad: float | None) -> None:
        if self._crew is None:
            raise InputError(
                f"uav {self.uav.id}: a pilot event needs ArduPilot's simulation, which its autopilot is not"
            )
        self._crew.pilot(heading_rad)

    def show_traffic(self, report: TrafficReport) -> None:
        send_traffic(self._receiver, self._origin, report)

    def close(self) -> None:
        self.port.close()
        super().close()

    def set_parameter(self, name: str, value: float) -> None:
        if self._roster.chosen and self._told.get(name) != value:
            self._told[name] = value
            self._station.param_set_send(*self._roster.chosen, name.encode(), value, mavlink.MAV_PARAM_TYPE_REAL32)

    def _take(self, message: Message) -> None:
        kind = message.get_type()
        if kind == "HEARTBEAT":
            self._roster.heard(message, self._t_s)
        if (message.get_srcSystem(), message.get_srcComponent()) != self._roster.chosen:
            return
        self.newest[kind] = message
        if kind == "HEARTBEAT":
            self._roster.settled = True
            self._check_firmware(message)
        elif kind == "SYSTEM_TIME" and message.time_unix_usec and (raw := self.newest.get("GPS_RAW_INT")):
            if raw.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX:
                self._utc_at_boot_s = message.time_unix_usec / 1e6 - message.time_boot_ms / 1e3
        elif kind == "SIM_STATE":  # it has no time of its own, but comes with the position, at the same rate
            self._note(message.lat_int, message.lon_int, message.alt)
        elif kind == "GLOBAL_POSITION_INT" and "SIM_STATE" not in self.newest:
            self._note(message.lat, message.lon, message.alt / 1e3)

    def _check_firmware(self, heartbeat: Message) -> None:
        try:
            firmware_of(heartbeat, self.uav.limits)
        except Unsupported as reason:
            raise InputError(f"uav {self.uav.id}: {reason}") from None

    def _note(self, lat_e7: int, lon_e7: int, alt_m: float) -> None:
        t_s = self.own_time_s
        if t_s is not None and (not self.track or t_s > self.track[-1][0]):
            east_m, north_m = self._origin.to_east_north_m(lat_e7 / 1e7, lon_e7 / 1e7)
            self.track.append((t_s, float(east_m), float(north_m), alt_m - self._origin.alt_m))

    def _ask_for_reports(self) -> None:
        if self._roster.chosen is None or self.steered:
            return
        for name, hz in _RATES_HZ.items():
            asked = getattr(mavlink, f"MAVLINK_MSG_ID_{name}"), 1e6 / hz, 0, 0, 0, 0, 0
            self._station.command_long_send(*self._roster.chosen, mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, 0, *asked)

    def _blow(self, wind: Wind, updraft_mps: float) -> None:
        """ArduPilot's wind is a speed, a bearing and an elevation, the last two being where it comes from."""
        self.set_parameter("SIM_WIND_TC", 0.1)  # or it would smooth the gusts away over 5 s
        self.set_parameter("SIM_WIND_T_ALT", 20)  # the height from which it blows at full strength
        self.set_parameter("SIM_WIND_SPD", math.hypot(wind.speed_mps, updraft_mps))
        self.set_parameter("SIM_WIND_DIR", math.degrees(math.atan2(-wind.east_mps, -wind.north_mps)) % 360)
        self.set_parameter("SIM_WIND_DIR_Z", math.degrees(math.atan2(updraft_mps, wind.speed_mps)))
