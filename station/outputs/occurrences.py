"""Events that no agent reported: scripted faults, overlaps, and exits from the airspace."""

from collections.abc import Iterator, Sequence

from planner import Position
from sim.measures import airspace_exits
from sim.record import FlightRecord
from sim.separation import Overlap
from station.wording import Names
from uav_agent.events import Level
from uav_agent.field import schema
from uav_agent.field.rules import why_outside

Occurrence = tuple[float, int, Level, str]  # when, whose, how grave, and what

_MOST_OF_A_KIND = 500


def occurrences(record: FlightRecord, overlaps: Sequence[Overlap], names: Names) -> Iterator[Occurrence]:
    for event in record.field.event:
        if event.at_s <= record.duration_s and (text := fault_text(event, names)):
            yield event.at_s, event.uav, Level.WARNING, f"Injected fault: {text}"
    for overlap in overlaps[:_MOST_OF_A_KIND]:
        closest, lasted_s = overlap.closest, overlap.until_s - overlap.from_s
        pair = " and ".join(names[uav_id] for uav_id in closest.uav_ids)
        how = f"{closest.horizontal_m:.0f} m across and {closest.vertical_m:.0f} m in height"
        yield (
            overlap.from_s,
            closest.uav_ids[0],
            Level.ALARM,
            f"ZONES OVERLAP: {pair}, for {lasted_s:.1f} s, down to {how}",
        )
    for left in airspace_exits(record)[:_MOST_OF_A_KIND]:
        where = why_outside(record.field.field, Position(*left.worst_place))
        yield left.from_s, left.uav_id, Level.ALARM, f"{names[left.uav_id]} LEFT THE AIRSPACE; at worst, {where}"
        if left.back_s is not None:
            yield left.back_s, left.uav_id, Level.INFO, f"{names[left.uav_id]} is back in the airspace"


def fault_text(event: schema.FieldEvent, names: Names) -> str | None:
    """None for a task, which is no fault."""
    name = names[event.uav]
    match event:
        case schema.GustEvent():
            text = f"{name} meets a gust of {event.speed_mps:g} m/s"
        case schema.RadioOffEvent():
            text = f"{name} has its radio off"
        case schema.OneWayEvent():
            text = f"{name} does not hear {', '.join(names[uav_id] for uav_id in event.deaf_to)}"
        case schema.PartitionEvent():
            text = f"the radio cuts off {', '.join(names[uav_id] for uav_id in (event.uav, *event.along_with))}"
        case schema.RebootEvent():
            text = f"the agent of {name} is dead"
        case schema.PilotEvent():
            text = f"a pilot flies {name}"
        case schema.LeaveEvent():
            return f"{name} vanishes with no goodbye"
        case _:
            return None
    return f"{text} for {event.for_s:g} s"
