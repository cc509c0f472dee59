"""One agent in a simulated aircraft, whose peers are whatever frames a test makes up."""

import math

from msgspec.structs import replace

from autopilot.state import Control
from planner import Hold, Leg, Position, Trajectory, Zone, plan
from radio.authentication import Authenticator
from radio.frames import decode, encode
from radio.messages import Inform, Standing, Status, Task, TaskPart
from sim.member import Member
from tests.fields import ORIGIN
from uav_agent import events

EPOCH_S = 1_800_000_000.0
AUTHENTICATOR = Authenticator(b"fleet", ORIGIN)


def straight(from_s, start, course_deg, length_m):
    course_rad, legs = math.radians(course_deg), (Leg(0.0, length_m, 15.0),)
    return Trajectory(from_s, Position(*start, 100.0), course_rad, 15.0, 4.125, Hold.LOITER_RIGHT, legs).on_grid()


def inform(sender, sent_s, trajectory, standing=Standing.NORMAL, authenticator=AUTHENTICATOR):
    return encode(Inform(sender, sent_s, standing, Zone(70, 10), Zone(10, 4), trajectory), authenticator)


class Cockpit:
    def __init__(self, field, uav_id):
        self.member = Member(field, field.uav_with_id(uav_id), 1, EPOCH_S, AUTHENTICATOR, None)
        self.now_s = EPOCH_S
        self.log = []  # (time, command)
        self.peers = {}  # id: (trajectory, standing), each heard once a second
        self.control = Control.GUIDED  # None silences the autopilot
        self.sensed = {}  # parts of the state to report in place of the true ones
        self.answer_after_s = 0.0
        self._ticks = 0
        self._search = None

    def tell(self, event):
        commands = self.member.tell(event)
        for command in commands:
            self.log.append((self.now_s, command))
            if isinstance(command, events.Steer):
                self.member.aircraft.steer(command.setpoint)
            elif isinstance(command, events.Search):
                self._search, self._asked_s = command, self.now_s
            elif isinstance(command, events.Save):
                self.member.saved = command.state
        return commands

    def hear(self, frame):
        return self.tell(events.Heard(self.now_s, frame))

    def task(self, number, order, *waypoints, peer_id=0):
        frame = encode(TaskPart(self.now_s, self.member.uav.id, Task(number, order, waypoints, peer_id)), AUTHENTICATOR)
        self.hear(frame)
        return frame

    def fly(self, for_s):
        for _ in range(round(for_s / events.TICK_S)):
            if self._ticks % 5 == 0:
                for peer_id, (trajectory, standing) in self.peers.items():
                    self.hear(inform(peer_id, self.now_s, trajectory, standing))
            if (search := self._search) and self.now_s >= self._asked_s + self.answer_after_s:
                self._search = None
                self.tell(events.Planned(self.now_s, search.number, plan(search.query, work=300_000, seed=search.seed)))
            state = replace(self.member.sense(), control=self.control, **self.sensed)
            self.tell(events.Sensed(self.now_s, state) if self.control else events.Tick(self.now_s))
            self.member.fly(self.now_s - EPOCH_S)
            self._ticks += 1
            next_s = EPOCH_S + self._ticks * events.TICK_S
            while (agent := self.member.agent) and agent.send_at_s < next_s:
                self.now_s = max(self.now_s, agent.send_at_s)
                self.tell(events.Tick(self.now_s))
            self.now_s = next_s
        return self

    def all(self, kind, since_s=0.0):
        return [command for t_s, command in self.log if isinstance(command, kind) and t_s >= since_s]

    @property
    def adopted(self):
        return self.all(events.Adopted)[-1]

    @property
    def topics(self):
        return [notice.topic for notice in self.all(events.Notice)]

    def sent(self, kind, since_s=0.0):
        messages = (decode(send.frame, AUTHENTICATOR, self.now_s) for send in self.all(events.Send, since_s))
        return [message for message in messages if isinstance(message, kind)]

    @property
    def status(self):
        return self.sent(Status)[-1]
