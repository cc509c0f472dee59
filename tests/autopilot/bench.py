"""A bridge wired to a simulated autopilot, both on a clock that the test turns."""

import select

import msgspec

from autopilot.bridge import Bridge
from planner.frame import Origin
from planner.geometry import CALM, Position, Zone
from sim.mavlink import Line, Server, make_autopilot
from sim.mavlink.server import STEP_S
from uav_agent.field.schema import Airspeeds, StartPose, Uav

ORIGIN = Origin(-35.3632, 149.1652, 584.0)
UTC_S = 1_800_000_000.0
WING = Uav(
    id=7,
    airframe="fixed-wing",
    airspeed_mps=Airspeeds(12, 18, 28),
    max_bank_deg=45,
    max_climb_mps=2,
    zone=Zone(50, 10),
    start=StartPose(100, -200, 100, 90),
    goal=Position(900, -200, 100),
)
ROTOR = msgspec.structs.replace(WING, airframe="multirotor", airspeed_mps=Airspeeds(0, 6, 10), max_bank_deg=30)


class Bench:
    def __init__(
        self,
        uav=WING,
        *,
        model=None,
        link="udp",
        speedup=1.0,
        wind=CALM,
        bridge_for=None,
        option="",
        declared=True,
        **options,
    ):
        self.autopilot = make_autopilot(uav, ORIGIN, UTC_S, wind, model=model)
        self.line = Line(link)
        self.server = Server(self.autopilot, self.line, wind)
        self.speedup = speedup
        own = bridge_for or uav
        self.bridge = Bridge(
            self.line.url + option,
            own.id,
            ORIGIN,
            own.limits,
            lambda: self.server.t_s / speedup,
            speedup=speedup if speedup != 1 and declared else None,
            **options,
        )
        self.traffic = []
        self._waits = link != "udp"  # the kernel may pass their bytes on a moment later

    @property
    def true_s(self):
        return UTC_S + self.server.t_s

    @property
    def state(self):
        now_s = self.bridge.now_s()
        return None if now_s is None else self.bridge.state_at(now_s)

    def run(self, seconds, setpoint=None):
        """`setpoint`, or what it returns if it is a function, is sent five times a second."""
        for step in range(round(seconds / STEP_S)):
            self.server.step()
            if self._waits and self.bridge.fileno() is not None:
                select.select([self.bridge.fileno()], [], [], 0.002)
            self.traffic += self.bridge.poll()
            if setpoint and step % 4 == 0:
                self.bridge.steer(setpoint() if callable(setpoint) else setpoint)
        return self

    def flying(self):
        self.run(3)
        self.autopilot.launch()
        return self.run(1)

    def close(self):
        self.bridge.close()
        self.line.close()
