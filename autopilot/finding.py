"""One row of the preflight table."""

from msgspec import Struct


class Finding(Struct, frozen=True):
    """A row that is not `ok` fails the check. One that `warns` is worth reading, but stops no flight.

    `remedy` says what to change; it is shown only for those two.
    """

    item: str
    ok: bool
    found: str
    remedy: str = ""
    warns: bool = False


def advice(item: str, good: bool, found: str, remedy: str) -> Finding:
    """A row that warns unless `good`, and never fails."""
    return Finding(item, True, found, remedy, warns=not good)
