"""What a plan and an INFORM cost, from 4 to 256 peers: python -m benchmarks.scaling"""

import statistics
import time
from random import Random

import click
import numpy as np
from msgspec.structs import replace

from autopilot.state import Control, OwnState
from benchmarks.planner.queries import WING, in_priority_order, open_airspace, query_for, random_trips
from benchmarks.planner.timing import first_route_s
from planner import Leg, Obstacle, Position, Query, Trajectory, Zone, plan
from radio.authentication import Authenticator
from radio.frames import encode
from radio.messages import MAX_ID, Inform, Standing
from sim.world import EPOCH_S
from uav_agent.agent import Agent
from uav_agent.events import TICK_S, Adopted, Command, Dropped, Heard, Planned, Search, Sensed
from uav_agent.field import load_field

_PEERS = (4, 8, 16, 32, 64, 128, 256)
_REACH_M = 5000
_OWN_TRIPS = 40
_AGENTS = 15
_ZONE = Zone(70, 10)
_MARGIN = Zone(10, 4)


def _crowd() -> tuple[list[Query], tuple[Obstacle, ...]]:
    """Our own trips, each with a first peer that meets it head on, and the plans of all the other peers."""
    airspace = open_airspace(_REACH_M + 500)
    trips = random_trips(max(_PEERS) + _OWN_TRIPS, _REACH_M, Random(1))
    fleet = [query_for(trip, airspace, fixed_altitude=True, fixed_speed=True) for trip in trips]
    *_, last = in_priority_order(fleet[_OWN_TRIPS:])
    own = []
    for query, (start, goal) in zip(fleet[:_OWN_TRIPS], trips, strict=False):
        oncoming = plan(query_for((goal, start), airspace), work=0).trajectory
        if oncoming and start.ground_distance_m(goal) > 1000:
            own.append(replace(query, obstacles=(Obstacle(oncoming, _ZONE + _MARGIN),)))
    return own, last.obstacles


class _Listener:
    """An agent that gives way to all, flying north under peers that cross above it."""

    def __init__(self, peers: tuple[Obstacle, ...], seed: int) -> None:
        field = load_field("superconflict")
        uav = replace(field.uav[0], id=MAX_ID, goal=Position(0, 3000, 70))
        area = replace(field.field, fence=open_airspace(_REACH_M + 500).fence, keep_out=())
        self._authenticator, self._now_s = Authenticator(b"benchmark", area.origin), EPOCH_S + 100 * seed
        self._agent = Agent(replace(field, field=area, uav=(uav,)), MAX_ID, self._authenticator, seed)
        self._plans = [replace(peer.trajectory, start_s=self._now_s) for peer in peers]
        self._began_s = self._now_s
        while not self._fly():
            pass
        for sender, trajectory in enumerate(self._plans, 1):
            self._hear(sender, trajectory)

    def costs_s(self) -> tuple[float, float, float]:
        """Of a repeated plan, of a new plan, and of a new plan that makes the agent ask for a search."""
        known = self._plans[0]
        head_on = Trajectory.starting(WING, self._now_s, Position(0, 2000, 70), np.pi)
        heard = [
            self._hear(1, trajectory)
            for trajectory in (
                known,
                replace(known, start_s=known.start_s + 1),
                replace(head_on, legs=(Leg(0, 3000, 15),)),
            )
        ]
        if [any(isinstance(command, Search) for command in commands) for _, commands in heard] != [False, False, True]:
            raise click.ClickException("the agent did not ask for a search when it should have, and only then")
        return heard[0][0], heard[1][0], heard[2][0]

    def _fly(self) -> bool:
        """One tick. Returns whether it has a plan to its goal."""
        self._now_s += TICK_S
        state = OwnState(Position(0, 15 * (self._now_s - self._began_s), 70), 0, 15, 0, Control.GUIDED)
        for command in self._agent.handle(Sensed(self._now_s, state)):
            if isinstance(command, Search):
                answer = Planned(self._now_s, command.number, plan(command.query, work=0))
                return any(isinstance(done, Adopted) for done in self._agent.handle(answer))
        return False

    def _hear(self, sender: int, trajectory: Trajectory) -> tuple[float, list[Command]]:
        self._now_s += 0.01 if sender == 1 else 0
        frame = encode(Inform(sender, self._now_s, Standing.NORMAL, _ZONE, _MARGIN, trajectory), self._authenticator)
        began_s = time.thread_time()
        commands = self._agent.handle(Heard(self._now_s, frame))
        cpu_s = time.thread_time() - began_s
        if any(isinstance(command, Dropped) for command in commands):
            raise click.ClickException(f"the agent dropped a frame: {commands}")
        return cpu_s, commands


@click.command(help=__doc__)
def main() -> None:
    own, others = _crowd()
    print("Median CPU time in microseconds\n   peers  first route  repeated INFORM  new plan  new plan in conflict")
    rows = []
    for count in _PEERS:
        queries = [replace(query, obstacles=query.obstacles + others[: count - 1]) for query in own]
        plan_s = statistics.median(first_route_s(query, seed) for query in queries for seed in range(3))
        informs_s = np.median(
            [_Listener(others[:count], seed + count * _AGENTS).costs_s() for seed in range(_AGENTS)], 0
        )
        rows.append(1e6 * np.array([plan_s, *informs_s]))
        print("{:8}{:13.0f}{:17.0f}{:10.0f}{:22.0f}".format(count, *rows[-1]))
    exponents = np.polyfit(np.log(_PEERS), np.log(rows), 1)[0]
    print("exponent{:13.2f}{:17.2f}{:10.2f}{:22.2f}  (1 is linear)".format(*exponents))


if __name__ == "__main__":
    main()
