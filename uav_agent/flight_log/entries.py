"""What a flight log holds. These types, and all that they refer to, are the stored format."""

from collections.abc import Sequence

from msgspec import Struct

from uav_agent.events import Command, Event, SavedState
from uav_agent.field import Field

FORMAT_VERSION = 2
START_SCHEMA = "cladpp.Start"
BATCH_SCHEMA = "cladpp.Batch"


class Start(Struct, frozen=True, kw_only=True):
    """An agent was made from these, and the fleet's key, which is never recorded."""

    format_version: int = FORMAT_VERSION
    software: str
    t_s: float
    uav_id: int
    seed: int
    saved: SavedState | None
    field: Field


class Step(Struct, frozen=True, omit_defaults=True, gc=False):
    """One event, and all that the agent answered."""

    event: Event
    commands: Sequence[Command] = ()


class Gap(Struct, frozen=True):
    """From `t_s` on, this many steps were lost because the disk did not take them."""

    t_s: float
    steps: int


class Batch(Struct, frozen=True, omit_defaults=True):
    """About a second of steps. A message for each would cost several times as much to write."""

    steps: list[Step]
    after: Gap | None = None


Entry = Start | Step | Gap
