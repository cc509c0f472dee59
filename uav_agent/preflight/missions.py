"""The preflight rows on what the autopilot has stored: its mission, and where it would return to."""

import contextlib
from collections.abc import Iterable, Iterator

from autopilot.finding import Finding, advice
from autopilot.mission_reader import MissionReader
from planner.errors import InputError
from radio.authentication import Authenticator
from radio.frames import BadFrame, decode, is_status
from radio.messages import Status
from uav_agent.agent.returns import RETURN_REMEDY, ReturnCheck
from uav_agent.field.autopilot_mission import stored_mission, with_mission
from uav_agent.field.schema import Field, Uav


def mission_findings(reader: MissionReader, field: Field, uav: Uav) -> Iterator[Finding]:
    if not uav.route_from_autopilot:
        return
    if reader.stored is None:
        cause = reader.failure or ("the autopilot has no home yet" if reader.done else "it has not all come yet")
        yield Finding("mission", False, f"not read: {cause}", "wait for a GPS fix and for any upload to end")
        return
    try:
        flying, notes = with_mission(uav, field.field, stored_mission(reader.stored, field.field.origin))
    except InputError as error:
        yield Finding("mission", False, str(error), "upload a mission that lies in the field's airspace")
        return
    yield Finding("mission", True, f"{len(flying.waypoints)} waypoint(s), read from the autopilot")
    for note in notes:
        yield advice("mission item", False, note, "change the mission, if that matters")


def return_findings(
    reader: MissionReader, frames: Iterable[bytes], authenticator: Authenticator, now_s: float, field: Field, uav: Uav
) -> Iterator[Finding]:
    if reader.stored is None:
        return
    check, conflicts = ReturnCheck(field, uav), {}
    check.take(reader.stored)
    for frame in filter(is_status, frames):
        with contextlib.suppress(BadFrame):  # another row counts these
            status = decode(frame, authenticator, now_s)
            if isinstance(status, Status) and status.returns_to and status.sender != uav.id:
                conflicts[status.sender] = check.conflicts_with(status)
    same = [peer_id for peer_id, conflict in sorted(conflicts.items()) if conflict]
    compared = f"clear of UAV {', '.join(map(str, sorted(conflicts)))}" if conflicts else "no peer's was heard"
    found = f"the same place and height as UAV {', '.join(map(str, same))}" if same else compared
    yield advice(
        "return", not same, f"{check.own.centre.up_m:.0f} m up; {found}" if check.own else found, RETURN_REMEDY
    )
