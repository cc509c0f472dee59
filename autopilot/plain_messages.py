"""Unpacks the MAVLink messages that hold only numbers, which all telemetry does, ten times as fast as pymavlink.

The layouts are pymavlink's. The messages have its field names, and those of its methods that are used here.
"""

from functools import cache
from struct import Struct as Layout
from typing import Any, ClassVar

from msgspec import Struct, defstruct


class PlainMessage(Struct, gc=False):
    wire_id: ClassVar[int]
    wire_name: ClassVar[str]
    wire_bytes: bytes
    wire_sequence: int
    wire_system: int
    wire_component: int

    def get_type(self) -> str:
        return self.wire_name

    def get_msgId(self) -> int:
        return self.wire_id

    def get_msgbuf(self) -> bytes:
        return self.wire_bytes

    def get_seq(self) -> int:
        return self.wire_sequence

    def get_srcSystem(self) -> int:
        return self.wire_system

    def get_srcComponent(self) -> int:
        return self.wire_component


@cache
def plain_form(kind: Any) -> tuple[Any, Layout] | None:
    """The class and the payload's layout for one of pymavlink's classes. None if it has a text or an array."""
    if any(kind.array_lengths) or "char" in kind.fieldtypes:
        return None
    names = {"wire_id": kind.id, "wire_name": kind.msgname}
    return defstruct(kind.msgname, kind.ordered_fieldnames, bases=(PlainMessage,), namespace=names), kind.unpacker
