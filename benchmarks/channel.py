"""The schedule, the channel and the silence alarm over long times. The aircraft stand still, and plan nothing."""

import heapq
import itertools
import math
from collections.abc import Callable
from functools import partial
from random import Random

import click
from msgspec.structs import replace

from benchmarks.ring import ring_field
from planner import Trajectory
from radio.authentication import Authenticator
from radio.frames import STAMPS_PER_S
from radio.messages import Cause, Inform, Standing
from radio.reception import Reception
from radio.settings import RadioSettings
from sim.channel import Arrival, Channel
from sim.world import EPOCH_S
from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.clocks import PeerClocks
from uav_agent.agent.margins import Margins
from uav_agent.agent.peers import Peers
from uav_agent.agent.silence_alarm import SilenceAlarm
from uav_agent.events import Adopted, Notice
from uav_agent.field.schema import Field, SafetySettings, Uav

_STATUS = bytes(56)  # only its length matters here
_SETTLING_S = 20.0


class _Radio:
    """The parts of one agent that send, keep the slots aligned, and raise the alarm."""

    def __init__(self, field: Field, uav: Uav, ahead_s: float) -> None:
        margins, start_s = Margins(field, uav), EPOCH_S + ahead_s
        self.id, self.ahead_s, self.period_s = uav.id, ahead_s, margins.period_s
        self.reception = Reception(field.radio, len(field.uav), field.safety.clock_error_s)
        self.peers, self.clocks = Peers(margins, self.reception), PeerClocks(field, uav.id)
        self.alarm = SilenceAlarm(self.peers, self.reception)
        self.broadcaster = Broadcaster(field, uav, Authenticator(b"fleet", field.field.origin), margins)
        plan = Trajectory.starting(uav.limits, start_s, uav.start.position, 0.0)
        self.inform = Inform(uav.id, start_s, Standing.NORMAL, uav.zone, margins.margin, plan)
        self.broadcaster.announce(start_s, Adopted(plan, Standing.NORMAL, Cause.START), margins.margin)
        self.broadcaster.silent_from_s = math.inf
        self.broadcaster.start_reporting(start_s, lambda _: _STATUS)


class _Fleet:
    def __init__(self, count: int, radio: RadioSettings, clock_error_s: float) -> None:
        field = replace(ring_field(count, 707.0, room_m=700), radio=radio)
        field, random = replace(field, safety=SafetySettings(clock_error_s=clock_error_s)), Random(1)
        self.radios = {uav.id: _Radio(field, uav, random.uniform(-1, 1) * clock_error_s) for uav in field.uav}
        self.channel = Channel(radio, random)
        self.sent = self.alarms = 0
        self.longest_gap_s = 0.0
        self._queue: list[tuple[float, int, Callable[[float], None]]] = []
        self._order = itertools.count()
        self._at(EPOCH_S, self._scan)
        for one in self.radios.values():
            self._book(one)

    def run(self, for_s: float) -> "_Fleet":
        while self._queue[0][0] < EPOCH_S + for_s:
            t_s, _, action = heapq.heappop(self._queue)
            action(t_s)
        return self

    def _at(self, t_s: float, action: Callable[[float], None]) -> None:
        heapq.heappush(self._queue, (t_s, next(self._order), action))

    def _book(self, one: _Radio) -> None:
        self._at(one.broadcaster.outbox.send_at_s - one.ahead_s, partial(self._send, one))

    def _send(self, one: _Radio, t_s: float) -> None:
        stamp_s = math.floor((t_s + one.ahead_s) * STAMPS_PER_S) / STAMPS_PER_S
        for frame in one.broadcaster.outbox.take(t_s + one.ahead_s):
            self.sent += t_s > EPOCH_S + _SETTLING_S
            for arrival in self.channel.send(t_s, one.id, frame, self.radios):
                self._at(arrival.at_s, partial(self._deliver, arrival, stamp_s))
        self._book(one)

    def _deliver(self, arrival: Arrival, stamp_s: float, t_s: float) -> None:
        sender, frame = arrival.transmission.sender, arrival.transmission.frame
        for listener in self.channel.receivers(arrival):
            one = self.radios[listener]
            now_s, peer = t_s + one.ahead_s, one.peers.by_id.get(sender)
            if frame is not _STATUS:
                if peer and t_s > EPOCH_S + _SETTLING_S:
                    self.longest_gap_s = max(self.longest_gap_s, now_s - peer.heard_s)
                one.peers.hear(now_s, self.radios[sender].inform, frame)
            elif one.reception.is_overdue(now_s, sender):  # the agent passes over any other STATUS
                one.peers.alive(now_s, sender)
            else:
                continue
            one.reception.hear(now_s, sender, stamp_s, is_inform=frame is not _STATUS)
            if one.ahead_s:
                one.clocks.hear(now_s, sender, stamp_s)

    def _scan(self, t_s: float) -> None:
        for one in self.radios.values():
            for notice in one.alarm.scan(t_s + one.ahead_s):
                self.alarms += isinstance(notice, Notice) and notice.topic == "peer-silent"
            if one.ahead_s:
                one.broadcaster.outbox.slots.shift_s = one.clocks.fleet_ahead_s(t_s + one.ahead_s)
        self._at(t_s + 1.0, self._scan)


@click.group()
def main() -> None:
    """Measure the radio's schedule and its silence alarm, with no flight dynamics."""


@main.command()
@click.option("--aircraft", default=32, show_default=True)
@click.option("--seconds", default=300, show_default=True)
def schedules(aircraft: int, seconds: int) -> None:
    """Slots against random access, with no loss but collisions."""
    click.echo("| Air | Clocks within, s | Schedule | Frames collided | Longest gap, periods |\n" + "|---" * 5 + "|")
    for air, air_bytes_per_s in (("5 kB/s", None), ("250 kbit/s", 31_250)):
        for schedule, error_s in (("random", 0.0), ("slots", 0.0), ("slots", 0.02), ("slots", 0.3)):
            radio = replace(RadioSettings(air_bytes_per_s=air_bytes_per_s), schedule=schedule)
            fleet = _Fleet(aircraft, radio, error_s).run(seconds)
            collided = sum(t_s > EPOCH_S + _SETTLING_S for t_s in fleet.channel.collided_s) / fleet.sent
            periods = fleet.longest_gap_s / fleet.radios[1].period_s
            click.echo(f"| {air} | {error_s:g} | {schedule} | {collided:.1%} | {periods:.1f} |")


@main.command()
@click.option("--aircraft", default=2, show_default=True)
@click.option("--hours", default=100.0, show_default=True)
@click.option("--loss", default=0.3, show_default=True)
@click.option("--burst", "burst_s", default=0.0, show_default=True)
def silence(aircraft: int, hours: float, loss: float, burst_s: float) -> None:
    """False silence alarms, with nothing wrong but the stated loss."""
    fleet = _Fleet(aircraft, RadioSettings(loss=loss, burst_s=burst_s), 0.0).run(3600 * hours)
    click.echo(f"{fleet.alarms} alarms among {aircraft} aircraft in {hours:g} h and {fleet.sent:,} frames")


if __name__ == "__main__":
    main()
