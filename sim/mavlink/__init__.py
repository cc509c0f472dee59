"""Simulated autopilots that speak real MAVLink, with the quirks and time-outs of the firmware that they stand for."""

from sim.mavlink.autopilot import SimulatedAutopilot
from sim.mavlink.line import Line
from sim.mavlink.models import make_autopilot
from sim.mavlink.server import Server, serve

__all__ = ["Line", "Server", "SimulatedAutopilot", "make_autopilot", "serve"]
