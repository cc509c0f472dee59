"""Which of the promise's assumptions had broken when two aircraft overlapped. docs/safety.md states them."""

from collections.abc import Collection

from radio.clearance_messages import Protection
from sim.record import FlightRecord
from uav_agent.events import Reserved
from uav_agent.field.schema import PilotEvent, RebootEvent

UNEXPLAINED = "unexplained"

_AFTERMATH_S = 20.0  # an aircraft that is cleared again may already be too near to keep apart
_UNPROTECTED = {
    Protection.JOINING: "safe start",
    Protection.UNCONFIRMED: "roll call",
    Protection.DIVERTED: "tracking",
    Protection.WIDENED: "tracking",
    Protection.EVADING: "no outsider",
}


def broken_assumption(record: FlightRecord, uav_ids: Collection[int], t_s: float) -> str:
    """Empty under a protocol that makes no promise."""
    if record.field.planner.protocol != "guarded":
        return ""
    for event in record.field.event:
        is_off = (
            isinstance(event, PilotEvent | RebootEvent) and event.at_s <= t_s <= event.at_s + event.for_s + _AFTERMATH_S
        )
        if is_off and event.uav in uav_ids:
            return "engaged: a pilot flew" if isinstance(event, PilotEvent) else "engaged: an agent was dead"
    lately = []
    newest: dict[int, Protection] = {}
    for entry in record.entries:
        if entry.uav_id in uav_ids and entry.t_s <= t_s and isinstance(entry.what, Reserved):
            if entry.t_s > t_s - _AFTERMATH_S and entry.uav_id in newest:
                lately.append(newest[entry.uav_id])
            newest[entry.uav_id] = entry.what.protection
    return next((_UNPROTECTED[why] for why in (*lately, *newest.values()) if why in _UNPROTECTED), UNEXPLAINED)
