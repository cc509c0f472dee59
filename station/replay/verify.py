"""Feeds logged inputs to today's agent and planner, and reports the first decision that differs."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

import click
import msgspec
from msgspec.structs import replace
from tqdm import tqdm

from planner import InputError, plan
from radio.authentication import TAG_BYTES, Authenticator
from radio.messages import GROUND_ID
from station.logs.flight import utc_text
from station.replay.reading import RecordedAuthenticator, undamaged_entries
from station.wording import printable
from uav_agent.agent import Agent
from uav_agent.events import Command, Dropped, Planned, Save, Search, Send
from uav_agent.flight_log import Gap, Start, Step
from uav_agent.flight_log.recorder import software

_TOLERANCE = 1e-6  # another processor's sine may differ in its last bit
_OPEN_SEARCHES = 8
_SAVED_FRAMES = ("cleared", "granted", "heard")


@dataclass(frozen=True)
class Difference:
    t_s: float
    uav_id: int
    event: str
    what: str


@dataclass
class Verdict:
    steps: int = 0
    searches: int = 0
    unchecked_steps: int = 0  # they follow a gap in the log
    difference: Difference | None = None
    notes: set[str] = field(default_factory=set)


def verify(path: Path, key: bytes | None = None) -> Verdict:
    """Without the fleet's key, everything is checked but the authentication tags of frames."""
    verdict = Verdict()
    rerun, last, uav_id = None, None, GROUND_ID
    faults: list[str] = []
    for entry in undamaged_entries(path, warn=faults.append):
        last = entry.event if isinstance(entry, Step) else entry
        if isinstance(entry, Start):
            if entry.uav_id == GROUND_ID:  # the station runs no agent
                break
            rerun, uav_id = _Rerun(entry, key, verdict), entry.uav_id
        elif isinstance(entry, Gap):
            rerun = None
        elif rerun is None:
            verdict.unchecked_steps += 1
        elif what := rerun.step(entry):
            verdict.difference = Difference(last.t_s, uav_id, type(last).__name__, what)
            break
        else:
            verdict.steps += 1
    # A log cut short by a power failure is valid up to the cut. A damaged log could hide a difference.
    if any("is damaged" in fault.removeprefix(str(path)) for fault in faults):
        if last is None:
            raise InputError(faults[0])
        verdict.difference = Difference(last.t_s, uav_id, type(last).__name__, "the log is damaged after this")
    return verdict


class _Rerun:
    def __init__(self, start: Start, key: bytes | None, verdict: Verdict) -> None:
        origin = start.field.field.origin
        self._authenticator = RecordedAuthenticator(origin) if key is None else Authenticator(key, origin)
        self._agent = Agent(start.field, start.uav_id, self._authenticator, start.seed, start.saved)
        self._backend = start.field.planner.backend
        self._searches: dict[int, Search] = {}
        self._verdict = verdict

    def step(self, step: Step) -> str | None:
        if isinstance(step.event, Planned) and (what := self._search_again(step.event)):
            return what
        if isinstance(self._authenticator, RecordedAuthenticator):
            self._authenticator.expect(
                next((command.fault for command in step.commands if isinstance(command, Dropped)), None)
            )
        try:
            commands = self._agent.handle(step.event)
        except Exception as error:  # the recorded agent did not raise, so this is a difference
            return f"today's agent raises {error!r}"
        for command in commands:
            if isinstance(command, Search):
                self._searches[command.number] = command
                self._searches.pop(command.number - _OPEN_SEARCHES, None)
        return self._compare(step.commands, commands)

    def _search_again(self, answer: Planned) -> str | None:
        """Repeats a search. It was limited by time, so the repeat is limited to the amount of work that was logged."""
        search = self._searches.pop(answer.number, None)
        if search is None:
            return None
        self._verdict.searches += 1
        outcome = plan(search.query, work=answer.outcome.work, seed=search.seed, backend=self._backend)
        return _first_difference(answer.outcome, outcome, "the planner's outcome")

    def _compare(self, recorded: Sequence[Command], today: Sequence[Command]) -> str | None:
        for old, new in zip_longest(recorded, today):
            if type(old) is not type(new):
                return f"the recorded agent answered {_kinds(recorded)}, and today's answers {_kinds(today)}"
            if old and new and isinstance(self._authenticator, RecordedAuthenticator):
                old, new = _without_tags(old), _without_tags(new)
            if old != new and (what := _first_difference(old, new, type(old).__name__)):
                return what
        return None


def _without_tags(command: Command) -> Command:
    """Without the key, today's agent cannot make the tags of the frames that it sends or saves."""
    if isinstance(command, Send):
        return Send(command.frame[:-TAG_BYTES])
    if isinstance(command, Save) and (saved := command.state.clearance):
        bare = {name: tuple(frame[:-TAG_BYTES] for frame in getattr(saved, name)) for name in _SAVED_FRAMES}
        return replace(command, state=replace(command.state, clearance=replace(saved, **bare)))
    return command


def _kinds(commands: Sequence[Command]) -> str:
    return ", ".join(type(command).__name__ for command in commands) or "nothing"


def _first_difference(recorded: object, today: object, name: str) -> str | None:
    old, new = (msgspec.to_builtins(value, builtin_types=(bytes,)) for value in (recorded, today))
    return _tree_difference(old, new, name)


def _tree_difference(old: object, new: object, name: str) -> str | None:
    if isinstance(old, dict) and isinstance(new, dict):
        branches = [(old.get(key), new.get(key), f"{name}.{key}") for key in old | new]
    elif isinstance(old, list | tuple) and isinstance(new, list | tuple):
        if len(old) != len(new):
            return f"{name} had {len(old)} entries, and today has {len(new)}"
        branches = [(*pair, f"{name}[{k}]") for k, pair in enumerate(zip(old, new, strict=True))]
    else:
        return None if _alike(old, new) else f"{name} was {_show(old)}, and today is {_show(new)}"
    return next(filter(None, (_tree_difference(*branch) for branch in branches)), None)


def _alike(old: object, new: object) -> bool:
    if isinstance(old, int | float) and isinstance(new, float):
        return abs(old - new) <= _TOLERANCE or not (math.isfinite(old) or math.isfinite(new))
    return old == new


def _show(value: object) -> str:
    return value.hex() if isinstance(value, bytes) else f"{value!r:.200}"


def other_versions(paths: Sequence[Path]) -> list[str]:
    """A sentence for each version other than today's that wrote some of these logs."""
    writers = Counter(_writer(path) for path in paths)
    return [
        f"{count} of these logs came from {printable(writer)[:60]}, and this is {software()}. Two versions may rightly "
        "decide differently, so a difference says nothing about the flight. To verify it, use the version that flew it."
        for writer, count in writers.items()
        if writer != software()
    ]


def _writer(path: Path) -> str:
    start = next(undamaged_entries(path, warn=len), None)
    return start.software if isinstance(start, Start) else software()


def report_verification(paths: Sequence[Path], key: bytes | None, epoch_s: float) -> bool:
    """Whether today's agent decides as the recorded ones did. Prints the differences, earliest first."""
    verdicts = {path: verify(path, key) for path in tqdm(paths, "verifying", unit="log", disable=None, leave=False)}
    for path, verdict in verdicts.items():
        if verdict.unchecked_steps:
            verdict.notes.add(f"{verdict.unchecked_steps:,} steps follow a gap in the log, and cannot be verified")
        for note in sorted(verdict.notes):
            click.echo(f"warning: {path}: {note}", err=True)

    differences = [(verdict.difference, path) for path, verdict in verdicts.items() if verdict.difference]
    for found, path in sorted(differences, key=lambda pair: pair[0].t_s):
        moment = f"t = {found.t_s - epoch_s:.2f} s ({utc_text(found.t_s)})"
        head = "DIFFERS" if _writer(path) == software() else "NOT VERIFIED, being of another version"
        click.echo(f"{head}: {path}: uav {found.uav_id} at {moment}, on a {found.event} event: {found.what}")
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
