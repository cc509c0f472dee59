"""`uav-agent run`."""

import signal
from pathlib import Path

import click

from uav_agent.commands._aircraft import aircraft_options, load_field_with
from uav_agent.daemon.console import console_logging
from uav_agent.keys import choose_key, read_signing_key


@click.command()
@aircraft_options
@click.option(
    "--state-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Where the task is kept for a restart.  [default: the log directory]",
)
@click.option("--seed", type=click.IntRange(0, 2**63 - 1), metavar="N", help="The agent's seed.  [default: a new one]")
@click.option(
    "--task-socket",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Let this user's software on this computer give tasks and read the state, through a Unix socket here.",
)
@click.option("--task-group", metavar="GROUP", help="Let the members of this group use the task socket too.")
def command(
    field_name: str,
    uav_id: int,
    autopilot: str,
    radio: str,
    key_file: Path | None,
    no_key: bool,
    signing_key_file: Path | None,
    log_dir: Path,
    speedup: float | None,
    state_dir: Path | None,
    seed: int | None,
    task_socket: Path | None,
    task_group: str | None,
) -> None:
    """Fly this aircraft's part in FIELD, until stopped.

    It waits for its links and for GPS time, and steers only once the pilot selects the guided mode in flight.
    It never arms the aircraft or changes its mode.
    """
    if task_group and not task_socket:
        raise click.UsageError("--task-group needs --task-socket")
    signals: list[int] = []
    for number in (signal.SIGTERM, signal.SIGINT):
        signal.signal(number, lambda received, _: signals.append(received))
    if hasattr(signal, "SIGHUP"):  # an SSH session that drops as the aircraft leaves Wi-Fi range must not end it
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    from uav_agent.daemon.loop import Daemon, Setup

    with console_logging():
        setup = Setup(
            field=load_field_with(field_name, uav_id),
            uav_id=uav_id,
            autopilot_url=autopilot,
            radio_url=radio,
            log_dir=log_dir,
            state_dir=state_dir or log_dir,
            seed=seed,
            speedup=speedup,
            task_socket=task_socket,
            task_group=task_group,
        )
        daemon = Daemon(setup, choose_key(key_file, no_key), read_signing_key(signing_key_file))
        daemon.serve(should_stop=lambda: bool(signals))
