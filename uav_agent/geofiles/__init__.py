"""Fences, keep-out areas and routes in the files of other tools."""

from uav_agent.geofiles.model import Datum, GeoFile, Outline, Role, Route, Waypoint
from uav_agent.geofiles.read import read_geofile

__all__ = ["Datum", "GeoFile", "Outline", "Role", "Route", "Waypoint", "read_geofile"]
