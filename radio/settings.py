"""What a field file says of its radios, and the presets that describe real ones."""

from typing import Annotated, Literal

from msgspec import Meta, Struct

from radio.messages import MAX_FRAME_BYTES

Share = Annotated[float, Meta(ge=0, le=1)]
Preset = Literal["xbee-s2c", "xbee3", "digimesh", "xbee-900hp", "xbee-sx868", "rfd900-multipoint", "lora", "wifi"]


class RadioSettings(Struct, frozen=True, forbid_unknown_fields=True):
    capacity_bytes_per_s: Annotated[float, Meta(ge=100, le=1e9)] = 5000.0
    max_payload_bytes: Annotated[int, Meta(ge=65, le=65_535)] = 65
    overhead_bytes: Annotated[int, Meta(ge=0, le=1000)] = 18  # what the link adds to each frame
    latency_s: Annotated[float, Meta(ge=0, le=3)] = 0.05
    jitter_s: Annotated[float, Meta(ge=0, le=3)] = 0.0  # extra delay of up to this, which reorders frames
    loss: Share = 0.0  # on top of collisions
    burst_s: Annotated[float, Meta(ge=0, le=60)] = 0.0
    repeat: Share = 0.0  # the share of frames that arrive twice
    range_m: Annotated[float, Meta(gt=0)] | None = None
    preset: Preset | None = None  # the loader has filled in its keys
    air_bytes_per_s: Annotated[float, Meta(ge=100, le=1e9)] | None = None  # the RF rate, if above the capacity
    sense_range_m: Annotated[float, Meta(ge=0)] = 0.0  # a radio waits for a sender that is this near
    backoff_exponent: Annotated[int, Meta(ge=0, le=5)] = 0  # an XBee's RN
    capture_db: Annotated[float, Meta(gt=0, le=60)] | None = None  # a frame this much stronger survives an overlap
    collisions: bool = True  # False for radios that share out the air among themselves
    schedule: Literal["slots", "random"] = "slots"
    relay_share: Annotated[float, Meta(ge=0, le=0.5)] = 0.25  # of the capacity, for the whole fleet; 0 is no relaying

    def carry_s(self, frame_bytes: int = MAX_FRAME_BYTES) -> float:
        """How much of the channel's capacity a frame takes."""
        return (frame_bytes + self.overhead_bytes) / self.capacity_bytes_per_s

    def air_s(self, frame_bytes: int = MAX_FRAME_BYTES) -> float:
        """How long a frame is on the air, where another can spoil it."""
        return (frame_bytes + self.overhead_bytes) / max(self.air_bytes_per_s or 0.0, self.capacity_bytes_per_s)


# docs/radio-channel.md says where each figure comes from. None was measured on a real radio.
_IEEE_802_15_4: dict[str, float] = {
    "air_bytes_per_s": 31_250,
    "overhead_bytes": 26,
    "latency_s": 0.01,
    "capture_db": 10,
}
PRESETS: dict[Preset, dict[str, float]] = {
    "xbee-s2c": _IEEE_802_15_4 | {"capacity_bytes_per_s": 9000, "sense_range_m": 4},
    "xbee3": _IEEE_802_15_4 | {"capacity_bytes_per_s": 9000, "sense_range_m": 44},
    "digimesh": _IEEE_802_15_4 | {"capacity_bytes_per_s": 3400, "overhead_bytes": 44, "latency_s": 0.02},
    "xbee-900hp": {"capacity_bytes_per_s": 9000, "air_bytes_per_s": 25_000, "overhead_bytes": 44, "capture_db": 10},
    "xbee-sx868": {"capacity_bytes_per_s": 4300, "overhead_bytes": 44, "latency_s": 0.07, "capture_db": 10},
    "rfd900-multipoint": {"capacity_bytes_per_s": 3000, "latency_s": 0.1, "jitter_s": 0.3, "collisions": False},
    "lora": {"capacity_bytes_per_s": 2700, "latency_s": 0.02, "capture_db": 10},
    "wifi": {"capacity_bytes_per_s": 100_000, "overhead_bytes": 90, "latency_s": 0.01, "sense_range_m": 300},
}
