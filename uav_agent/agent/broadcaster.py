"""What we broadcast, and when."""

import math
from collections import deque
from random import Random

from autopilot.state import OwnState
from planner import Trajectory, Zone
from radio.authentication import Authenticator
from radio.frames import STAMPS_PER_S, encode
from radio.messages import Alarm, Cause, Inform, Standing, Status, Vitals
from radio.payloads import can_carry
from radio.schedule import Schedule
from uav_agent.agent.job_report import JobReporter
from uav_agent.agent.margins import Margins
from uav_agent.agent.mission import Mission
from uav_agent.agent.vitals import vitals_of
from uav_agent.events import Adopted, Command, Send
from uav_agent.field.schema import Uav

_GOODBYE_FOR_S = 15.0
_FRAMES_REMEMBERED = 100  # to tell an echo from another aircraft with our id


class Broadcaster:
    def __init__(self, uav: Uav, authenticator: Authenticator, margins: Margins, random: Random) -> None:
        self._uav = uav
        self._authenticator = authenticator
        self._margins = margins
        self._informs, self._statuses = Schedule(random), Schedule(random)
        self._sent_s = -math.inf
        self._beat = self._plans = 0
        self._job = JobReporter()
        self.announced: Adopted | None = None
        self.margin = margins.margin
        self.recent_frames: deque[bytes] = deque(maxlen=_FRAMES_REMEMBERED)

    @property
    def plan(self) -> Trajectory | None:
        return self.announced.trajectory if self.announced else None

    def announce(self, now_s: float, adopted: Adopted, margin: Zone, copies: int | None = None) -> list[Command]:
        self.announced, self.margin = adopted, margin
        self._plans += 1
        self._informs.news(copies or self._margins.copies)
        return [adopted, *self.inform(now_s)]

    def widen(self, now_s: float, margin: Zone) -> list[Command]:
        self.margin = margin
        self._informs.news(self._margins.copies)
        return self.inform(now_s)

    def hurry(self, now_s: float) -> None:
        self._informs.hurry(now_s, self._margins.period_s)

    def acknowledge(self) -> None:
        self._statuses.news(1)

    def inform(self, now_s: float, at_once: bool = False) -> list[Command]:
        if self.announced is None or (now_s < self._informs.due_s and not at_once):
            return []
        standing, plan = self.announced.standing, self.announced.trajectory
        if standing == Standing.GONE and now_s > plan.start_s + _GOODBYE_FOR_S:
            return []
        if not can_carry(plan.start):  # the frame would put us at the edge of its range, where we are not
            return []
        self._sent_s = max(now_s, self._sent_s + 1 / STAMPS_PER_S)  # peers drop a frame whose stamp is not newer
        frame = encode(
            Inform(self._uav.id, self._sent_s, standing, self._uav.zone, self.margin, plan), self._authenticator
        )
        self._informs.sent(now_s, self._margins.period_s)
        return [self._send(frame)]

    def status_is_due(self, now_s: float) -> bool:
        return now_s >= self._statuses.due_s

    def status(self, now_s: float, state: OwnState, mission: Mission, peers_heard: int, alarms: Alarm) -> Send:
        self._beat += 1
        status = Status(
            sender=self._uav.id,
            sent_s=now_s,
            position=state.position,
            east_mps=state.east_mps,
            north_mps=state.north_mps,
            up_mps=state.up_mps,
            task_number=mission.newest_number,
            refusal=mission.refusal,
            goal=mission.goal,
            waypoints_left=len(mission.task.waypoints) - mission.waypoint - 1,
            progress=mission.progress,
            wait_reason=mission.wait_reason,
            wait_peer=mission.wait_peer,
            replans=self._plans % 256,
            cause=self.announced.cause if self.announced else Cause.START,
            cause_peer=self.announced.peer_id if self.announced else 0,
            peers_heard=peers_heard,
            beat=self._beat % 256,
            alarms=alarms,
            vitals=Vitals() if Alarm.NO_AUTOPILOT in alarms else vitals_of(state),
            job=self._job.report(mission),
        )
        self._statuses.sent(now_s, self._margins.status_period_s)
        return self._send(encode(status, self._authenticator))

    def _send(self, frame: bytes) -> Send:
        self.recent_frames.append(frame)
        return Send(frame)
