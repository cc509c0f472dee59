"""The aircraft that the station flies itself, in the same simulation as an exercise's."""

import math
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from msgspec.structs import replace

from planner import Obstacle, Position, Trajectory, Zone, first_conflict_s
from radio.messages import MAX_ID
from sim.separation import positions_at, zones_overlap
from sim.world import World
from station.live import actions
from station.live.actions import Refused
from station.live.checkpoints import Checkpoint, SavedVirtual
from station.live.setup import StationSetup
from station.live.tracking import Contact, FleetTracker
from uav_agent.events import SavedState
from uav_agent.field import schema
from uav_agent.field.rules import MAX_WIND_MPS, why_outside
from uav_agent.field.schema import Airspeeds, FieldEvent, StartPose, Uav
from uav_agent.flight_log import ExerciseLogs

LISTEN_S = 12.0  # the longest wait for the real aircraft's plans before a virtual one joins
_CLEAR_FOR_S = 15.0
_NO_TIME_LOST_S = 1.0
_DEFAULTS = {"fixed-wing": (Airspeeds(12, 15, 22), Zone(70, 10)), "multirotor": (Airspeeds(0, 8, 12), Zone(20, 10))}


class VirtualFleet:
    def __init__(self, setup: StationSetup, epoch_s: float, fleet: FleetTracker, log_dir: Path, from_s: float) -> None:
        self._fleet = fleet
        self._logs = ExerciseLogs(log_dir, setup.field, live=True)
        self._searcher = ThreadPoolExecutor(1, "search")
        self.world = World(
            setup.field,
            setup.seed,
            epoch_s=epoch_s,
            start_s=from_s,
            key=setup.key,
            recorders=self._logs,
            intruder_tracks=setup.intruder_tracks,
            simulated=(),
            searcher=self._searcher,
        )
        self.radio = setup.field.radio
        self.operator_events: list[FieldEvent] = []  # tasks and faults from the operator, for the record
        self._listens_until_s = from_s + LISTEN_S
        self._rehearsal = setup.rehearsal
        self._resuming: dict[int, SavedVirtual] = {}
        self._saved_t_s = from_s
        self.resumed_ids: set[int] = set()  # those that were flying before a restart of the station
        self._faults_to_resume: list[FieldEvent] = []  # their times are the world's
        self._awaited = setup.time_sources
        self._waiting = {uav.id: uav for uav in setup.field.uav if uav.id in setup.local_ids}

    def admit(self, go_s: float | None) -> list[int]:
        """Starts the aircraft that are due to join and are clear of remote aircraft. Returns their ids."""
        t_s, admitted = self.world.t_s, []
        listening = t_s < self._listens_until_s and not all(
            self._fleet.contacts[uav_id].plan for uav_id in self._awaited
        )
        for uav in list(self._waiting.values()):
            contact, resumed = self._fleet.contacts[uav.id], self._resuming.get(uav.id)
            pose = self._pose_now(resumed) if resumed else uav.start
            remote = [one for one in self._fleet.flying if not one.local]
            if listening:
                contact.absence = "about to join"
            elif uav.joins_at_s and (go_s is None or t_s < go_s + uav.joins_at_s):
                contact.absence = f"joins {uav.joins_at_s:g} s after Go"
            elif other := self._in_the_way(replace(uav, start=pose), remote, resumed.plan if resumed else None):
                contact.absence = f"joins when {other.name} is clear of its {'path' if resumed else 'start'}"
            else:
                del self._waiting[uav.id]
                self._launch(uav, pose, resumed.agent if resumed else None)
                if self._resuming.pop(uav.id, None):
                    self._resume_faults(uav.id)
                admitted.append(uav.id)
        return admitted

    @property
    def gone_ids(self) -> list[int]:
        """Those that were removed, or vanished."""
        local_ids = (one.id for one in self._fleet.contacts.values() if one.local and one.kind != "traffic")
        return [uav_id for uav_id in local_ids if uav_id not in self._waiting and uav_id not in self.world.members]

    def saved_aircraft(self) -> dict[int, SavedVirtual]:
        saved = dict(self._resuming)
        for uav_id, member in self.world.members.items():
            craft, contact = member.aircraft, self._fleet.contacts[uav_id]
            pose = StartPose(craft.east_m, craft.north_m, craft.up_m, math.degrees(craft.heading_rad) % 360)
            saved[uav_id] = SavedVirtual(pose, contact.plan, member.saved)
        return saved

    def resume(self, found: Checkpoint) -> None:
        world = self.world
        world.field = replace(world.field, uav=(*world.field.uav, *found.added))
        for uav in found.added:
            self._fleet.enrol(uav, local=True)
            self._waiting[uav.id] = uav
        for uav_id, absence in found.absences.items():
            del self._waiting[uav_id]
            self._fleet.contacts[uav_id].mark_absent(absence)
        self._resuming, self._saved_t_s = dict(found.virtual), found.t_s
        self.resumed_ids = set(found.virtual)
        self.radio, self.operator_events = found.radio, list(found.operator_events)
        world.set_wind(found.wind)
        world.set_radio(found.radio)
        self._faults_to_resume = [*self.events_due(found.go_s, -math.inf, found.t_s), *found.operator_events]
        if found.go_s is not None:
            world.resume_events(found.go_s)

    def events_due(self, go_s: float | None, after_s: float, until_s: float) -> list[FieldEvent]:
        """The field's events in that span, with their times moved to the world's."""
        timed = [] if go_s is None else [replace(event, at_s=go_s + event.at_s) for event in self.world.field.event]
        return [event for event in timed if after_s < event.at_s <= until_s]

    def locate(self, t_s: float) -> None:
        """Gives the tracker the true positions of the virtual aircraft and of the simulated traffic."""
        contacts, back_s = self._fleet.contacts, self.world.flown_to_s - t_s
        for one in contacts.values():
            one.simulated = one.id in self.world.members
        for uav_id, member in self.world.members.items():
            craft = member.aircraft
            east_mps, north_mps, up_mps = craft.east_mps, craft.north_mps, craft.up_mps
            contacts[uav_id].velocity_mps = (east_mps, north_mps, up_mps)
            contacts[uav_id].position = Position(
                craft.east_m - back_s * east_mps, craft.north_m - back_s * north_mps, craft.up_m - back_s * up_mps
            )
        for number, track in self.world.traffic_tracks().items():
            places = positions_at(track, np.array([t_s, t_s + 0.1]))
            if np.isnan(places).any():
                contacts.pop(number, None)
                continue
            east_mps, north_mps, up_mps = ((places[1] - places[0]) / 0.1).tolist()
            name, zone = self._fleet.names[number], self.world.field.safety.traffic_zone
            traffic = contacts[number] = Contact(number, name, "traffic", zone, local=True, simulated=True)
            traffic.position, traffic.velocity_mps = Position(*places[0].tolist()), (east_mps, north_mps, up_mps)

    def add(self, action: actions.Add) -> Uav:
        field = self.world.field
        taken = {uav.id for uav in field.uav}
        taken |= {one.id for one in self._fleet.contacts.values() if one.kind != "traffic"}
        uav_id = action.uav or (max(taken) + 1 if max(taken) < MAX_ID else min(set(range(1, max(taken) + 2)) - taken))
        if uav_id in taken or uav_id > MAX_ID:
            raise Refused(f"Id {uav_id} is taken, in this exercise, by {self._fleet.names[uav_id]}.")
        for name, place in (("start", action.start), ("goal", action.goal)):
            if cause := why_outside(field.field, place):
                raise Refused(f"The {name} will not do: {cause}.")
        at, goal = action.start, action.goal
        heading_deg = math.degrees(math.atan2(goal.east_m - at.east_m, goal.north_m - at.north_m))
        like = next((uav for uav in field.uav if uav.airframe == action.airframe), None)
        speeds, zone = (like.airspeed_mps, like.zone) if like else _DEFAULTS[action.airframe]
        uav = Uav(
            id=uav_id,
            name=action.name,
            airframe=action.airframe,
            airspeed_mps=speeds,
            max_bank_deg=like.max_bank_deg if like else 35.0,
            max_climb_mps=like.max_climb_mps if like else 2.0,
            zone=zone,
            start=StartPose(at.east_m, at.north_m, at.up_m, heading_deg),
            goal=goal,
        )
        if other := self._in_the_way(uav, self._fleet.flying):
            raise Refused(f"The start is too near {other.name} or its path. Choose another place or height.")
        self._fleet.enrol(uav, local=True)
        self._launch(uav)
        return uav

    def remove(self, uav_id: int) -> None:
        if uav_id in self.world.members:
            self.world.remove(uav_id)
            self.operator_events.append(schema.LeaveEvent(self.world.t_s, uav_id))
        self._waiting.pop(uav_id, None)
        self._resuming.pop(uav_id, None)
        self._fleet.contacts[uav_id].mark_absent("removed")

    def inject_fault(self, fault: actions.InjectFault) -> None:
        t_s, uav_id = self.world.t_s, fault.uav
        contact, rehearsal = self._fleet.contacts[uav_id], self._rehearsal
        if uav_id not in self.world.members and (contact.local or contact.position is None):
            raise Refused(f"{contact.name} is not flying.")
        if fault.kind in ("battery", "gps", "land"):
            if contact.local or rehearsal is None:
                raise Refused(f"{contact.name} is virtual. That fault is for the real aircraft of a rehearsal.")
            rehearsal.inject_into_autopilot(uav_id, fault.kind, fault.for_s)
            return
        faults: dict[str, FieldEvent] = {
            "radio-off": schema.RadioOffEvent(t_s, uav_id, fault.for_s),
            "reboot": schema.RebootEvent(t_s, uav_id, fault.for_s),
            "pilot": schema.PilotEvent(t_s, uav_id, fault.direction_deg, fault.for_s),
            "gust": schema.GustEvent(t_s, uav_id, fault.speed_mps, fault.direction_deg, fault.for_s),
            "leave": schema.LeaveEvent(t_s, uav_id),
        }
        if rehearsal and not contact.local:
            rehearsal.inject(faults[fault.kind])
        else:
            self.world.apply(faults[fault.kind])
        self.operator_events.append(faults[fault.kind])

    def set_wind(self, wind: actions.SetWind) -> None:
        if wind.speed_mps > MAX_WIND_MPS:
            raise Refused(f"The wind can be at most {MAX_WIND_MPS} m/s.")
        self.world.set_wind(schema.WindSettings(wind.speed_mps, wind.from_deg, wind.gust_mps))

    def set_loss(self, loss: actions.SetLoss) -> None:
        self.radio = replace(self.radio, loss=loss.share, burst_s=loss.burst_s)
        self.world.set_radio(self.radio)

    def say_goodbye(self) -> None:
        """Every virtual aircraft announces that it is leaving, so that real aircraft stop avoiding it."""
        self.world.on_entry = None
        self.world.set_radio(replace(self.radio, loss=0.0))
        self._waiting.clear()
        for uav_id in list(self.world.members):
            self.world.remove(uav_id)

    def close(self) -> None:
        self._searcher.shutdown(cancel_futures=True)
        self._logs.close()

    def _pose_now(self, saved: SavedVirtual) -> StartPose:
        """Without their station, virtual aircraft were taken to fly their last plans, so that is where they are."""
        now_s = self.world.epoch_s + self.world.t_s
        if saved.plan is None or self.world.t_s < self._saved_t_s + _NO_TIME_LOST_S:
            return saved.pose
        at, course_rad = saved.plan.position_at(now_s), saved.plan.state_at(now_s).course_rad
        return StartPose(at.east_m, at.north_m, at.up_m, math.degrees(course_rad) % 360)

    def _resume_faults(self, uav_id: int) -> None:
        for event in self._faults_to_resume:
            if event.uav == uav_id and not isinstance(event, schema.TaskEvent | schema.LeaveEvent):
                left_s = event.at_s + event.for_s - self.world.t_s
                if left_s > 0:
                    self.world.apply(replace(event, for_s=left_s))

    def _launch(self, uav: Uav, pose: StartPose | None = None, saved: SavedState | None = None) -> None:
        self.world.add(uav, pose, saved)
        self._fleet.contacts[uav.id].heard_s = self.world.epoch_s + self.world.t_s
        self.locate(self.world.flown_to_s)

    def _in_the_way(self, uav: Uav, others: list[Contact], plan: Trajectory | None = None) -> Contact | None:
        now_s, start = self.world.epoch_s + self.world.t_s, uav.start
        speed_mps = 0.0 if uav.limits.hovers else None
        circling = Trajectory.starting(uav.limits, now_s, start.position, math.radians(start.heading_deg), speed_mps)
        for other in others:
            if other.position and zones_overlap(other.position, start.position, uav.zone + other.zone):
                return other
            if other.plan and first_conflict_s(
                plan or circling, uav.zone, Obstacle(other.plan, other.zone), now_s, now_s + _CLEAR_FOR_S
            ):
                return other
        return None
