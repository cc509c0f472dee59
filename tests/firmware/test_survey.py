"""A survey that the crew has uploaded, flown by the agent while a higher priority patrols across it."""

from dataclasses import asdict
from itertools import pairwise

import numpy as np
from msgspec.structs import replace

from radio.messages import Cause, Order, Progress, Standing
from sim.coverage import ENOUGH_COVERAGE, coverage, flown_legs
from sim.processes.mission_upload import upload
from tests.firmware.aircraft import COPTER, OWN_ID, PEER_ID, PLANE, Aircraft, on
from tests.firmware.test_sorties import least_separation_ratio
from tests.stored import do, fly_to, numbered

TRIGGER_BY_DISTANCE = 206
LINES = 4


class Surveyor(Aircraft):
    def field_text(self, with_peer):
        goal = f"goal = {{ east_m = {self.leg_m / 2}, north_m = 0, up_m = {self.up_m} }}"
        return super().field_text(with_peer).replace(goal, 'route = { from = "autopilot" }')


class Survey:
    """Lines that run north and south in turn, with the camera switched on for each."""

    def __init__(self, rig):
        self.rig, leg_m = rig, rig.aircraft.leg_m
        self.half_m, self.photo_every_m = 3 / 8 * leg_m, leg_m / 16
        self.easts_m = [(line - LINES) * leg_m / 8 for line in range(LINES)]
        self.photos = {}
        self.waypoints, items = [], []
        for line, east_m in enumerate(self.easts_m):
            for north_m, every_m in ((-self.half_m, self.photo_every_m), (self.half_m, 0)):
                self.waypoints.append(place := rig.at(east_m, north_m * (-1) ** line))
                items += [fly_to(east_m, place.north_m, place.up_m), do(TRIGGER_BY_DISTANCE, every_m, 0, 1)]
        self.items = numbered(*items)

    def fly_until(self, condition, within_s, what):
        """Keeps the place of each photo that the autopilot reports meanwhile."""

        def watch():
            if photo := self.rig.station.newest.get("CAMERA_FEEDBACK"):
                origin = self.rig.field.field.origin
                self.photos[photo.img_idx] = origin.to_east_north_m(photo.lat / 1e7, photo.lng / 1e7)
            return condition()

        self.rig.until(watch, within_s, what)

    def is_half_way_along(self, line):
        place = self.rig.place
        return abs(place.east_m - self.easts_m[line]) < 3 and abs(place.north_m - self.half_m / 2) < self.half_m / 10


@on(*(Surveyor(**asdict(aircraft)) for aircraft in (PLANE, COPTER)))
def test_a_survey_from_the_autopilot_is_flown_whole_through_a_hold_and_a_restart(switch_on, aircraft, record_property):
    rig = switch_on(aircraft, peer=True, parameters={"CAM1_TYPE": 1}, home=(-aircraft.leg_m, 0))
    survey = Survey(rig)
    rig.start_daemon()
    rig.launch_peer()
    rig.take_off()
    rig.do(upload(rig.station, survey.items))
    rig.until(lambda: "mission read: 8" in rig.told(), 90, "the mission to be read")
    rig.hand_over()
    rig.order(Order.PATROL, rig.at(-0.6 * aircraft.leg_m, 0), rig.at(0, 0), uav_id=PEER_ID)
    rig.wait(30)

    began_s = rig.now_s
    rig.order()
    survey.fly_until(lambda: survey.is_half_way_along(2) and survey.photos, 600, "the third line")
    rig.order(Order.HOLD)
    held_s = rig.now_s
    survey.fly_until(lambda: rig.now_s > held_s + 15, 20, "the hold")
    assert rig.standings(began_s) == {Standing.NORMAL}
    rig.kill_daemon()
    rig.start_daemon()
    rig.wait(15)
    rig.until(lambda: rig.vehicle.steered, 40, "the agent to steer again")
    rig.order(Order.RESUME)
    survey.fly_until(lambda: survey.is_half_way_along(3), 400, "the last line")
    last_s = rig.now_s
    survey.fly_until(lambda: any(one.progress == Progress.ARRIVED for one in rig.statuses(last_s)), 200, "the end")

    drawn = replace(rig.uav, route=tuple(survey.waypoints[:-1]), goal=survey.waypoints[-1])
    covered = coverage(flown_legs(drawn, np.array(rig.fleet.vehicles[OWN_ID].track)))
    east_m, north_m = np.array(list(survey.photos.values())).T
    off_m = np.abs(east_m[:, None] - survey.easts_m)
    rows_m = [sorted((-survey.half_m, *north_m[off_m.argmin(axis=1) == line], survey.half_m)) for line in range(LINES)]
    figures = {
        "coverage": covered,
        "least_separation_ratio": least_separation_ratio(rig, began_s),
        "photos": len(survey.photos),
        "photo_off_line_m": off_m.min(axis=1).max(),
        "photo_beyond_line_m": np.abs(north_m).max() - survey.half_m,
        "photo_gap_m": max(b - a for row_m in rows_m for a, b in pairwise(row_m)),
    }
    for name, value in figures.items():
        record_property(name, round(float(value), 3))
    assert covered >= ENOUGH_COVERAGE
    assert figures["least_separation_ratio"] >= 1
    assert any((one.cause, one.cause_peer) == (Cause.CONFLICT, PEER_ID) for one in rig.statuses(began_s))
    assert figures["photo_off_line_m"] <= (3 if aircraft.hovers else 8)
    assert figures["photo_beyond_line_m"] <= survey.photo_every_m / 2
    assert figures["photo_gap_m"] <= 1.5 * survey.photo_every_m
    assert len(survey.photos) <= LINES * (2 * survey.half_m / survey.photo_every_m + 3), "a line was flown twice"
