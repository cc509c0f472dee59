"""Where each aircraft's autopilot would return to, compared before flight.

Default settings send a whole fleet to one height over nearly one spot, and one lost link can start all the returns.
"""

from autopilot.firmware.arduplane import true_per_equivalent
from autopilot.stored import Stored, WingTuning
from planner import Position, Zone
from radio.messages import ReturnPlace, Status
from uav_agent.events import Command, Level, Notice
from uav_agent.field.schema import Field, Uav

RETURN_REMEDY = "give them different return heights (RTL_ALTITUDE, RTL_ALT or RTL_RETURN_ALT), or rally points"


def return_place(field: Field, uav: Uav, stored: Stored) -> ReturnPlace:
    """For a return from its start. A multirotor's height is the one that its parameter sets, which is the least."""
    start, tuning = uav.start.position, stored.tuning
    if not isinstance(tuning, WingTuning):
        return ReturnPlace(stored.return_place(Position(start.east_m, start.north_m, stored.home.up_m)), 0.0)
    centre = stored.return_place(start)
    return ReturnPlace(
        centre, abs(tuning.return_radius_m) * true_per_equivalent(field.field.origin.alt_m + centre.up_m) ** 2
    )


def returns_conflict(one: ReturnPlace, other: ReturnPlace, both_zones: Zone) -> bool:
    apart_m = one.centre.ground_distance_m(other.centre) - one.radius_m - other.radius_m
    return apart_m < both_zones.radius_m and abs(one.centre.up_m - other.centre.up_m) < both_zones.half_height_m


class ReturnCheck:
    def __init__(self, field: Field, uav: Uav) -> None:
        self.own: ReturnPlace | None = None
        self._field = field
        self._uav = uav
        self._zones = {one.id: one.zone for one in field.uav}
        self._warned_of: set[int] = set()

    def take(self, stored: Stored) -> None:
        self.own = return_place(self._field, self._uav, stored)

    def conflicts_with(self, status: Status) -> bool:
        both_zones = self._uav.zone + self._zones.get(status.sender, self._uav.zone)
        return bool(self.own and status.returns_to and returns_conflict(self.own, status.returns_to, both_zones))

    def hear(self, status: Status) -> list[Command]:
        """The pilot is told once, and again when the settings have been put right."""
        peer_id = status.sender
        if not (self.own and status.returns_to) or self.conflicts_with(status) == (peer_id in self._warned_of):
            return []
        self._warned_of ^= {peer_id}
        if peer_id not in self._warned_of:
            return [Notice(Level.INFO, "same-return", f"Our return is now clear of that of UAV {peer_id}", peer_id)]
        text = f"UAV {peer_id} returns to our place and height, {self.own.centre.up_m:.0f} m up: change one RTL height"
        return [Notice(Level.WARNING, "same-return", text, peer_id)]
