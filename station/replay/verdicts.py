"""Verifies several logs, and tells the terminal."""

from collections.abc import Sequence
from pathlib import Path

import click
from tqdm import tqdm

from planner import InputError
from station.logs.flight import utc_text
from station.replay.verify import verify


def report_verification(paths: Sequence[Path], key: bytes | None, epoch_s: float) -> bool:
    """Whether today's agent decided as the recorded ones did. The earliest difference is told first."""
    verdicts = {path: verify(path, key) for path in tqdm(paths, "verifying", unit="log", disable=None, leave=False)}
    for path, verdict in verdicts.items():
        if verdict.unchecked_steps:
            verdict.notes.add(f"{verdict.unchecked_steps:,} steps follow a gap in the log, and cannot be verified")
        for note in sorted(verdict.notes):
            click.echo(f"warning: {path}: {note}", err=True)

    differences = [(verdict.difference, path) for path, verdict in verdicts.items() if verdict.difference]
    for found, path in sorted(differences, key=lambda pair: pair[0].t_s):
        moment = f"t = {found.t_s - epoch_s:.2f} s ({utc_text(found.t_s)})"
        click.echo(f"DIFFERS: {path}: uav {found.uav_id} at {moment}, on a {found.event} event: {found.what}")
    if differences:
        return False

    checked = [verdict for verdict in verdicts.values() if verdict.steps]
    if not checked:
        raise InputError(f"{paths[0]}: holds no agent's decisions to verify; give an aircraft's log")
    steps, searches = sum(verdict.steps for verdict in checked), sum(verdict.searches for verdict in checked)
    click.echo(
        f"Verified: today's agent decides as recorded (logs: {len(checked)}, steps: {steps:,}, searches: {searches:,})"
    )
    return True
