"""Runs on the aircraft, beside `uav-agent run --task-socket SOCKET`: flies 300 m east, with a pause on the way."""

import argparse
import time

from cladpp.onboard import AgentState, Client, TaskRefused


def wait_for(agent: Client, **wanted: object) -> AgentState:
    while True:
        try:
            state = agent.state()
            if all(getattr(state, name) == value for name, value in wanted.items()):
                return state
        except ConnectionError as error:
            print(error)
        time.sleep(0.5)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("socket")
    with Client(parser.parse_args().socket) as agent:
        here = wait_for(agent, flown_by="agent", takes_tasks=True).position
        try:
            agent.go_to((here.east_m + 300, here.north_m, here.up_m))
            agent.hold()
            print(f"Holding. Peers: {[peer.id for peer in agent.state().peers]}")
            agent.resume()
        except TaskRefused as refusal:
            raise SystemExit(str(refusal)) from None
        state = wait_for(agent, progress="arrived")
        print(f"Arrived at {state.goal}, on a task from: {state.task_from}")


if __name__ == "__main__":
    main()
