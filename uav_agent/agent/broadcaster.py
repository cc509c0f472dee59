"""What we broadcast, and when."""

import math
from collections import deque
from functools import partial
from random import Random

from autopilot.state import Control, OwnState
from planner import Trajectory, Zone
from radio.authentication import TAG_BYTES, Authenticator
from radio.frames import STAMPS_PER_S, encode
from radio.messages import Alarm, Cause, Inform, ReturnPlace, Standing, Status, Vitals
from radio.outbox import MakeFrame, Outbox
from radio.payloads import can_carry
from radio.schedule import Slots
from uav_agent.agent.job_report import JobReporter
from uav_agent.agent.margins import Margins
from uav_agent.agent.mission import Mission
from uav_agent.agent.vitals import vitals_of
from uav_agent.events import Adopted, Command, Send
from uav_agent.field.schema import Field, Uav

_GOODBYE_FOR_S = 15.0
_RETURN_EVERY = 4  # STATUS frames, in flight, for the aircraft that have yet to take off
_FRAMES_REMEMBERED = 100  # to tell an echo from another aircraft with our id


class Broadcaster:
    def __init__(self, field: Field, uav: Uav, authenticator: Authenticator, margins: Margins) -> None:
        self._uav = uav
        self._authenticator = authenticator
        self._margins = margins
        self.outbox = Outbox(field.radio, Slots(field.radio, (listed.id for listed in field.uav), [uav.id]))
        self._sent_s = self._inform_due_s = self._status_due_s = -math.inf
        self._copies = 0
        self._random = Random(uav.id)
        self._beat = self._plans = 0
        self._job = JobReporter()
        self._make_status: MakeFrame | None = None
        self.announced: Adopted | None = None
        self.margin = margins.margin
        self.returns_to: ReturnPlace | None = None
        self.silent_from_s = -math.inf  # no INFORM is sent from then on
        # They are kept without their tags, which a replay that lacks the key cannot make.
        self.recent_frames: deque[bytes] = deque(maxlen=_FRAMES_REMEMBERED)

    @property
    def plan(self) -> Trajectory | None:
        return self.announced.trajectory if self.announced else None

    def announce(self, now_s: float, adopted: Adopted, margin: Zone, copies: int | None = None) -> list[Command]:
        self.announced, self.margin = adopted, margin
        self._plans += 1
        self._post_news(now_s, copies or self._margins.copies)
        return [adopted]

    def widen(self, now_s: float, margin: Zone) -> list[Command]:
        self.margin = margin
        self._post_news(now_s, self._margins.copies)
        return []

    def hurry(self, now_s: float) -> None:
        """Somebody seems not to have heard. Send early, but at most twice as often."""
        if self._margins.majority_is_relayed:  # it is waiting its turn or out of range, and the relays need the slots
            return
        due_s = max(now_s, self._sent_s + self._margins.period_s / 2)
        if self.announced is not None and due_s < self._inform_due_s:
            self._post_inform(due_s, self._margins.period_s / 2)

    def start_reporting(self, now_s: float, make_status: MakeFrame) -> None:
        """`make_status` gathers what `status` needs, and calls it."""
        self._make_status = make_status
        self._post_status(now_s, self._margins.period_s)

    def acknowledge(self, now_s: float) -> None:
        self._post_status(now_s, self._margins.timing.round_s)

    def send_due(self, now_s: float) -> list[Command]:
        return [self._send(frame) for frame in self.outbox.take(now_s)]

    def send_last_informs(self, now_s: float) -> list[Command]:
        """The agent is stopping, and cannot wait for its slots."""
        return [self._send(frame) for _ in range(self._margins.copies) if (frame := self._inform(now_s))]

    def status(self, now_s: float, state: OwnState, mission: Mission, peers_heard: int, alarms: Alarm) -> bytes:
        tells_return = state.control == Control.GROUNDED or self._beat % _RETURN_EVERY == 0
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
            vitals=Vitals() if alarms and Alarm.NO_AUTOPILOT in alarms else vitals_of(state),
            job=self._job.report(mission),
            returns_to=self.returns_to if tells_return else None,
        )
        return encode(status, self._authenticator)

    def _jittered_s(self, period_s: float, *, new_phase: bool) -> float:
        """Aircraft that start or replan together must not stay in step: they would collide where slots do not hold."""
        return period_s * self._random.uniform(*((0.5, 1.5) if new_phase else (0.9, 1.1)))

    def _post_status(self, due_s: float, within_s: float) -> None:
        if self._make_status:
            self._status_due_s = due_s
            self.outbox.post("status", partial(self._report, self._make_status), due_s, within_s)

    def _report(self, make_status: MakeFrame, now_s: float) -> bytes | None:
        self._beat += 1
        period_s = self._margins.status_period_s
        due_s = self._status_due_s + self._jittered_s(period_s, new_phase=self._beat == 1)
        self._post_status(max(due_s, now_s + period_s / 2), period_s / 2)
        return make_status(now_s)

    def _post_news(self, now_s: float, copies: int) -> None:
        self._copies = copies
        self._post_inform(now_s, 0.0)

    def _post_inform(self, due_s: float, within_s: float) -> None:
        self._inform_due_s = due_s
        self.outbox.post("inform", self._make_inform, due_s, within_s)

    def _make_inform(self, now_s: float) -> bytes | None:
        """The period counts from when the last one was due, so that waiting for slots does not lower the rate."""
        period_s = self._margins.period_s
        ends_news = self._copies == 1
        self._copies = max(0, self._copies - 1)
        if self._copies:
            self._post_inform(now_s + period_s / 8, period_s / 2)
        else:
            due_s = self._inform_due_s + self._jittered_s(period_s, new_phase=ends_news)
            self._post_inform(max(due_s, now_s + period_s / 4), period_s / 2)
        return self._inform(now_s) if now_s < self.silent_from_s else None

    def _inform(self, now_s: float) -> bytes | None:
        if self.announced is None:
            return None
        standing, plan = self.announced.standing, self.announced.trajectory
        if standing == Standing.GONE and now_s > plan.start_s + _GOODBYE_FOR_S:
            return None
        if not can_carry(plan.start):  # the frame would put us at the edge of its range, where we are not
            return None
        self._sent_s = max(now_s, self._sent_s + 1 / STAMPS_PER_S)  # peers drop a frame whose stamp is not newer
        inform = Inform(self._uav.id, self._sent_s, standing, self._uav.zone, self.margin, plan)
        return encode(inform, self._authenticator)

    def _send(self, frame: bytes) -> Send:
        self.recent_frames.append(frame[:-TAG_BYTES])
        return Send(frame)
