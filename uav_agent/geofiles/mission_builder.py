"""Writes another vendor's route as MAVLink mission items, so that every route is interpreted in one way."""

from collections import defaultdict

from uav_agent.geofiles.mission import DATUM_OF_FRAME, interpret
from uav_agent.geofiles.mission_items import Item, MavCmd
from uav_agent.geofiles.model import Datum, GeoFile, LatLon, check_count, listed

_NO_PLACE_FRAME = 2  # MAV_FRAME_MISSION
_MOUNT_CONTROL = 205
_TRIGGER_BY_DISTANCE = 206
_START_PHOTOS = 2000
_STOP_PHOTOS = 2001
_START_VIDEO = 2500
_STOP_VIDEO = 2501
_GROUND_SPEED = 1
_OWN_SPEED = -2
_UNCHANGED = -1


class MissionBuilder:
    """Each method adds to the newest waypoint, which messages find by `label`."""

    def __init__(self, kind: str) -> None:
        self.found = GeoFile(kind)
        self.label = ""
        self._items: list[Item] = []
        self._speed_mps = 0.0
        self._photos = (0.0, 0.0)
        self._losses: dict[str, dict[str, None]] = defaultdict(dict)

    def waypoint(self, label: str, place: LatLon, height_m: float, datum: Datum, accept_m: float = 0.0) -> None:
        self.label = label
        frame = next(frame for frame, meaning in DATUM_OF_FRAME.items() if meaning is datum)
        self._add(MavCmd.WAYPOINT, 0, accept_m, 0, 0, *place, height_m, frame=frame)

    def speed(self, speed_mps: float) -> None:
        """Over the ground, from here on. 0 is the aircraft's own cruise."""
        if speed_mps != self._speed_mps:
            self._speed_mps = speed_mps
            self._add(MavCmd.DO_CHANGE_SPEED, _GROUND_SPEED, speed_mps or _OWN_SPEED, _UNCHANGED)

    def wait(self, wait_s: float) -> None:
        if wait_s > 0:
            self._add(MavCmd.NAV_DELAY, wait_s)

    def photo(self) -> None:
        self._add(_START_PHOTOS, 0, 0, 1)

    def photos(self, every_m: float = 0.0, every_s: float = 0.0) -> None:
        """From here on. With neither interval, they stop."""
        if every_m != self._photos[0]:
            self._add(_TRIGGER_BY_DISTANCE, every_m)
        if every_s != self._photos[1]:
            self._add(_START_PHOTOS if every_s else _STOP_PHOTOS, 0, every_s)
        self._photos = (every_m, every_s)

    def video(self, on: bool) -> None:
        self._add(_START_VIDEO if on else _STOP_VIDEO)

    def tilt_camera(self, pitch_deg: float) -> None:
        self._add(_MOUNT_CONTROL, pitch_deg)

    def leave_out(self, loss: str) -> None:
        self._losses[loss][self.label] = None

    def finish(self) -> GeoFile:
        self.photos()
        interpret(self._items, self.found)
        self.found.route_notes += [f"{listed(list(labels), 3)}: {loss}" for loss, labels in self._losses.items()]
        return self.found

    def _add(self, command: int, *params: float, frame: int = _NO_PLACE_FRAME) -> None:
        check_count(len(self._items))
        self._items.append(
            Item(self.label, command, frame, (*params, *[0.0] * (7 - len(params))), len(self._items) + 1)
        )
