"""tracks.csv: every position of every aircraft, one aircraft after another."""

from pathlib import Path

import numpy as np

from sim.record import FlightRecord

_HEADER = "t_s,uav,east_m,north_m,up_m,lat,lon,alt_m\n"
_ROWS_AT_ONCE = 20_000  # one format call for many rows is several times quicker than a call for each


def write_tracks_csv(record: FlightRecord, path: Path) -> None:
    origin = record.field.field.origin
    with path.open("w", encoding="ascii", newline="") as file:
        file.write(_HEADER)
        for uav_id, track in sorted((record.tracks | record.intruder_tracks).items()):
            row = f"%.3f,{uav_id},%.2f,%.2f,%.2f,%.7f,%.7f,%.2f\n"
            for first in range(0, len(track), _ROWS_AT_ONCE):
                part = track[first : first + _ROWS_AT_ONCE]
                place = part[:, 1:].round(2) + 0.0  # adding zero turns -0.0 into 0.0
                lat, lon = origin.to_lat_lon(place[:, 0], place[:, 1])
                table = np.column_stack([part[:, 0], place, lat, lon, place[:, 2] + origin.alt_m])
                file.write(row * len(table) % tuple(table.ravel().tolist()))
