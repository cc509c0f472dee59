"""The autopilot's rows of the preflight table."""

from collections.abc import Iterator

from autopilot.bridge import Bridge
from autopilot.clock import wrong_rate_text
from autopilot.finding import Finding
from planner.airspace import Airspace
from planner.geometry import Position

_LEAST_SATELLITES = 8
_UNKNOWN_SATELLITES = 255
_LEAST_POSITION_HZ = 5.0
_FURTHEST_FROM_START_M = 5000.0
_DEEPEST_M = 300.0  # below the field's floor, which allows for a launch from a valley


def findings(bridge: Bridge, airspace: Airspace, start: Position) -> list[Finding]:
    """Call it once `bridge.surveyed`, or when tired of waiting for that."""
    if not bridge.connected:
        return [_silence(bridge)]
    rows = [Finding("autopilot", True, f"heard on {bridge.port.name}")]
    if bridge.refusal or bridge.firmware is None or bridge.survey is None:
        found, _, remedy = str(bridge.refusal).partition(": ")
        return [*rows, Finding("firmware", False, found, remedy or "check --id, and `airframe` in the field file")]
    position_hz, echo_s = bridge.survey.position_hz or 0.0, bridge.clock.round_trip_s
    return [
        *rows,
        Finding(
            "firmware",
            bridge.firmware.version is not None,
            str(bridge.identity),
            "it does not answer us: check the wire to the autopilot's RX pin",
        ),
        _system_id(bridge),
        Finding(
            "link speed",
            position_hz >= _LEAST_POSITION_HZ and not bridge.clock.lagging,
            f"positions at {position_hz:.0f} Hz, "
            + ("no echo" if echo_s is None else f"echo in {echo_s * 1e3:.0f} ms"),
            "give the companion a port of its own, at 57600 baud or more",
        ),
        *_clock_rate(bridge),
        *_navigation(bridge, airspace, start),
        *bridge.firmware.settings.findings(airspace),
    ]


def _silence(bridge: Bridge) -> Finding:
    port = bridge.port
    if port.trouble:
        remedy = "check the URL and the cable, that no other program has the port, and that this user may open it"
        return Finding("autopilot", False, f"{port.name}: {port.trouble}", remedy)
    if bridge.roster.other_vehicles:
        return Finding("autopilot", False, bridge.roster.doubt, bridge.roster.remedy)
    if skipped := bridge.splitter.skipped_bytes:
        remedy = "match the baud rate to the autopilot's port, and set that port's protocol to MAVLink 2"
        return Finding("autopilot", False, f"{skipped} bytes on {port.name}, but no heartbeat", remedy)
    remedy = "check the power, that TX goes to RX both ways, and that the autopilot's port is set to MAVLink 2"
    return Finding("autopilot", False, f"no heartbeat on {port.name}", remedy)


def _clock_rate(bridge: Bridge) -> Iterator[Finding]:
    if bridge.clock.wrong_rate is not None:
        found, _, remedy = wrong_rate_text(bridge.clock.wrong_rate).partition("; ")
        yield Finding("clock rate", False, found, remedy)


def _system_id(bridge: Bridge) -> Finding:
    roster = bridge.roster
    if bridge.telemetry.twinned:
        return Finding("system id", False, "two vehicles on the link share one", "give each autopilot its own")
    system = roster.chosen[0] if roster.chosen else None
    others = ", ".join(map(str, roster.other_vehicles))
    found = f"{system}; also on the link: {others}" if others else f"{system}, the only vehicle on the link"
    return Finding("system id", system == roster.wanted_system or not others, found, roster.remedy)


def _navigation(bridge: Bridge, airspace: Airspace, start: Position) -> Iterator[Finding]:
    telemetry = bridge.telemetry
    raw = telemetry.newest.get("GPS_RAW_INT")
    wait = "wait under open sky, with the GPS antenna away from the companion and the radios"
    if raw is None or not telemetry.gps_fix:
        yield Finding("GPS fix", False, "none", wait)
        return
    counted = raw.satellites_visible != _UNKNOWN_SATELLITES
    found = f"3D, {raw.satellites_visible} satellites" if counted else "3D"
    yield Finding("GPS fix", raw.satellites_visible >= _LEAST_SATELLITES, found, wait)
    timed = bridge.now_s() is not None
    remedy = "wait for the estimator; on ArduPilot, BRD_RTC_TYPES must allow GPS"
    yield Finding("GPS time", timed, "known" if timed else "not known", remedy)
    if telemetry.located:
        here = telemetry.position_after(0)
        away_m = here.ground_distance_m(start)
        yield Finding(
            "place",
            away_m <= _FURTHEST_FROM_START_M and airspace.floor_m - _DEEPEST_M <= here.up_m <= airspace.ceiling_m,
            f"{away_m:.0f} m from its start, {here.up_m:+.0f} m from the origin's height",
            "check field.origin; its alt_m is above sea level",
        )
