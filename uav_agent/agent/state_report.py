"""What onboard software can read of the agent and its peers."""

from msgspec import Struct

from autopilot.state import OwnState
from planner import Position
from uav_agent.agent.alarms import Alarms
from uav_agent.agent.authority import TaskAuthority
from uav_agent.agent.mission import Mission
from uav_agent.agent.peers import Peers
from uav_agent.agent.vitals import vitals_of


class PeerState(Struct, frozen=True):
    id: int
    position: Position  # where its announced plan has it now
    plan_end: Position  # where that plan ends, in a hold
    standing: str  # "normal", "joining", "emergency" or "uncontrolled"
    heard_ago_s: float
    silent: bool


class AgentState(Struct, frozen=True, kw_only=True):
    id: int
    t_s: float  # UTC
    position: Position
    velocity_mps: tuple[float, float, float]  # east, north and up
    flown_by: str  # "agent", "pilot", "autopilot", or "nobody" on the ground
    goal: Position  # the waypoint that it is flying to
    waypoints_left: int  # after that one
    progress: str  # "under_way", "waiting" or "arrived"
    held: bool
    task_from: str  # "field", "operator" or "onboard"
    takes_tasks: bool  # False while the operator's order stands
    alarms: tuple[str, ...]
    peers: tuple[PeerState, ...]


def agent_state(
    now_s: float, uav_id: int, own: OwnState, mission: Mission, authority: TaskAuthority, peers: Peers, alarms: Alarms
) -> AgentState:
    return AgentState(
        id=uav_id,
        t_s=now_s,
        position=own.position,
        velocity_mps=(own.east_mps, own.north_mps, own.up_mps),
        flown_by=vitals_of(own).flown_by.name.lower(),
        goal=mission.goal,
        waypoints_left=max(0, len(mission.task.waypoints) - mission.waypoint - 1),
        progress=mission.progress.name.lower(),
        held=mission.held,
        task_from=mission.source.value,
        takes_tasks=authority.allows_onboard,
        alarms=tuple(str(alarm.name).lower() for alarm in alarms.active(now_s)),
        peers=tuple(
            PeerState(
                peer.id,
                peer.inform.trajectory.position_at(now_s),
                peer.inform.trajectory.hold_centre,
                peer.inform.standing.name.lower(),
                now_s - max(peer.heard_s, peer.alive_s),
                peer.silent,
            )
            for _, peer in sorted(peers.by_id.items())
        ),
    )
