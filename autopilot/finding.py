"""One row of the preflight table."""

from msgspec import Struct


class Finding(Struct, frozen=True):
    """`remedy` says what to change; it matters only where the row is not `ok`."""

    item: str
    ok: bool
    found: str
    remedy: str = ""
