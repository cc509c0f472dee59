"""Reads a mission file that the operator has sent, for one aircraft, as a field file's `route` is read."""

import re
import tempfile
from pathlib import Path
from typing import Annotated, Literal

from msgspec import Meta, Struct

from planner import InputError
from station.live.actions import SendMission
from uav_agent.field.errors import FieldError
from uav_agent.field.imports import Importer
from uav_agent.field.route_warnings import skipped_waypoints_warning
from uav_agent.field.rules import why_outside
from uav_agent.field.schema import Field, Follow, Id, Uav
from uav_agent.field.sent_mission import SentMission

# The importer's advice on how to write a field file does not apply here.
_HEIGHT_ADVICE = re.compile(r"; write \{ file = .*")
_FENCE_ADVICE = re.compile(r"; to use them, write .*")


class MissionUpload(Struct, frozen=True, forbid_unknown_fields=True):
    """The query of `POST /api/mission`."""

    uav: Id
    file: Annotated[str, Meta(max_length=255)] = "mission"
    name: str | None = None  # of one route, in a file that has several
    follow: Follow = "legs"
    up_m: Annotated[float, Meta(ge=-1e4, le=1e4)] | None = None
    heights_above: Literal["origin", "sea"] | None = None
    wait: bool | None = None
    confirm: bool = False


def read_mission(upload: MissionUpload, content: bytes, field: Field, uav: Uav) -> SendMission:
    """Raises InputError."""
    file_name = re.sub(r"[^\w.() -]", "_", upload.file)[-60:].strip(". ") or "mission"
    options = {"file": file_name, "name": upload.name, "up_m": upload.up_m, "heights_above": upload.heights_above}
    with tempfile.TemporaryDirectory(prefix="cladpp-") as folder:
        Path(folder, file_name).write_bytes(content)
        importer = Importer(field.field.origin, Path(folder))
        try:
            route = importer.route({key: value for key, value in options.items() if value is not None}, (), uav.limits)
        except FieldError as error:
            cause = error.cause.replace(str(Path(folder, file_name)), file_name)
            raise InputError(_HEIGHT_ADVICE.sub("; give one height for all of it (--up)", cause)) from None
    importer.note_unused_shapes()
    for number, waypoint in enumerate(route.waypoints, 1):
        if outside := why_outside(field.field, waypoint):
            raise InputError(f"{file_name}: waypoint {number}: {outside}")
    has_details = any(detail.seq is not None for detail in route.details)
    mission = SentMission(route.waypoints, upload.follow, route.details if has_details else (), route.patrol_from)
    warnings = [_FENCE_ADVICE.sub("", note) for _, note in importer.notes]
    if skipped := skipped_waypoints_warning(field, mission.given_to(uav)):
        warnings.append(skipped)
    return SendMission(upload.uav, file_name, mission, tuple(warnings), upload.wait, confirm=upload.confirm)
