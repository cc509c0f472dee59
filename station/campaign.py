"""A campaign's outputs: its summary, a table of runs, plots, and a field file for each failure."""

import csv
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from msgspec.structs import replace

from sim.campaign.runs import NEAR_COLLISION_RATIO, Job, RunResult
from sim.campaign.tally import Interval, tally
from sim.field_file import dump_field
from uav_agent.field.schema import ExerciseSettings, Protocol

Results = Mapping[Protocol, list[tuple[Job, RunResult]]]

SUMMARY_VERSION = 1

_LABELS = {"guarded": "CLAD-PP, guarded", "paper": "as in the paper", "none": "no coordination"}
_STYLES = {"guarded": ("#0b57d0", "-"), "paper": ("#b85400", "--"), "none": ("#555b66", ":")}
_RATES = {"overlap_rate": "zones overlapped", "near_collision_rate": "near collision", "arrival_rate": "all arrived"}


def write_campaign(out_dir: Path, seed: int, results: Results) -> dict[str, Any]:
    runs = {protocol: [run for _, run in pairs] for protocol, pairs in results.items()}
    tallies = {
        protocol: tally(flown, runs.get("none", ()) if protocol != "none" else ()) for protocol, flown in runs.items()
    }
    summary = {"format_version": SUMMARY_VERSION, "seed": seed, **tallies["guarded"]}
    summary["failures"] = [_save_failure(out_dir, job, run) for job, run in results["guarded"] if _failed(run)]
    if len(tallies) > 1:
        summary["baselines"] = {protocol: figures for protocol, figures in tallies.items() if protocol != "guarded"}
    (out_dir / "summary.json").write_text(json.dumps(summary, indent=2) + "\n", encoding="utf-8")
    _write_runs(out_dir / "runs.csv", results)
    _plot(out_dir / "campaign.png", runs, tallies)
    return summary


def table(summary: Mapping[str, Any]) -> list[str]:
    columns = {**_RATES, "detour": "detour"}
    rows = [["", "runs", *columns.values(), "overlaps a flight hour", "overlap risk ratio"]]
    for protocol, figures in {"guarded": summary, **summary.get("baselines", {})}.items():
        ratio = figures.get("overlap_risk_ratio")
        risk = f"{ratio['value']:.3f} ({ratio['low']:.3f}-{ratio['high']:.3f})" if ratio else ""
        hourly = figures["overlaps_per_flight_hour"]
        per_hour = "{:.2f} ({:.2f}-{:.2f})".format(*hourly.values()) if hourly else ""
        shares = (_percent(figures[key]) for key in columns)
        rows.append([_LABELS[protocol], str(figures["runs"]), *shares, per_hour, risk])
    if "baselines" not in summary:
        rows = [row[:-1] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(cell.ljust(width) for cell, width in zip(row, widths, strict=True)).rstrip() for row in rows]


def _percent(interval: Interval | None) -> str:
    return "" if interval is None else "{:.1f}% ({:.1f}-{:.1f})".format(*(100 * number for number in interval.values()))


def _failed(run: RunResult) -> bool:
    entered_traffic = run.min_traffic_ratio is not None and run.min_traffic_ratio < 1
    return run.overlapped or not run.all_arrived or entered_traffic or run.clearance_conflicts > 0


def _save_failure(out_dir: Path, job: Job, run: RunResult) -> str:
    field = job.field
    field = replace(field, event=(*field.event, *run.faults), exercise=ExerciseSettings(run.duration_s))
    name = f"failures/{field.name}.toml"
    (out_dir / "failures").mkdir(exist_ok=True)
    heading = f"# Flies again with: uav-station exercise {field.name}.toml --seed {job.exercise_seed}\n"
    heading += f"# The assumption that broke: {run.broken_assumption}\n" if run.broken_assumption else ""
    (out_dir / name).write_text(heading + dump_field(field), encoding="utf-8")
    return name


def _write_runs(path: Path, results: Results) -> None:
    columns = (
        "aircraft",
        "min_separation_ratio",
        "min_traffic_ratio",
        "all_arrived",
        "detour",
        "replans",
        "emergency_plans",
        "unprotected_s",
        "broken_assumption",
    )
    with path.open("w", newline="", encoding="utf-8") as file:
        writer = csv.writer(file)
        writer.writerow(("encounter", "protocol", *columns))
        for protocol, pairs in results.items():
            for job, run in pairs:
                values = (getattr(run, column) for column in columns)
                writer.writerow((job.index, protocol, *(round(v, 4) if isinstance(v, float) else v for v in values)))


def _plot(path: Path, runs: Mapping[Protocol, list[RunResult]], tallies: Mapping[Protocol, dict[str, Any]]) -> None:
    figure = Figure(figsize=(11, 4), layout="constrained")
    spread, rates = figure.subplots(1, 2)
    width = 0.8 / len(runs)
    for place, (protocol, flown) in enumerate(runs.items()):
        colour, line = _STYLES[protocol]
        ratios = np.sort([run.min_separation_ratio for run in flown if run.min_separation_ratio is not None])
        shares = 100 * np.arange(1, len(ratios) + 1) / len(ratios)
        spread.step(ratios, shares, line, where="post", color=colour, label=f"{_LABELS[protocol]} ({len(flown)} runs)")
        value, low, high = (
            np.array([100 * tallies[protocol][key][end] for key in _RATES]) for end in ("value", "low", "high")
        )
        across = np.arange(len(_RATES)) + (place - (len(runs) - 1) / 2) * width
        bars = rates.bar(across, value, width * 0.9, yerr=(value - low, high - value), color=colour, capsize=3)
        rates.bar_label(bars, fmt="%.1f", padding=2, fontsize=9)
    for ratio, text in ((NEAR_COLLISION_RATIO, "near collision"), (1.0, "zones touch")):
        spread.axvline(ratio, color="#b3261e", linewidth=0.8)
        spread.annotate(text, (ratio, 0.4), xycoords=("data", "axes fraction"), rotation=90, ha="right", fontsize=9)
    spread.set(xlim=(0, 2), yscale="log", xlabel="least separation ratio in a run", ylabel="% of runs at or below")
    spread.yaxis.set_major_formatter("{x:g}")
    spread.yaxis.set_minor_formatter("")
    figure.legend(loc="outside upper center", ncols=3, frameon=False)
    rates.set_xticks(range(len(_RATES)), list(_RATES.values()))
    rates.set(ylim=(0, 112), ylabel="% of runs, with 95% interval")
    figure.savefig(path, dpi=110)
