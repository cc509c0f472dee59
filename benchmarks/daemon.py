"""What one `uav-agent run` costs among 15 peers, in real time, on a simulated XBee and autopilot.

The daemon has the lowest priority of a 16-aircraft circle swap, and is turned round every 20 s to make it plan.
The peers fly in this process, hear the daemon, and ask it for grants. MAVLink is signed, and the task socket is open.
"""

import itertools
import os
import re
import secrets
import select
import socket
import sys
import tempfile
import threading
import time
from collections import deque
from contextlib import closing
from pathlib import Path

import click
import msgspec
import psutil
from msgspec import Struct

from benchmarks.release import beside_option, start_release
from benchmarks.ring import ring_field
from radio.clearance_messages import Protection
from radio.frames import is_grants
from radio.messages import Order
from sim.field_file import dump_field
from sim.mavlink import serve
from sim.mavlink.signing import require_signing
from sim.world import World
from sim.xbee import Modem
from uav_agent.events import TICK_S, Heard, Planned, Reserved, Search, Send
from uav_agent.field.schema import Field
from uav_agent.flight_log import Step, read_log
from uav_agent.keys import write_key

FLEET = 16
_RADIUS_M = 1200.0
_RETASK_S = 20
_HEAD_START_S = 40.0  # flown in advance: while all 15 plan at once, a busy computer cannot fly them in real time
_EPOCH_S = 1_800_000_000.0
_SLACK_S = 0.1  # between the autopilot's clock and ours


class Usage(Struct):
    t_s: float
    cpu_s: float
    resident_mb: float


class Measurement(Struct):
    samples: list[Usage]  # each second from the launch
    steered_s: list[float]  # when the autopilot took each setpoint
    ready: Usage  # when the daemon's loop first told systemd that it runs
    late_share: float  # of the peers' ticks. Late frames come in bursts, which cost the daemon less


def circle_swap() -> Field:
    """With default settings: height and speed are free, and the radio loses nothing."""
    ring = ring_field(FLEET, _RADIUS_M, room_m=800, zone_radius_m=50)
    return Field(field=ring.field, uav=ring.uav)


class Peers:
    """The rest of the fleet and the ground. They fly a little ahead on a thread, so that frames leave on time."""

    def __init__(self, field: Field, key: bytes) -> None:
        self._to_daemon: deque[tuple[float, int, bytes]] = deque()
        self._from_daemon: deque[bytes] = deque()
        self._world = World(field, 1, epoch_s=_EPOCH_S, start_s=-_HEAD_START_S, key=key, simulated=range(1, FLEET))
        self._world.advance_to(0.0)
        self._world.on_frame = lambda t_s, sender_id, frame: self._to_daemon.append((t_s, sender_id, frame))
        own = field.uav_with_id(FLEET)
        self._goals = itertools.cycle([own.start.position, own.goal])
        self.late_ticks = 0
        self.zero_s = time.time()  # when their own time was 0
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._fly)
        self._thread.start()

    def exchange_frames(self, modem: Modem) -> None:
        self._from_daemon.extend(modem.poll())
        while self._to_daemon and self.zero_s + self._to_daemon[0][0] <= time.time():
            _, sender_id, frame = self._to_daemon.popleft()
            modem.deliver(frame, sender_id)

    def close(self) -> None:
        self._closing.set()
        self._thread.join()

    def _fly(self) -> None:
        world = self._world
        for tick in itertools.count(1):
            if self._closing.wait(self.zero_s + (tick - 1.5) * TICK_S - time.time()):
                return
            while self._from_daemon:
                world.inject(self._from_daemon.popleft(), FLEET)
            if tick % round(_RETASK_S / TICK_S) == 0:
                world.tasker.issue(_EPOCH_S + world.t_s, FLEET, Order.ROUTE, (next(self._goals),))
            world.advance_to(tick * TICK_S)
            self.late_ticks += time.time() > self.zero_s + world.t_s


def fly(directory: Path, duration_s: float) -> Measurement:
    field, key = circle_swap(), write_key(directory / "key")
    (directory / "field.toml").write_text(dump_field(field))
    signing_key = secrets.token_bytes(32)
    (directory / "signing-key").touch(0o600)
    (directory / "signing-key").write_text(signing_key.hex())
    peers = Peers(field, key)
    offset_s = _EPOCH_S - peers.zero_s
    own = msgspec.structs.replace(field.uav_with_id(FLEET), clock_offset_s=offset_s)
    steered_s: list[float] = []
    ready: list[Usage] = []
    with (
        closing(peers),
        closing(Modem(directory / "xbee", FLEET)) as modem,
        serve(own, field.field.origin, link="pty") as server,
        socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd,
    ):
        with server.lock:
            require_signing(server.autopilot.mav, signing_key)
        systemd.bind(str(directory / "notify"))
        environment = os.environ | {"NOTIFY_SOCKET": systemd.getsockname()}
        arguments = f"run field.toml --id {FLEET} --autopilot {server.url} --radio {modem.url} --key-file key"
        arguments += " --signing-key-file signing-key --task-socket tasks"
        samples = [Usage(time.time() + offset_s, 0.0, 0.0)]
        daemon = psutil.Popen([sys.executable, "-m", "uav_agent", *arguments.split()], cwd=directory, env=environment)
        try:
            last_setpoint_s = server.autopilot.steered_s
            while (now_s := time.time() + offset_s) < _EPOCH_S + duration_s:
                peers.exchange_frames(modem)
                if server.autopilot.steered_s != last_setpoint_s:
                    last_setpoint_s = server.autopilot.steered_s
                    steered_s.append(now_s)
                if now_s >= samples[-1].t_s + 1:
                    samples.append(sample(daemon, now_s))
                if select.select([systemd], [], [], 0.005)[0] and b"READY=1" in systemd.recv(1000) and not ready:
                    ready.append(sample(daemon, now_s))
        finally:
            daemon.terminate()
            daemon.wait()
    return Measurement(samples, steered_s, ready[0], peers.late_ticks * TICK_S / duration_s)


def sample(process: psutil.Process, now_s: float) -> Usage:
    peak_kib = int(Path(f"/proc/{process.pid}/status").read_text().partition("VmHWM:")[2].split()[0])
    return Usage(now_s, sum(process.cpu_times()[:2]), peak_kib * 1024 / 1e6)


def searches(steps: list[Step]) -> list[tuple[float, float]]:
    """The start and end time of each search. A superseded one is assumed to have used its whole budget."""
    answered_s = {step.event.number: step.event.t_s for step in steps if isinstance(step.event, Planned)}
    return [
        (step.event.t_s, answered_s.get(command.number, step.event.t_s + command.budget_s))
        for step in steps
        for command in step.commands
        if isinstance(command, Search)
    ]


def shares_of_release(printed: str, cpu_percent: float, log_mb: float) -> list[tuple[str, float, float, str]]:
    found = re.search(r"(\d+) MB of log an hour.*CPU between replans +([\d.]+)", printed, re.DOTALL)
    if not found:
        raise click.ClickException(f"the release's benchmark gave no figures: {printed}")
    print("The release:", *printed.splitlines(), sep="\n  ")
    return [
        ("CPU between replans", cpu_percent / float(found[2]), 0.7, "of release's"),
        ("size of the log", log_mb / float(found[1]), 0.5, "of release's"),
    ]


@click.command()
@click.option("--duration", "duration_s", default=120.0, show_default=True, help="Seconds to fly.")
@beside_option
def main(duration_s: float, beside: Path | None) -> None:
    release = beside and start_release(beside, "daemon", "--duration", str(duration_s))
    with tempfile.TemporaryDirectory() as name:
        samples, steered_s, ready, late_share = msgspec.structs.astuple(fly(Path(name), duration_s))
        [log] = Path(name).glob("logs/*.mcap")
        steps, log_bytes = [entry for entry in read_log(log) if isinstance(entry, Step)], log.stat().st_size
    planning = searches(steps)

    def while_planning(from_s: float, until_s: float) -> bool:
        return any(start_s - _SLACK_S < until_s and from_s < end_s + _SLACK_S for start_s, end_s in planning)

    settled = (one for one in samples if one.t_s > steps[0].event.t_s)
    quiet = [(a, b) for a, b in itertools.pairwise(settled) if not while_planning(a.t_s, b.t_s)]
    if not quiet or not steered_s:
        raise click.ClickException("the daemon never flew a second without planning: try a quieter computer")
    cpu_share = sum(b.cpu_s - a.cpu_s for a, b in quiet) / sum(b.t_s - a.t_s for a, b in quiet)
    gaps_s = [b - a for a, b in itertools.pairwise(steered_s) if while_planning(a, b)]
    heard = sum(isinstance(step.event, Heard) for step in steps)
    print(f"{FLEET - 1} peers, {heard / duration_s:.0f} frames heard a second, {len(planning)} searches")
    sent = [one.frame for step in steps for one in step.commands if isinstance(one, Send)]
    reserved = [one.protection for step in steps for one in step.commands if isinstance(one, Reserved)]
    print(f"{reserved.count(Protection.CLEARED)} clearances taken, {sum(map(is_grants, sent))} GRANTS frames sent")
    print(f"the peers were late for {late_share:.0%} of their ticks")
    log_mb = log_bytes / duration_s * 3600 / 1e6
    print(f"{log_mb:.0f} MB of log an hour")
    print(f"{ready.cpu_s:.2f} s of CPU until ready")
    print(f"first setpoint {steered_s[0] - samples[0].t_s:.2f} s after launch, with the wait for a heartbeat and time")
    figures = [
        ("peak resident memory", samples[-1].resident_mb, 60.0, "MB"),
        ("CPU between replans", 100 * cpu_share, 3.0, "% of a core"),
        ("launch until ready", ready.t_s - samples[0].t_s, 1.5, "s"),
        ("longest gap in setpoints while planning", max(gaps_s), 0.3, "s"),
    ]
    if release:
        figures += shares_of_release(release.communicate()[0], 100 * cpu_share, log_mb)
    for label, value, limit, unit in figures:
        print(f"{label:40} {value:6.2f} {unit:12} {'within' if value <= limit else 'OVER'} {limit:g}")
    sys.exit(any(value > limit for _, value, limit, _ in figures))


if __name__ == "__main__":
    main()
