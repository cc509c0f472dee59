"""PX4's ULog files."""

import contextlib
import io
import struct
from pathlib import Path
from typing import Any

import numpy as np
from pyulog import ULog

from planner.errors import InputError
from sim.record import Floats
from station.logs.clean import steady_clock
from station.logs.flight import CUT, FIX_3D, ROTORCRAFT, Recording

MAGIC = b"ULog\x01\x12\x35"
_MESSAGE_HEADER_BYTES = 3
_FUSED = "vehicle_global_position"
_RECEIVERS = ("vehicle_gps_position", "vehicle_gnss", "sensor_gps", "sensor_gnss")  # the selected receiver comes first
_PLACE_FIELDS = (("latitude", "longitude", "altitude_msl"), ("latitude_deg", "longitude_deg", "altitude_msl_m"))
_OLD_PLACE_FIELDS = ("lat", "lon", "alt")
_NESTED = "receiver."


class _StrictReader(io.BufferedReader):
    """Raises struct.error at a short read, which stops pyulog.

    Otherwise pyulog ignores a cut in silence, and loops for ever on a damaged header.
    """

    cut = False

    def read(self, size: int | None = -1, /) -> bytes:
        data = super().read(size)
        if size and len(data) < size and (data or size != _MESSAGE_HEADER_BYTES):
            self.cut = True
            raise struct.error
        return data


def read_ulog(path: Path) -> tuple[list[Recording], list[str]]:
    with _StrictReader(io.FileIO(path)) as file, contextlib.redirect_stdout(io.StringIO()):
        try:
            log = ULog(file, [_FUSED, *_RECEIVERS])
        except Exception as error:  # pyulog can raise any exception on a damaged file
            cause = "is cut short before its first position" if file.cut else error
            raise InputError(f"{path}: cannot be read as a ULog: {cause}") from None
    notes = [CUT] if file.cut else []
    if log.file_corruption:
        notes.append("damaged parts of the log were passed over")

    fused = next((topic.data for topic in log.data_list if topic.name == _FUSED), None)
    receivers = [_receiver(topic.data) for name in _RECEIVERS for topic in log.data_list if topic.name == name]
    try:
        gps = max(receivers, key=lambda data: (data["fix_type"] >= FIX_3D).any(), default=None)
        recording = Recording(
            fused=np.empty((0, 4)) if fused is None else _places(fused),
            gps=np.empty((0, 5)) if gps is None else np.column_stack([_places(gps), gps["fix_type"]]),
            clock=np.empty((0, 2)) if gps is None else _clock(gps),
            system=int(log.initial_parameters.get("MAV_SYS_ID", 0)) or None,
            hovers=log.initial_parameters.get("MAV_TYPE") in ROTORCRAFT,
            firmware=f"PX4 {log.get_version_info_str() or ''}".strip(),
        )
    except KeyError as error:
        raise InputError(f"{path}: its position topics have no field {error}") from None
    return [recording], notes


def _receiver(data: dict[str, Any]) -> dict[str, Any]:
    """`vehicle_gnss` holds the receiver's own report, whose time stamp is the one that its UTC refers to."""
    return data | {name.removeprefix(_NESTED): column for name, column in data.items() if name.startswith(_NESTED)}


def _places(data: dict[str, Any]) -> Floats:
    """Since PX4 1.15 a receiver's position is in degrees and metres. Before, it was in 1e-7 degrees and millimetres."""
    names = next((names for names in _PLACE_FIELDS if names[0] in data), _OLD_PLACE_FIELDS)
    scales = (1e7, 1e7, 1e3) if data[names[0]].dtype.kind == "i" else (1, 1, 1)
    return np.column_stack([data["timestamp"] / 1e6, *(data[n] / s for n, s in zip(names, scales, strict=True))])


def _clock(gps: dict[str, Any]) -> Floats:
    own_s = gps["timestamp"] / 1e6 + gps.get("timestamp_time_relative", 0) / 1e6
    utc_s = gps.get("time_utc_usec", np.zeros(len(own_s))) / 1e6
    return steady_clock(np.column_stack([own_s, utc_s])[(gps["fix_type"] >= FIX_3D) & (utc_s > 1e9)])
