"""CLAD-PP for your own programs: load a field, change it, fly it and read the results. See docs/scripting.md.

`cladpp.onboard` talks to the agent aboard an aircraft. It and the field functions work in the base install; flying
needs the `station` extra.
"""

import importlib
from typing import TYPE_CHECKING, Any

from planner import InputError, Position
from uav_agent.field import Field, load_field

if TYPE_CHECKING:
    from cladpp._exercise import Result, change, exercise
    from cladpp._fleet import Aircraft, Fleet
    from cladpp._sweep import Run, sweep

__all__ = [
    "Aircraft",
    "Field",
    "Fleet",
    "InputError",
    "Position",
    "Result",
    "Run",
    "change",
    "exercise",
    "load_field",
    "sweep",
]

_MODULES = {
    **dict.fromkeys(("Result", "change", "exercise"), "_exercise"),
    **dict.fromkeys(("Aircraft", "Fleet"), "_fleet"),
    **dict.fromkeys(("Run", "sweep"), "_sweep"),
}


def __getattr__(name: str) -> Any:
    """The simulator is imported on first use, because an aircraft's computer does not have its libraries."""
    if name not in _MODULES:
        raise AttributeError(f"module 'cladpp' has no attribute {name!r}")
    try:
        return getattr(importlib.import_module(f"cladpp.{_MODULES[name]}"), name)
    except ModuleNotFoundError as error:
        raise ModuleNotFoundError(
            f"cladpp.{name} needs {error.name}: install cladpp[station]", name=error.name
        ) from None


def __dir__() -> list[str]:
    return __all__
