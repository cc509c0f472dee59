"""The preflight rows from a transparent modem's own settings."""

from collections.abc import Iterator

from autopilot.finding import Finding, advice
from autopilot.ports import SerialPort
from radio.links.modem_settings import ModemReport, read_settings
from uav_agent.field import Field

_USUAL_BAUDS = (57_600, 115_200, 9600)
_DESTINATIONS = ("NODEDESTINATION", "DESTID")  # its name differs between firmwares
_EVERYBODY = (255, 65_535)
_SHOWN = ("NETID", "AIR_SPEED", "MIN_FREQ", "MAX_FREQ", "NODEID")
_BYTES_PER_KBIT = 125


def ask_modem(port: SerialPort, *, frames_heard: bool) -> ModemReport | None:
    """The link must have closed the port. Frames show that the baud rate is right, so then no other is tried."""
    return read_settings(port.path, dict.fromkeys((port.baud, *(() if frames_heard else _USUAL_BAUDS))))


def modem_findings(report: ModemReport | None, baud: int, field: Field) -> Iterator[Finding]:
    if report and report.baud != baud:
        remedy = f"give ?baud={report.baud} in the URL, or change its SERIAL_SPEED"
        yield Finding("modem", False, f"it runs at {report.baud} baud, not {baud}", remedy)
        return
    if report is None or "AIR_SPEED" not in report.settings:
        remedy = "if it is a SiK or RFD modem, check its power and wiring; else see for yourself that it broadcasts"
        yield advice("modem", False, "it does not answer SiK's AT commands, so its settings are not known", remedy)
        return
    settings = report.settings
    shown = " ".join(f"{name}={settings[name]}" for name in _SHOWN if name in settings)
    yield Finding("modem", True, f"{report.firmware}, {shown}")
    yield _broadcast(settings, sum(uav.role == "real" for uav in field.uav))
    yield _air_rate(settings, field.radio.capacity_bytes_per_s)
    if "MAVLINK" in settings:
        remedy = "set MAVLINK=1, or the modem cuts frames, and the pieces from two senders mix"
        yield advice("modem framing", settings["MAVLINK"] > 0, f"MAVLINK={settings['MAVLINK']}", remedy)


def _broadcast(settings: dict[str, int], aircraft: int) -> Finding:
    item = "modem broadcast"
    if "NODEID" not in settings:
        found = "point-to-point firmware, which joins only two modems"
        remedy = "load multipoint firmware on all, unless there are just two modems, the station's included"
        return Finding(item, aircraft <= 2, found, remedy, warns=True)
    if not (name := next((name for name in _DESTINATIONS if name in settings), None)):
        return advice(item, False, "its destination is not known", "see in its manual that it sends to every node")
    remedy = f"set {name} to broadcast: 255 or 65535, as its firmware's manual says"
    return Finding(item, settings[name] in _EVERYBODY, f"{name}={settings[name]}", remedy)


def _air_rate(settings: dict[str, int], capacity_bytes_per_s: float) -> Finding:
    """An upper bound: it leaves out the packets' headers and the gaps between slots."""
    most_bytes_per_s = settings["AIR_SPEED"] * _BYTES_PER_KBIT * settings.get("DUTY_CYCLE", 100) / 100
    if settings.get("ECC"):  # its Golay code doubles every byte
        most_bytes_per_s /= 2
    quoted = " ".join(f"{name}={settings[name]}" for name in ("AIR_SPEED", "DUTY_CYCLE", "ECC") if name in settings)
    return Finding(
        "modem air rate",
        capacity_bytes_per_s <= most_bytes_per_s,
        f"at most {most_bytes_per_s:.0f} bytes/s ({quoted}); the field counts on {capacity_bytes_per_s:.0f}",
        "raise AIR_SPEED on every modem, or lower radio.capacity_bytes_per_s in the field file",
    )
