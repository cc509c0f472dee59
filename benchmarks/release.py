"""Runs the first release's own benchmark at the same time as ours, so that both meet the same load."""

import os
import subprocess
import sys
from pathlib import Path

import click

beside_option = click.option(
    "--beside",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="A built checkout of the first release, whose own benchmark then runs at the same time, for comparison.",
)


def start_release(checkout: Path, module: str, *arguments: str) -> "subprocess.Popen[str]":
    if not (checkout / "benchmarks" / f"{module}.py").is_file():
        raise click.BadParameter(f"{checkout} has no benchmarks/{module}.py", param_hint="--beside")
    command = [sys.executable, "-m", f"benchmarks.{module}", *arguments]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    return subprocess.Popen(command, cwd=checkout, env=environment, stdout=subprocess.PIPE, text=True)
