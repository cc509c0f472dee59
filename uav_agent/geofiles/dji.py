"""DJI's WPML: `waylines.wpml`, or the waypoints of a `template.kml`, as DJI Fly and DJI Pilot 2 save them."""

from xml.etree.ElementTree import Element

from uav_agent.geofiles.mission_builder import MissionBuilder
from uav_agent.geofiles.model import Datum, GeoFile, LatLon, Unreadable, finite, lat_lon
from uav_agent.geofiles.xml_tree import child_text, children, text_within, within

_DATUMS = {
    "relativetostartpoint": Datum.HOME,
    "egm96": Datum.SEA,
    "wgs84": Datum.ELLIPSOID,
    "abovegroundlevel": Datum.TERRAIN,
    "realtimefollowsurface": Datum.TERRAIN,
}
_INTERVALS = {"multipledistance": "every_m", "multipletiming": "every_s"}


def has_dji_waypoints(root: Element) -> bool:
    return any(child_text(placemark, "index") for placemark in within(root, "placemark"))


def read_dji(root: Element) -> GeoFile:
    mission = MissionBuilder("dji")
    waylines = [
        folder for folder in root.iter() if any(child_text(mark, "index") for mark in children(folder, "placemark"))
    ]
    for number, wayline in enumerate(waylines, 1):
        _add_wayline(wayline, f"wayline {number} " if len(waylines) > 1 else "", mission)
    if len(waylines) > 1:
        mission.found.route_notes.append(f"the {len(waylines)} waylines are flown one after another, as one route")
    ending = text_within(root, "finishaction")
    if ending.lower() not in ("", "noaction"):
        mission.leave_out(f"the ending {ending!r:.40} is left to the pilot; the aircraft holds here")
    return mission.finish()


def _add_wayline(wayline: Element, prefix: str, mission: MissionBuilder) -> None:
    mode = text_within(wayline, "executeheightmode") or text_within(wayline, "heightmode")
    datum = _DATUMS.get(mode.lower())
    if datum is None:
        raise Unreadable(f"{prefix}heights are above {mode!r:.40}, which is not one of DJI's height modes")
    cruise, global_height = child_text(wayline, "autoflightspeed"), text_within(wayline, "globalheight")
    marks = [(_whole(child_text(mark, "index"), "an index"), mark) for mark in children(wayline, "placemark")]
    photos_until = -1
    for order, (index, mark) in enumerate(sorted(marks, key=lambda pair: pair[0])):
        label = f"{prefix}waypoint {index + 1}"
        height = child_text(mark, "executeheight") or child_text(mark, "height")
        height = global_height if child_text(mark, "useglobalheight") == "1" else height
        speed = "" if child_text(mark, "useglobalspeed") == "1" else child_text(mark, "waypointspeed")
        speed_mps = max(finite(speed or cruise or 0, f"{label}: the speed"), 0.0)
        if order == 0:
            mission.speed(speed_mps)
        mission.waypoint(label, _place(mark, label), finite(height or None, f"{label}: the height"), datum)
        mission.speed(speed_mps)
        if index == photos_until:
            mission.photos()
        for group in children(mark, "actiongroup"):
            photos_until = _add_actions(group, mission) or photos_until
        _name_losses(mark, mission)


def _place(mark: Element, label: str) -> LatLon:
    lon, lat, *_ = [*text_within(mark, "coordinates").split(","), None]
    return lat_lon(lat, lon, label)


def _add_actions(group: Element, mission: MissionBuilder) -> int | None:
    """Returns the index of the waypoint at which its interval photos stop, if it starts any."""
    trigger, until = text_within(group, "actiontriggertype").lower(), None

    def number(parent: Element, tag: str) -> float:
        return finite(text_within(parent, tag) or 0, f"{mission.label}: {tag}")

    for action in children(group, "action"):
        function = text_within(action, "actionactuatorfunc")
        match function.lower():
            case "takephoto" if trigger in _INTERVALS:
                mission.photos(**{_INTERVALS[trigger]: number(group, "actiontriggerparam")})
                until = int(number(group, "actiongroupendindex"))
            case "takephoto":
                mission.photo()
            case "startrecord" | "stoprecord":
                mission.video(on=function.lower() == "startrecord")
            case "hover":
                mission.wait(number(action, "hovertime"))
            case "gimbalrotate" if text_within(action, "gimbalyawrotateenable") != "1":
                mission.tilt_camera(number(action, "gimbalpitchrotateangle"))
            case _:
                mission.leave_out(f"the action {function!r:.40} is not carried out")
    return until


def _name_losses(mark: Element, mission: MissionBuilder) -> None:
    if text_within(mark, "waypointheadingmode").lower() not in ("", "followwayline"):
        mission.leave_out("the heading is not kept: the aircraft is not turned to face that way")
    turn = text_within(mark, "waypointturnmode").lower()
    if turn not in ("", "topointandstopwithdiscontinuitycurvature") and child_text(mark, "usestraightline") != "1":
        mission.leave_out("the curved leg is flown straight")


def _whole(text: str, what: str) -> int:
    return int(finite(text or None, what))
