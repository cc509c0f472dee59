"""What a station is started with."""

from collections.abc import Mapping
from dataclasses import dataclass
from dataclasses import field as default
from pathlib import Path
from typing import TYPE_CHECKING

from sim.record import Track
from station.tiles import Tiles
from uav_agent.field import Field
from uav_agent.keys import OPEN_KEY

if TYPE_CHECKING:  # it needs pseudo-terminals, which Windows lacks
    from station.live.rehearsal import Rehearsal


@dataclass(frozen=True)
class StationSetup:
    field: Field
    out_dir: Path  # each exercise gets a directory of its own in it
    radio_url: str | None = None
    key: bytes = OPEN_KEY
    speedup: float = 1.0
    seed: int = 1
    elsewhere: frozenset[int] = frozenset()  # virtual aircraft that another station flies
    intruder_tracks: Mapping[int, Track] = default(default_factory=dict)
    signing_key: bytes | None = None  # the autopilots', for a radio that goes through them
    tiles: Tiles | None = None
    rehearsal: "Rehearsal | None" = None  # its aircraft stand in for the real ones

    @property
    def local_ids(self) -> set[int]:
        """The aircraft that this station flies: with no radio, all of them."""
        if self.radio_url is None:
            return {uav.id for uav in self.field.uav}
        return {uav.id for uav in self.field.uav if uav.role == "virtual"} - self.elsewhere

    @property
    def time_sources(self) -> set[int]:
        """Whose clocks the station follows: the real aircraft, or else remote ones with lower ids than all of ours."""
        remote = [uav for uav in self.field.uav if uav.id not in self.local_ids]
        real = {uav.id for uav in remote if uav.role != "virtual"}
        return real or {uav.id for uav in remote if all(uav.id < own for own in self.local_ids)}
