"""Missions as an autopilot stores them. An item is written as its command and its seven parameters."""

from autopilot.settings.navigation import arducopter_navigation, arduplane_navigation
from autopilot.stored import MissionItem, Stored
from planner import Position
from tests.fields import ORIGIN
from uav_agent.geofiles.mission_items import PLACES, MavCmd

HOME = Position(0.0, 0.0, 0.0)
ABOVE_HOME = 3
NO_PLACE = 2  # PX4 refuses a command in any other frame


def fly_to(east_m, north_m, up_m=100, *params, command=MavCmd.WAYPOINT, origin=ORIGIN):
    return (command, *(*params, 0, 0, 0, 0)[:4], *map(float, origin.to_lat_lon(east_m, north_m)), up_m)


def do(command, *params):
    return (command, *(*params, 0, 0, 0, 0, 0, 0, 0)[:7])


def numbered(*items):
    """From 1, as on ArduPilot."""
    made = []
    for seq, (command, *params, x, y, z) in enumerate(items, 1):
        scale, frame = (1e7, ABOVE_HOME) if command in PLACES else (1, NO_PLACE)
        made.append(
            MissionItem(seq, int(command), frame, *map(float, params), round(x * scale), round(y * scale), float(z))
        )
    return tuple(made)


def stored(*items, home=HOME, wing=None, **parameters):
    """An ArduCopter's, or with the `wing`'s airframe an ArduPlane's."""
    tuning, rule = arduplane_navigation(parameters, wing, ()) if wing else arducopter_navigation(parameters, home, ())
    return Stored(items=numbered(*items), home=home, tuning=tuning, returns=rule)
