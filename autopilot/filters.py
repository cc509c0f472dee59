"""Limits and lags for control loops. They run for every aircraft on every tick, where `min` and `max` are too slow."""

import math


def clamp(value: float, limit: float) -> float:
    return -limit if value < -limit else limit if value > limit else value


def within(value: float, least: float, most: float) -> float:
    return least if value < least else most if value > most else value


def lag(dt_s: float, time_constant_s: float) -> float:
    """The share of its error that a first-order lag closes in one step."""
    return -math.expm1(-dt_s / time_constant_s)
