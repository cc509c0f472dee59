"""Random encounters. docs/safety.md gives their distribution, and the few cases that are excluded."""

import itertools
import math
from random import Random

from msgspec.structs import replace

from planner import Position, Zone
from planner.frame import Origin
from uav_agent.agent.margins import Margins
from uav_agent.field import schema
from uav_agent.field.schema import Field, FieldEvent, Uav

_HALF_SIDE_M = 3200.0
_TRIES_FOR_ROOM = 2000
_TOO_SOON_S = 12.0  # the time needed to listen, plan, bank, and move aside by a zone's width
_FAULTS = ("task", "gust", "radio-off", "reboot", "pilot", "leave", "late", "one-way", "partition", "intruder")
# airframe, (min, cruise, max) airspeed, bank, climb, radius
_TYPES = (
    ("fixed-wing", (12, 15, 22), 35, 2.0, 70),
    ("fixed-wing", (16, 22, 28), 40, 3.0, 70),
    ("multirotor", (0, 10, 14), 25, 2.5, 40),
)


def encounter(seed: int, index: int) -> Field:
    """The same seed and index always give the same field."""
    return Generator(Random(f"{seed} encounter {index}"), f"encounter-{seed}-{index}").field


def _at(bearing_rad: float, distance_m: float, up_m: float, centre: Position | None = None) -> Position:
    east_m, north_m = (centre.east_m, centre.north_m) if centre else (0.0, 0.0)
    return Position(
        float(round(east_m + distance_m * math.sin(bearing_rad))),
        float(round(north_m + distance_m * math.cos(bearing_rad))),
        up_m,
    )


def _hides_pilot(fault: FieldEvent, pilot: FieldEvent) -> bool:
    """Whether the fault stops others from hearing an aircraft while its pilot flies it. Nobody could avoid it."""
    if not isinstance(pilot, schema.PilotEvent):
        return False
    match fault:
        case schema.RadioOffEvent() | schema.RebootEvent():
            hidden = fault.uav == pilot.uav
        case schema.OneWayEvent():
            hidden = pilot.uav in fault.deaf_to
        case schema.PartitionEvent():
            hidden = True
        case _:
            return False
    return hidden and fault.at_s < pilot.at_s + pilot.for_s and pilot.at_s < fault.at_s + fault.for_s


class Generator:
    most_aircraft = 16
    faults: tuple[str, ...] = _FAULTS
    crosses_after_s = (35.0, 65.0)
    flies_on_s = (25.0, 60.0)
    faults_after_s = (5.0, 100.0)
    task_within_m = 1500.0

    def __init__(self, random: Random, name: str) -> None:
        self._random = random
        count = random.randint(2, self.most_aircraft)
        self._spread_m = 110 * math.sqrt(count - 2) + 40
        self.field = self.conditions(name)
        self._holds: list[tuple[int, Position, float]] = []
        faults = [random.choice(self.faults) for _ in range(random.randint(0, 3))]
        late = min(faults.count("late"), count - 1)
        for place, uav_id in enumerate(random.sample(range(1, count + 1), count)):
            self._add_aircraft(uav_id, joins_at_s=self._uniform(10, 30) if place >= count - late else 0.0)
        for fault in faults:
            if fault == "intruder":
                self.field = replace(self.field, intruder=(*self.field.intruder, self._intruder()))
            elif fault != "late":
                event = self._event(fault)
                while any(_hides_pilot(event, other) or _hides_pilot(other, event) for other in self.field.event):
                    event = self._event(fault)
                self.field = replace(self.field, event=(*self.field.event, event))
        self.field = replace(self.field, uav=tuple(sorted(self.field.uav, key=lambda uav: uav.id)))

    def _uniform(self, low: float, high: float) -> float:
        return round(self._random.uniform(low, high), 2)

    def _sometimes(self, share: float, low: float, high: float) -> float:
        return self._uniform(low, high) if self._random.random() < share else 0.0

    def _bearing_rad(self) -> float:
        return self._random.uniform(0, math.tau)

    def conditions(self, name: str) -> Field:
        speed_mps, from_deg = self._sometimes(0.8, 0, 7), self._uniform(0, 360)
        forecast = schema.Forecast(
            max(0.0, round(speed_mps + self._uniform(-3, 3), 2)), (from_deg + self._uniform(-40, 40)) % 360
        )
        corners = ((-1, -1), (1, -1), (1, 1), (-1, 1))
        return Field(
            name=name,
            field=schema.Area(
                fence=tuple((_HALF_SIDE_M * east, _HALF_SIDE_M * north) for east, north in corners),
                floor_m=50.0,
                ceiling_m=180.0,
                origin=Origin(50.1128, 14.0897, 424.0),
            ),
            planner=schema.PlannerSettings(
                fixed_altitude=self._random.random() < 0.4, fixed_speed=self._random.random() < 0.4
            ),
            safety=schema.SafetySettings(clock_error_s=self._sometimes(0.3, 0.05, 0.3), forget_after_s=120.0),
            radio=schema.RadioSettings(
                latency_s=self._uniform(0.02, 0.3),
                jitter_s=self._sometimes(0.3, 0, 0.5),
                loss=self._uniform(0, 0.5),
                burst_s=self._sometimes(0.5, 0.3, 2),
                repeat=self._sometimes(0.2, 0, 0.2),
                range_m=self._sometimes(0.2, 1800, 3000) or None,
            ),
            wind=schema.WindSettings(
                speed_mps,
                from_deg,
                round(speed_mps * self._uniform(0, 0.25), 2),
                forecast if self._random.random() < 0.3 else None,
            ),
            exercise=schema.ExerciseSettings(900.0),
            uav=(),
        )

    def _add_aircraft(self, uav_id: int, joins_at_s: float) -> None:
        """Adds an aircraft that crosses the middle of the field at about the same time as the others."""
        random, clock_s = self._random, self.field.safety.clock_error_s
        airframe, speeds, bank_deg, climb_mps, radius_m = random.choice(_TYPES)
        for tries in itertools.count():
            further = 1 + 0.25 * (tries // _TRIES_FOR_ROOM)  # the others may have left no room at the usual distances
            up_m = 100.0 if random.random() < 0.8 else float(random.randint(80, 130))
            crossing = _at(self._bearing_rad(), self._spread_m * math.sqrt(random.random()), up_m)
            course_rad = self._bearing_rad()
            before_m = further * speeds[1] * random.uniform(*self.crosses_after_s) + 30 * joins_at_s
            start = _at(course_rad, -before_m, up_m, crossing)
            uav = Uav(
                id=uav_id,
                name=f"{'Copter' if airframe == 'multirotor' else 'Plane'}{uav_id}",
                airframe=airframe,  # type: ignore[arg-type]
                airspeed_mps=schema.Airspeeds(*map(float, speeds)),
                max_bank_deg=float(bank_deg),
                max_climb_mps=climb_mps,
                zone=Zone(float(radius_m), 10.0),
                start=schema.StartPose(start.east_m, start.north_m, up_m, float(round(math.degrees(course_rad)))),
                goal=_at(course_rad, further * speeds[1] * random.uniform(*self.flies_on_s), up_m, crossing),
                joins_at_s=joins_at_s,
                clock_offset_s=self._uniform(-clock_s, clock_s),
                baro_offset_m=self._sometimes(0.3, -2, 2),
            )
            if not any(self.meet_too_soon(uav, other) for other in self.field.uav) and self._reserve(uav, uav.goal):
                self.field = replace(self.field, uav=(*self.field.uav, uav))
                return

    def meet_too_soon(self, uav: Uav, other: Uav) -> bool:
        apart_m = uav.zone.radius_m + other.zone.radius_m + 2 * Margins(self.field, uav).margin.radius_m
        if uav.joins_at_s != other.joins_at_s:  # the earlier one could be anywhere within its reach
            first, second = sorted((uav, other), key=lambda one: one.joins_at_s)
            reach_m = (first.airspeed_mps.cruise + self.field.wind.speed_mps) * (
                second.joins_at_s - first.joins_at_s + _TOO_SOON_S
            )
            return uav.start.position.ground_distance_m(other.start.position) < apart_m + reach_m
        if abs(uav.start.up_m - other.start.up_m) > 35:
            return False
        return any(
            self._flown_straight(uav, t_s).ground_distance_m(self._flown_straight(other, t_s)) < apart_m
            for t_s in range(int(_TOO_SOON_S) + 1)
        )

    def _flown_straight(self, uav: Uav, t_s: float) -> Position:
        if uav.limits.hovers:
            return uav.start.position
        wind = self.field.wind.mean
        flown = _at(math.radians(uav.start.heading_deg), uav.airspeed_mps.cruise * t_s, 0.0, uav.start.position)
        return Position(flown.east_m + wind.east_mps * t_s, flown.north_m + wind.north_mps * t_s, 0.0)

    def _reserve(self, uav: Uav, goal: Position) -> bool:
        """Reserves a hold at `goal`, unless it would overlap another aircraft's. Returns whether it did."""
        limits = uav.limits
        loiter_m = (limits.cruise_airspeed_mps + self.field.wind.speed_mps) ** 2 / limits.planned_accel_mps2
        room_m = uav.zone.radius_m + Margins(self.field, uav).margin.radius_m + (0 if limits.hovers else loiter_m)
        if any(goal.ground_distance_m(held) < room_m + other_m for who, held, other_m in self._holds if who != uav.id):
            return False
        self._holds.append((uav.id, goal, room_m))
        return True

    def _event(self, fault: str) -> FieldEvent:
        random = self._random
        uav = random.choice(self.field.uav)
        at_s = round(uav.joins_at_s + self._uniform(*self.faults_after_s), 2)
        others = [other.id for other in self.field.uav if other is not uav]
        match fault:
            case "task":
                within_m = self.task_within_m
                while not self._reserve(
                    uav, goal := _at(self._bearing_rad(), random.uniform(0, within_m), uav.goal.up_m)
                ):
                    within_m = max(within_m, min(1.05 * within_m, Generator.task_within_m))
                return schema.TaskEvent(at_s, uav.id, goal)
            case "gust":
                return schema.GustEvent(at_s, uav.id, self._uniform(4, 14), self._uniform(0, 360), self._uniform(3, 10))
            case "radio-off":
                return schema.RadioOffEvent(at_s, uav.id, self._uniform(5, 30))
            case "reboot":
                return schema.RebootEvent(at_s, uav.id, self._uniform(3, 15))
            case "pilot":
                return schema.PilotEvent(at_s, uav.id, self._uniform(0, 360), self._uniform(10, 40))
            case "one-way":
                deaf_to = random.sample(others, random.randint(1, min(3, len(others))))
                return schema.OneWayEvent(at_s, uav.id, tuple(deaf_to), self._uniform(10, 60))
            case "partition":
                group = random.sample(others, random.randint(0, len(others) // 2))
                return schema.PartitionEvent(at_s, uav.id, self._uniform(5, 30), tuple(group))
            case _:
                return schema.LeaveEvent(at_s, uav.id)

    def _intruder(self) -> schema.Intruder:
        crossing = _at(self._bearing_rad(), self._spread_m * math.sqrt(self._random.random()), self._uniform(80, 120))
        course_rad = self._bearing_rad()
        route = tuple(_at(course_rad, distance_m, crossing.up_m, crossing) for distance_m in (-2800, 2800))
        return schema.Intruder(name="Intruder", route=route, speed_mps=self._uniform(25, 50))
