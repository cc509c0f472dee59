"""Exercises in which each aircraft has a real daemon, on simulated or real autopilot firmware."""

from sim.processes.errors import ExerciseFailed
from sim.processes.exercise import fly_processes
from sim.processes.firmware import FirmwareBinary, caveats

__all__ = ["ExerciseFailed", "FirmwareBinary", "caveats", "fly_processes"]
