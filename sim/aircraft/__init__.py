"""Airframes under a generic autopilot. They move only by their own dynamics, and know nothing of plans."""

from planner import Wind
from sim.aircraft.rotor import Rotor
from sim.aircraft.wing import Wing
from uav_agent.field.schema import Uav

__all__ = ["Aircraft", "Rotor", "Wing", "make_aircraft"]

Aircraft = Wing | Rotor


def make_aircraft(uav: Uav, wind: Wind) -> Aircraft:
    """At its start, in steady flight."""
    return Rotor(uav, wind) if uav.limits.hovers else Wing(uav, wind)
