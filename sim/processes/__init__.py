"""Exercises in which each aircraft has a real daemon, on simulated or real autopilot firmware."""

from sim.processes.errors import ExerciseFailed
from sim.processes.exercise import fly_processes

__all__ = ["ExerciseFailed", "fly_processes"]
