"""What happened in a flight, whether simulated, live or replayed. Every output is made from this."""

import dataclasses
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from uav_agent.events import Adopted, Learned, Notice, Reserved
from uav_agent.field import Field

Floats = NDArray[np.float64]
Track = Floats  # rows of (t_s, east_m, north_m, up_m), in order of time

FIRST_INTRUDER_ID = 10_001
TRACK_GAP_S = 5.0  # a track is not interpolated across a longer gap


def stretches(track: Track | None, gap_s: float = TRACK_GAP_S) -> list[Track]:
    """The unbroken parts of a track. None of them is empty."""
    if track is None or not len(track):
        return []
    return np.split(track, np.flatnonzero(np.diff(track[:, 0]) > gap_s) + 1)


def speeds_mps(track: Track) -> Floats:
    """Over the ground, at each row, averaged over about two seconds."""
    t_s = track[:, 0]
    before_s, after_s = np.maximum(t_s - 1, t_s[0]), np.minimum(t_s + 1, t_s[-1])
    east_m, north_m = (np.interp(after_s, t_s, track[:, k]) - np.interp(before_s, t_s, track[:, k]) for k in (1, 2))
    return np.asarray(np.hypot(east_m, north_m) / np.maximum(after_s - before_s, 1e-3))


def nearest_indices(values: Floats, ascending: Floats) -> NDArray[np.intp]:
    """For each of `values`, the index of the nearest entry of `ascending`."""
    return np.asarray(np.rint(np.interp(values, ascending, np.arange(len(ascending))))).astype(int)


@dataclass(frozen=True)
class Entry:
    """Something that one aircraft's agent decided, learned or said."""

    t_s: float
    uav_id: int
    what: Adopted | Reserved | Learned | Notice


@dataclass
class FlightRecord:
    """Times count from `epoch_s`, the UTC time of the start; those inside an Entry's `what` are UTC themselves."""

    field: Field
    epoch_s: float
    duration_s: float
    seed: int | None = None
    tracks: dict[int, Track] = dataclasses.field(default_factory=dict)
    intruder_tracks: dict[int, Track] = dataclasses.field(default_factory=dict)  # from FIRST_INTRUDER_ID on
    entries: list[Entry] = dataclasses.field(default_factory=list)
    frames: list[tuple[float, int, int]] = dataclasses.field(default_factory=list)  # (t_s, sender, payload bytes)
    overheard_ids: frozenset[int] = dataclasses.field(default=frozenset(), kw_only=True)  # known by their frames alone
    collided_s: list[float] | None = None  # when each frame that collided was sent; only a simulated channel knows
    relayed_s: list[float] = dataclasses.field(default_factory=list)  # when each relayed copy was sent

    def counted_from(self, zero_s: float) -> "FlightRecord":
        """The same flight, with time 0 moved to `zero_s`. The field's events are not moved."""
        shift = np.array([zero_s, 0, 0, 0])
        return dataclasses.replace(
            self,
            epoch_s=self.epoch_s + zero_s,
            duration_s=self.duration_s - zero_s,
            tracks={uav_id: track - shift for uav_id, track in sorted(self.tracks.items())},
            intruder_tracks={number: track - shift for number, track in self.intruder_tracks.items()},
            entries=[dataclasses.replace(entry, t_s=entry.t_s - zero_s) for entry in self.entries],
            frames=[(t_s - zero_s, sender, size) for t_s, sender, size in self.frames],
            collided_s=self.collided_s and [t_s - zero_s for t_s in self.collided_s],
            relayed_s=[t_s - zero_s for t_s in self.relayed_s],
        )

    def since_start(self) -> "FlightRecord":
        """Drops the tracks and frames from before time 0. Entries stay: an earlier plan may still be in use."""
        return dataclasses.replace(
            self,
            tracks={uav_id: track[track[:, 0] >= 0] for uav_id, track in self.tracks.items()},
            frames=[frame for frame in self.frames if frame[0] >= 0],
            collided_s=self.collided_s and [t_s for t_s in self.collided_s if t_s >= 0],
            relayed_s=[t_s for t_s in self.relayed_s if t_s >= 0],
        )
