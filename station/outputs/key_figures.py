"""A flight's key figures in a few words, for the terminal, the picture and the report."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from sim.coverage import ENOUGH_COVERAGE
from sim.record import FlightRecord, stretches
from station.outputs.curves import Curves
from station.outputs.incidents import incidents
from station.wording import Names, clock, printable
from uav_agent.events import Adopted, Reserved
from uav_agent.geofiles.model import listed

_MOST_NAMED = 5
_MOST_INCIDENTS_PRINTED = 3


@dataclass(frozen=True)
class KeyFigure:
    name: str
    value: str
    level: Literal["good", "bad", "plain"] = "plain"
    detail: str = ""


def key_figures(record: FlightRecord, summary: Mapping[str, Any]) -> list[KeyFigure]:
    """Only the figures that apply to this flight: another tool's log has no goals, plans or radio."""
    names, found = Names(record.field), []

    def named(ids: list[int]) -> str:
        return listed([names[uav_id] for uav_id in ids], _MOST_NAMED)

    if (ratio := summary["min_separation_ratio"]) is not None:
        pair = " and ".join(names[uav_id] for uav_id in summary["closest_pair"])
        found.append(_separation("least separation", ratio, f"; {pair} at {clock(summary['closest_at_s'])}"))
    if (ratio := summary["min_traffic_ratio"]) is not None:
        found.append(_separation("from traffic", ratio, ""))
    if strays := summary["left_airspace"]:
        found.append(KeyFigure("left the airspace", str(len(strays)), "bad", named(strays)))
    if any(isinstance(entry.what, Adopted) for entry in record.entries):
        arrivals = summary["arrivals_s"]
        late = [int(uav_id) for uav_id, t_s in arrivals.items() if t_s is None]
        last = f"the last at {clock(max(arrivals.values()))}" if arrivals and not late else ""
        count = f"{len(arrivals) - len(late)} of {len(arrivals)}"
        found.append(KeyFigure("arrived", count, "bad" if late else "good", f"not {named(late)}" if late else last))
        if shares := {int(uav_id): share for uav_id, share in summary["coverage"].items()}:
            found.append(_coverage(record, shares, names))
        if (longer := summary["prolongation"]) is not None:
            found.append(KeyFigure("prolongation", f"{round(longer, 3) + 0.0:.1%}", detail="over flying straight"))
        causes = [f"{count} {cause.replace('_', ' ')}" for cause, count in summary["replans_by_cause"].items()]
        if summary["emergency_plans"]:
            causes.append(f"{summary['emergency_plans']} of them in emergency")
        found.append(KeyFigure("replans", str(summary["replans"]), detail=", ".join(causes)))
        if any(isinstance(entry.what, Reserved) for entry in record.entries):
            found.append(_unprotected(summary, names))
    else:
        found.append(KeyFigure("aircraft", str(summary["aircraft"])))
    if summary["frames_sent"]:
        frames = f"{summary['frames_sent']:,} frames of up to {summary['max_frame_bytes']} bytes"
        for what in ("collided", "relayed"):
            frames += f", {number:,} {what}" if (number := summary.get(f"frames_{what}")) else ""
        found.append(KeyFigure("channel load", f"{summary['channel_load']:.0%}", detail=frames))
    return found


def verdict(record: FlightRecord, summary: Mapping[str, Any]) -> list[str]:
    """The lines for a terminal."""
    rows = [(one.name.capitalize(), one.value, one.detail) for one in key_figures(record, summary)]
    lines = [f"{name:<18}{value:<10} {detail}" for name, value, detail in rows]
    if any(
        ratio is not None and ratio < 1 for ratio in (summary["min_separation_ratio"], summary["min_traffic_ratio"])
    ):
        found = Curves.of(record).overlaps
        shown = incidents(record, found, _MOST_INCIDENTS_PRINTED)
        lines += (line for incident in shown for line in ("", *incident.lines()))
        lines += [f"These are the closest of {len(found)} overlaps; the report has more."] * (len(found) > len(shown))
    return [printable(line).rstrip() for line in lines]


def went_well(record: FlightRecord, summary: Mapping[str, Any]) -> bool:
    return all(figure.level != "bad" for figure in key_figures(record, summary))


def _unprotected(summary: Mapping[str, Any], names: Names) -> KeyFigure:
    if conflicts := summary["clearance_conflicts"]:
        return KeyFigure("clearances", str(conflicts), "bad", "CONFLICTED: an assumption of the promise broke")
    spans = [f"{names[one['uav']]} at {clock(one['from_s'])} ({one['why']})" for one in summary["unprotected"]]
    detail = listed(spans, _MOST_NAMED) if spans else "every agent flew within a clearance"
    return KeyFigure("unprotected", f"{summary['unprotected_s']:.0f} s", "plain" if spans else "good", detail)


def _coverage(record: FlightRecord, shares: Mapping[int, float], names: Names) -> KeyFigure:
    """The least share, and then each aircraft's, worst first."""
    worst_first = sorted(shares, key=lambda uav_id: shares[uav_id])
    least = shares[worst_first[0]]
    each = listed([f"{names[uav_id]} {shares[uav_id]:.1%}" for uav_id in worst_first], _MOST_NAMED)
    short = [uav_id for uav_id in shares if shares[uav_id] < ENOUGH_COVERAGE]
    if short and all(one in record.overheard_ids and len(stretches(record.tracks[one])) > 1 for one in short):
        unheard = "the rest may have been flown out of radio contact, so replay the aircraft's own logs"
        return KeyFigure("coverage", f"{least:.1%}+", detail=f"of the legs seen flown: {each}; {unheard}")
    if short:
        return KeyFigure("coverage", f"{least:.1%}", "bad", f"UNDER {ENOUGH_COVERAGE:.0%} of the legs flown: {each}")
    return KeyFigure("coverage", f"{least:.1%}", "good", f"of the legs flown: {each}")


def _separation(name: str, ratio: float, where: str) -> KeyFigure:
    shown = f"{math.floor(ratio * 100 + 1e-6) / 100:.2f}"  # rounded down, so that an overlap never reads as 1.00
    if ratio < 1:
        return KeyFigure(name, shown, "bad", f"ZONES OVERLAPPED{where}")
    return KeyFigure(name, shown, "good", f"no zones overlapped{where}")
