"""The choice of simulated autopilot."""

import random

from planner.frame import Origin
from planner.geometry import CALM, Wind
from sim.mavlink.autopilot import SimulatedAutopilot
from sim.mavlink.copter import SimulatedArduCopter, SimulatedPx4
from sim.mavlink.plane import SimulatedArduPlane
from uav_agent.field.schema import Uav

_MODELS: dict[str, type[SimulatedAutopilot]] = {
    "arduplane": SimulatedArduPlane,
    "arducopter": SimulatedArduCopter,
    "px4": SimulatedPx4,
}


def make_autopilot(
    uav: Uav, origin: Origin, utc_s: float, wind: Wind = CALM, seed: int = 0, model: str | None = None
) -> SimulatedAutopilot:
    """`model` is "arduplane", "arducopter" or "px4"; by default, the ArduPilot firmware that suits the airframe."""
    model = model or ("arducopter" if uav.limits.hovers else "arduplane")
    return _MODELS[model](uav, origin, utc_s, wind, random.Random(f"{seed} autopilot {uav.id}"))
