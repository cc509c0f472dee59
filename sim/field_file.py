"""Writes a field as a file that loads back equal."""

from typing import Any

import msgspec
import tomli_w

from uav_agent.field import Field


def dump_field(field: Field) -> str:
    """Every default is written out, so the file means the same to a release whose defaults differ."""
    return tomli_w.dumps(_without_none(msgspec.to_builtins(field)))


def _without_none(value: Any) -> Any:
    """TOML has no null. Leaving such keys out is safe, because their default is None."""
    if isinstance(value, dict):
        return {key: _without_none(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple):
        return [_without_none(item) for item in value]
    return value
