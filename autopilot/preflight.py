"""The autopilot's rows of the preflight table."""

from collections.abc import Iterator

from autopilot.bridge import Bridge
from autopilot.clock import wrong_rate_text
from autopilot.finding import Finding, advice
from autopilot.settings.ardupilot import ArduPilotSettings
from autopilot.signing import Signature
from planner.airspace import Airspace
from planner.geometry import Position

_LEAST_SATELLITES = 8
_UNKNOWN_SATELLITES = 255
_LEAST_POSITION_HZ = 5.0
_FURTHEST_FROM_START_M = 5000.0
_CRYSTAL_DRIFT = 20e-6
_FOLLOWS_GPS_TIME_FROM = (4, 7)  # ArduPilot, and then only while disarmed
_DEEPEST_M = 300.0  # below the field's floor, which allows for a launch from a valley


def findings(bridge: Bridge, airspace: Airspace, start: Position, clock_error_s: float | None = None) -> list[Finding]:
    """Call it once `bridge.discovered`, or when tired of waiting for that."""
    if not bridge.connected:
        return [_refused_signature(bridge) or _silence(bridge)]
    rows = [Finding("autopilot", True, f"heard on {bridge.port.name}")]
    if bridge.refusal or bridge.firmware is None or bridge.discovery is None:
        found, _, remedy = str(bridge.refusal).partition(": ")
        return [*rows, Finding("firmware", False, found, remedy or "check --id, and `airframe` in the field file")]
    if bridge.firmware.version is None:  # then no parameter has come either, and each would repeat this row
        reported = "GPS_RAW_INT" in bridge.telemetry.newest  # ArduCopter reports nothing unasked, with a fix or without
        navigation = _navigation(bridge, airspace, start) if reported else ()
        return [*rows, _deafness(bridge), _system_id(bridge), *navigation]
    position_hz, echo_s = bridge.discovery.position_hz or 0.0, bridge.clock.round_trip_s
    return [
        *rows,
        Finding(
            "firmware",
            bridge.firmware.settings.confirmed,
            str(bridge.identity),
            "its parameters do not bear that out: check the link, and that it is ArduPlane or ArduCopter",
        ),
        *_signing(bridge),
        _system_id(bridge),
        Finding(
            "link speed",
            position_hz >= _LEAST_POSITION_HZ and not bridge.clock.lagging,
            f"positions at {position_hz:.1f} Hz, "
            + ("no echo" if echo_s is None else f"echo in {echo_s * 1e3:.0f} ms"),
            bridge.firmware.settings.slow_link_remedy,
        ),
        *_clock_rate(bridge),
        *_navigation(bridge, airspace, start),
        *_clock_drift(bridge, clock_error_s),
        *bridge.firmware.settings.findings(airspace),
    ]


def _refused_signature(bridge: Bridge) -> Finding | None:
    """Why we, who have a key, believe nothing that the autopilot sends."""
    heard = {signature for _, signature in bridge.signing.heard}
    if not bridge.signing.keyed or Signature.GOOD in heard:
        return None
    if Signature.WRONG in heard:
        remedy = "put the passphrase or key that the ground station gave it in the --signing-key-file"
        return Finding("signing", False, "the autopilot signs with another key", remedy)
    if Signature.ABSENT in heard:
        remedy = "set up signing on this port from the ground station, or leave out --signing-key-file"
        return Finding("signing", False, "we have a key, but the autopilot does not sign", remedy)
    return None


def _signs_unchecked(bridge: Bridge) -> bool:
    chosen = bridge.selector.chosen
    return chosen is not None and bridge.signing.heard[chosen[0], Signature.UNCHECKED] > 0


def _deafness(bridge: Bridge) -> Finding:
    if _signs_unchecked(bridge):
        found = "the autopilot signs its frames and ignores ours, as we have no key"
        return Finding("signing", False, found, "put its passphrase in a file, and give that as --signing-key-file")
    return Finding("firmware", False, "it does not answer us", "check the wire to the autopilot's RX pin")


def _signing(bridge: Bridge) -> Iterator[Finding]:
    if bridge.signing.keyed:
        yield Finding("signing", True, "on, both ways")
    elif _signs_unchecked(bridge):
        found = "the autopilot signs, but takes our unsigned frames on this port"
        yield advice("signing", False, found, "give --signing-key-file, so that its frames are verified")


def _clock_drift(bridge: Bridge, allowed_s: float | None) -> Iterator[Finding]:
    """Older ArduPilot sets its UTC at the first fix, and from then on it drifts with its crystal."""
    firmware, told = bridge.firmware, bridge.telemetry.newest.get("SYSTEM_TIME")
    if allowed_s is None or told is None or firmware is None or not isinstance(firmware.settings, ArduPilotSettings):
        return
    if (release := firmware.settings.release) and release < _FOLLOWS_GPS_TIME_FROM:
        powered_s = told.time_boot_ms / 1e3
        drift_s = powered_s * _CRYSTAL_DRIFT
        yield advice(
            "clock drift",
            drift_s <= allowed_s,
            f"up to {drift_s:.3f} s, {powered_s / 60:.0f} min after power-on; the field allows {allowed_s:g} s",
            "restart the autopilot just before the flight, or raise safety.clock_error_s",
        )


def _silence(bridge: Bridge) -> Finding:
    port = bridge.port
    if port.trouble:
        remedy = "check the URL and the cable, that no other program has the port, and that this user may open it"
        return Finding("autopilot", False, f"{port.name}: {port.trouble}", remedy)
    if bridge.selector.other_vehicles:
        return Finding("autopilot", False, bridge.selector.doubt, bridge.selector.remedy)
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
    selector = bridge.selector
    if bridge.telemetry.twinned:
        return Finding("system id", False, "two vehicles on the link share one", "give each autopilot its own")
    system = selector.chosen[0] if selector.chosen else None
    others = ", ".join(map(str, selector.other_vehicles))
    found = f"{system}; also on the link: {others}" if others else f"{system}, the only vehicle on the link"
    return Finding("system id", system == selector.wanted_system or not others, found, selector.remedy)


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
