"""An autopilot that runs in another process. The exercise relays the link between it and the daemon."""

import math

from autopilot.firmware import Unsupported, firmware_of
from autopilot.ports import Port
from autopilot.state import TrafficReport
from autopilot.wire import Message, Splitter, encoder, mavlink
from planner.airframe import GRAVITY_MPS2
from planner.errors import InputError
from planner.frame import Origin
from planner.geometry import Wind
from sim.mavlink import Line
from sim.mavlink.reports import send_traffic
from sim.processes.ground_station import GroundStation
from sim.processes.safety_pilot import SafetyPilot
from sim.processes.vehicle import Vehicle
from uav_agent.field.schema import Uav

_SETPOINTS = {mavlink.MAVLINK_MSG_ID_SET_ATTITUDE_TARGET, mavlink.MAVLINK_MSG_ID_SET_POSITION_TARGET_LOCAL_NED}
_WIND_EVERY_S = 0.25
_IGNORE_POSITION = 0x7


class AttachedVehicle(Vehicle):
    """Only an autopilot that is known to be simulated is given wind, armed and taken off.

    Anything else may have a propeller on it: there the exercise waits for a person to fly it up and hand it over.
    The daemon shares the ground station's `port`, unless the autopilot has a `companion` port for it.
    """

    def __init__(
        self, uav: Uav, origin: Origin, port: Port, system: int | None = None, companion: Port | None = None
    ) -> None:
        super().__init__(Line())
        self.uav, self.port, self.companion = uav, port, companion or port
        self.station = GroundStation(port.write, uav.id, system)
        self.safety_pilot = SafetyPilot(uav, self.station)
        self._origin = origin
        self._receiver = encoder(self.line.write, 255, mavlink.MAV_COMP_ID_ADSB)
        self._from_daemon = Splitter(_SETPOINTS)
        self._boot_s = 0.0
        self._utc_at_boot_s: float | None = None
        self._steered_s = -math.inf
        self._wind_at_s = 0.0

    @property
    def simulated(self) -> bool:
        """Only ArduPilot's own simulation sends SIM_STATE."""
        return "SIM_STATE" in self.station.newest

    @property
    def filenos(self) -> list[int]:
        numbers = {self.port.fileno(), self.companion.fileno(), self.line.fileno()}
        return [number for number in numbers if number is not None]

    @property
    def companion_url(self) -> str:
        return self.line.url + (f"?system={self.station.target[0]}" if self.station.target else "")

    @property
    def own_time_s(self) -> float | None:
        return None if self._utc_at_boot_s is None else self._utc_at_boot_s + self._boot_s

    @property
    def unsteered_s(self) -> float:
        return (self.own_time_s or 0.0) - self._steered_s

    @property
    def doing(self) -> str:
        if "HEARTBEAT" not in self.station.newest:
            return f"no heartbeat on {self.port.name}" + (f" ({self.port.trouble})" if self.port.trouble else "")
        if self.own_time_s is None:
            return "waiting for GPS time"
        doing = self.safety_pilot.doing if self.simulated else "waiting to be flown up and handed over"
        return doing + (f'; it last said "{self.station.texts[-1].text}"' if self.station.texts else "")

    def step(self, t_s: float, dt_s: float, wind: Wind, updraft_mps: float) -> None:
        self.station.step(dt_s, ask_for_reports=not self.steered)
        if not self.simulated or self.own_time_s is None:
            return
        if not self.station.is_px4 and self.station.t_s >= self._wind_at_s:
            self._wind_at_s = self.station.t_s + _WIND_EVERY_S
            self._blow(wind, updraft_mps)
        self.safety_pilot.step()

    def exchange(self) -> None:
        data = self.port.read()
        for message in self.station.receive(data):
            self._take(message)
        if data := data if self.companion is self.port else self.companion.read():
            self._pass_to_daemon(data)
        if data := self.line.read():
            self.companion.write(data)
            setpoints = self._from_daemon.feed(data)
            if any(
                sent.get_type() == "SET_ATTITUDE_TARGET" or not sent.type_mask & _IGNORE_POSITION for sent in setpoints
            ):
                self._steered_s = self.own_time_s or -math.inf

    def launch(self) -> None:
        self.safety_pilot.follow(self.safety_pilot.launch(self._origin.alt_m + self.uav.start.up_m))

    def pilot(self, heading_rad: float | None) -> None:
        if not self.simulated:
            raise InputError(f"uav {self.uav.id}: a pilot event needs a simulated autopilot, which this one is not")
        pilot = self.safety_pilot
        pilot.follow(pilot.hand_back() if heading_rad is None else pilot.fly_heading(heading_rad))

    def hand_over_again(self) -> None:
        if not self.safety_pilot.busy:
            self.safety_pilot.follow(self.safety_pilot.hand_over())

    def show_traffic(self, report: TrafficReport) -> None:
        send_traffic(self._receiver, self._origin, report)

    def close(self) -> None:
        self.port.close()
        self.companion.close()
        super().close()

    def _pass_to_daemon(self, data: bytes) -> None:
        self.line.write(data)

    def _take(self, message: Message) -> None:
        kind = message.get_type()
        if kind in ("GLOBAL_POSITION_INT", "SYSTEM_TIME"):
            self._boot_s = message.time_boot_ms / 1e3
        if kind == "HEARTBEAT":
            self._check_firmware(message)
        elif kind == "SYSTEM_TIME":
            self._take_time(message)
        elif kind == "SIM_STATE":  # it has no time of its own, but comes with the position, at the same rate
            self._note(message.lat_int, message.lon_int, message.alt)
            if self.track and (hud := self.station.newest.get("VFR_HUD")):
                attitude_deg = math.degrees(message.pitch), math.degrees(message.roll)
                load_g = -message.zacc / GRAVITY_MPS2
                self.ride.append((self.track[-1][0], load_g, *attitude_deg, hud.throttle, hud.airspeed))
        elif kind == "GLOBAL_POSITION_INT" and not self.simulated:
            self._note(message.lat, message.lon, message.alt / 1e3)

    def _take_time(self, told: Message) -> None:
        raw = self.station.newest.get("GPS_RAW_INT")
        if told.time_unix_usec and raw and raw.fix_type >= mavlink.GPS_FIX_TYPE_3D_FIX:
            self._utc_at_boot_s = told.time_unix_usec / 1e6 - told.time_boot_ms / 1e3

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

    def _blow(self, wind: Wind, updraft_mps: float) -> None:
        """ArduPilot's wind is a speed, a bearing and an elevation, the last two being where it comes from."""
        set_parameter = self.station.set_parameter
        set_parameter("SIM_WIND_TC", 0.1)  # or it would smooth the gusts away over 5 s
        set_parameter("SIM_WIND_T_ALT", 20)  # the height from which it blows at full strength
        set_parameter("SIM_WIND_SPD", math.hypot(wind.speed_mps, updraft_mps))
        set_parameter("SIM_WIND_DIR", math.degrees(math.atan2(-wind.east_mps, -wind.north_mps)) % 360)
        set_parameter("SIM_WIND_DIR_Z", math.degrees(math.atan2(updraft_mps, wind.speed_mps)))
