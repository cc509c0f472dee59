"""What the radio says of itself, and what can be heard on it."""

from collections import Counter
from collections.abc import Iterable, Iterator

from autopilot.finding import Finding, advice
from radio.authentication import Authenticator
from radio.frames import BadFrame, Fault, decode, relay_mark
from radio.links import Link
from radio.links.xbee import XBeeLink
from radio.messages import Alarm, Inform, Status
from uav_agent.agent.clocks import PeerClocks
from uav_agent.field import Field
from uav_agent.preflight.channel import air_findings, fleet_size_finding

_BITS_PER_SERIAL_BYTE = 10
_SERIAL_SHARE = 0.8


def radio_findings(link: Link, field: Field) -> Iterator[Finding]:
    if not link.up:
        fault = link.fault
        yield Finding("radio", False, fault.cause if fault else "no answer", fault.remedy if fault else "try again")
        return
    yield Finding("radio", True, link.description)
    yield fleet_size_finding(field)
    if isinstance(link, XBeeLink):
        yield from air_findings(link.air, field) if link.air else ()
        needed_baud = field.radio.capacity_bytes_per_s * _BITS_PER_SERIAL_BYTE / _SERIAL_SHARE
        yield Finding(
            "radio baud",
            link.baud >= needed_baud,
            f"{link.baud}; a full channel needs {needed_baud:.0f}",
            "raise BD and ?baud=, or lower radio.capacity_bytes_per_s in the field file",
        )


def fleet_findings(
    frames: Iterable[tuple[float, bytes]],
    authenticator: Authenticator,
    now_s: float | None,
    field: Field,
    uav_id: int,
    unheard_remedy: str | None = None,
) -> list[Finding]:
    """Each frame comes with its age in seconds. The check sends nothing, so whoever uses `uav_id` is somebody else."""
    heard: set[int] = set()
    duplicates: set[int] = set()
    faults: Counter[Fault] = Counter()
    clocks = PeerClocks(field)
    bad_tags: list[tuple[float, bytes]] = []
    first_heard: dict[bytes, float] = {}  # repeats of one frame count once
    for age_s, frame in frames:
        first_heard.setdefault(frame, age_s)
    for frame, age_s in first_heard.items():
        heard_s = (now_s or 0.0) - age_s
        try:
            message = decode(frame, authenticator, heard_s)
        except BadFrame as bad:
            faults[bad.fault] += 1
            if bad.fault == Fault.FORGED:
                bad_tags.append((heard_s, frame))
            continue
        if isinstance(message, Inform | Status):
            if relay_mark(frame) is None:
                clocks.hear(heard_s, message.sender, message.sent_s)
            heard.add(message.sender)
        if isinstance(message, Status) and Alarm.DUPLICATE_ID in message.alarms:
            duplicates.add(message.sender)
    duplicates |= heard & {uav_id}
    missing = {uav.id for uav in field.uav if uav.role == "real"} - heard - {uav_id}
    rows = [
        advice(  # one aircraft has to be the first that is checked
            "peers heard",
            not missing,
            _ids(heard - {uav_id}) + (f"; not heard: {_ids(missing)}" if missing else ""),
            unheard_remedy
            or "normal until their agents run; if they do, give all XBees the same firmware, ID, CH and KY",
        ),
        Finding(
            "duplicate ids",
            not duplicates,
            _ids(duplicates),
            "give each aircraft its own --id, and stop any agent that already runs for this one",
        ),
    ]
    if now_s is not None:  # without GPS time, a good INFORM cannot be told from a forged one
        mistimed = sum(clocks.explains_bad_tag(heard_s, frame) for heard_s, frame in bad_tags)
        rows += [_clocks(clocks, mistimed, heard), _strangers(faults - Counter({Fault.FORGED: mistimed}))]
    return rows


def _clocks(clocks: PeerClocks, mistimed: int, heard: set[int]) -> Finding:
    """`mistimed` counts the INFORMs whose time is too far off for their tag to be checked."""
    faults = [error.text for error in clocks.errors()]
    if not faults and mistimed > 1:
        faults = [f"{mistimed} frames are stamped hours or more from our time"]
    remedy = "restart the autopilot with the wrong clock under open sky; if all peers differ alike, it is this one"
    fine = "no difference found" if heard else "no peer to compare with"
    return Finding("peers' clocks", not faults, "; ".join(faults) or fine, remedy)


def _strangers(faults: Counter[Fault]) -> Finding:
    found = ", ".join(f"{count} {fault}" for fault, count in faults.most_common())
    remedy = "give all the same key file, field.origin and release; if it is another team, change the radios' network"
    return Finding("frames refused", faults.total() <= 1, found or "none", remedy)  # one may just be damaged


def _ids(ids: set[int]) -> str:
    return ", ".join(map(str, sorted(ids))) or "none"
