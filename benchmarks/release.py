"""Runs the first release's own benchmark at the same time as ours, so that both meet the same load."""

import os
import subprocess
from pathlib import Path

import click

_BUILD = "python3 -m venv .venv && .venv/bin/pip install --editable '.[station]' psutil"
_PRINT_PACKAGE_FILES = """
import autopilot, planner, radio, sim, uav_agent
print(*(package.__file__ for package in (autopilot, planner, radio, sim, uav_agent)), sep="\\n")
"""

beside_option = click.option(
    "--beside",
    type=click.Path(exists=True, file_okay=False, resolve_path=True, path_type=Path),
    help="A checkout of the first release, installed in its own .venv. Its own benchmark then runs at the same time.",
)


def start_release(checkout: Path, module: str, *arguments: str) -> "subprocess.Popen[str]":
    """With the checkout's own interpreter: in ours, an editable install's import hook would outrank any path."""
    if not (checkout / "benchmarks" / f"{module}.py").is_file():
        raise _refusal(f"{checkout} has no benchmarks/{module}.py")
    python = checkout / ".venv" / "bin" / "python"
    if not python.is_file():
        raise _refusal(f"{checkout} has no .venv of its own; in it, run: {_BUILD}")
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    _require_own_packages(checkout, python, environment)
    command = [str(python), "-m", f"benchmarks.{module}", *arguments]
    return subprocess.Popen(command, cwd=checkout, env=environment, stdout=subprocess.PIPE, text=True)


def _require_own_packages(checkout: Path, python: Path, environment: dict[str, str]) -> None:
    """-P leaves the working directory off the path, since the benchmark starts its daemon in another."""
    command = [str(python), "-P", "-c", _PRINT_PACKAGE_FILES]
    found = subprocess.run(command, env=environment, capture_output=True, text=True, check=False)
    if found.returncode:
        cause = found.stderr.strip().rpartition("\n")[2]
        raise _refusal(f"{python} cannot load the release ({cause}); in {checkout}, run: {_BUILD}")
    for file in found.stdout.splitlines():
        if not Path(file).resolve().is_relative_to(checkout.resolve()):
            raise _refusal(f"{python} loads {file}, which is not the release's; in {checkout}, run: {_BUILD}")


def _refusal(cause: str) -> click.BadParameter:
    return click.BadParameter(cause, param_hint="--beside")
