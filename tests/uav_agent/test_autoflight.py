"""While the autopilot flies, the agent announces the path that its mission and parameters imply."""

import json
import math
from collections import defaultdict
from pathlib import Path
from random import Random

import msgspec
import numpy as np
import pytest
from msgspec.structs import astuple, replace

from autopilot.state import Control, OwnState, Phase, Pursuit
from autopilot.stored import Stored
from planner import Position, Wind, Zone
from radio.frames import decode, encode
from radio.messages import Inform, Standing
from sim.mavlink.stored import MISSION
from sim.processes.mission_upload import numbered_for
from station.replay.verify import verify
from tests.autopilot import bench
from tests.fields import field_of, rotor, wing
from tests.stored import do, fly_to, numbered, stored
from tests.uav_agent.cockpit import AUTHENTICATOR, EPOCH_S
from uav_agent import events
from uav_agent.agent import Agent
from uav_agent.autoflight.predictor import AutoflightPredictor
from uav_agent.flight_log import Recorder
from uav_agent.geofiles.mission_items import MavCmd

ROTOR, WING = rotor(1, (0, 0), (0, 0)), wing(1, (0, 0), (0, 0))


def errors_m(announced, track):
    """`announced` has the trajectory in force at each time, and `track` rows of (t_s, east_m, north_m, up_m)."""
    times_s, *axes = np.array(track).T
    places = ((t_s + 10, plan.position_at(t_s + 10)) for t_s, plan in announced if t_s + 10 <= times_s[-1])
    return [
        math.dist((at.east_m, at.north_m, at.up_m), [np.interp(t_s, times_s, x) for x in axes]) for t_s, at in places
    ]


@pytest.mark.parametrize(("model", "scale", "within_m"), [("arduplane", 4, 30), ("arducopter", 1, 8), ("px4", 1, 10)])
def test_a_survey_and_a_return_on_a_simulated_autopilot(model, scale, within_m):
    uav = bench.WING if model == "arduplane" else bench.ROTOR
    b = bench.Bench(uav, model=model, wind=Wind(2, 1))
    b.autopilot.parameters["WPNAV_SPEED"] = 700
    corners = ((40, 0), (120, 0), (120, 30), (40, 30), (40, 60), (160, 60), (160, 300))
    places = (fly_to(100 + scale * east, scale * north - 200, origin=bench.ORIGIN) for east, north in corners)
    b.autopilot.stored.items[MISSION] = numbered_for(numbered(*places), px4=model == "px4")
    field = field_of(uav)
    agent = Agent(replace(field, field=replace(field.field, origin=bench.ORIGIN)), uav.id, AUTHENTICATOR, 1)
    agent.handle(events.Downloaded(b.run(9).true_s, b.bridge.missions.stored))
    b.autopilot.flying = True
    for mode, for_s in ((b.autopilot.mission_mode, 45), (b.autopilot.return_mode, 25)):
        b.autopilot.set_mode(mode)
        announced, track, plan = [], [], None
        for _ in range(5 * for_s):
            commands = agent.handle(events.Sensed(b.run(0.2).true_s, b.state))
            plan = next((one.trajectory for one in commands if isinstance(one, events.Adopted)), plan)
            announced += [(b.true_s, plan)] * (plan is not None)
            at = b.autopilot.position
            track.append((b.true_s, at.east_m, at.north_m, at.up_m))
        missed_m = errors_m(announced, track)
        assert np.percentile(missed_m, 90) < within_m, mode
    b.close()


@pytest.mark.parametrize(("firmware", "uav", "within_m"), [("arduplane", WING, 30), ("arducopter", ROTOR, 8)])
def test_telemetry_of_real_firmware_in_wind_and_its_log_verifies(firmware, uav, within_m, tmp_path):
    """The end of a mission and a return, recorded in software in the loop."""
    recorded = json.loads((Path(__file__).parent / "recorded" / f"{firmware}-4.6.2.json").read_text())
    given = [events.Downloaded(EPOCH_S + recorded["states"][0][0], msgspec.convert(recorded["stored"], Stored))]
    for t_s, *motion, phase, seq, wind in recorded["states"]:
        pursuit = Pursuit(Phase(phase), seq)
        state = OwnState(Position(*motion[:3]), *motion[3:], Control.AUTOMATIC, wind and Wind(*wind), pursuit=pursuit)
        given.append(events.Sensed(EPOCH_S + t_s, state))
    agent, recorder = Agent(field_of(uav), 1, AUTHENTICATOR, 1), Recorder(tmp_path / "log.mcap", field_of(uav), 1)
    recorder.start(1, None)
    announced, tracks, plan = defaultdict(list), defaultdict(list), None
    for event in given:
        recorder.write(event, commands := agent.handle(event))
        if plan := next((one.trajectory for one in commands if isinstance(one, events.Adopted)), plan):
            announced[event.state.pursuit.phase].append((event.t_s, plan))
            tracks[event.state.pursuit.phase].append((event.t_s, *astuple(event.state.position)))
    recorder.close()
    for phase in (Phase.MISSION, Phase.RETURN):
        assert np.percentile(errors_m(announced[phase], tracks[phase]), 95) < within_m, phase
    verdict = verify(tmp_path / "log.mcap")
    assert (verdict.difference, verdict.steps) == (None, len(given))


def flying(east_m, north_m, east_mps, north_mps, phase=Phase.MISSION, seq=None):
    return OwnState(
        Position(east_m, north_m, 100), east_mps, north_mps, 0, Control.AUTOMATIC, pursuit=Pursuit(phase, seq)
    )


def predictor_of(uav, *items):
    predictor = AutoflightPredictor(field_of(uav), uav)
    predictor.take(EPOCH_S, stored(*items, wing=None if uav.limits.hovers else uav.limits))
    return predictor


def test_the_laps_of_a_jump_are_counted():
    lap = fly_to(0, 0), fly_to(200, 0), do(MavCmd.DO_JUMP, 1, 1), fly_to(200, 2000)
    predictor, ends = predictor_of(ROTOR, *lap), []
    for step, seq in enumerate((2, 1, 2)):
        state = flying(100, 0, 10 if seq == 2 else -10, 0, seq=seq)
        ends.append(predictor.predict(EPOCH_S + 30 * step, state).trajectory.position_at(EPOCH_S + 30 * step + 25))
    assert abs(ends[0].north_m) < 10
    assert ends[2].north_m > 80


def test_a_paused_mission_is_predicted_from_its_motion_and_a_slower_one_at_its_real_speed():
    predictor = predictor_of(ROTOR, fly_to(0, 0), fly_to(1500, 0))
    for tick in range(100):
        now_s = EPOCH_S + 0.2 * tick
        slow = predictor.predict(now_s, flying(300 + 0.2 * tick * 4, 0, 4, 0, seq=2))
    assert slow.trajectory.position_at(now_s + 10).east_m == pytest.approx(379 + 40, abs=4)
    assert slow.error.radius_m > 40  # it has lately been that wrong
    paused = [predictor.predict(now_s + 0.2 * tick, flying(380, 0, 0, 0, seq=2)) for tick in range(1, 100)]
    assert paused[-1] is None


def test_an_item_that_our_copy_lacks_is_predicted_from_the_motion():
    assert predictor_of(WING, fly_to(0, 0)).predict(EPOCH_S, flying(0, 0, 15, 0, seq=9)) is None


@pytest.mark.parametrize("uav", [ROTOR, WING], ids=["rotor", "wing"])
def test_any_mission_in_any_state_gives_a_prediction_that_a_frame_carries_exactly(uav):
    random, predicted = Random(1), 0

    def size():
        return random.choice((0, 0, 1, 30, 300, 5000)) * random.uniform(-1, 1)

    def item():
        command = random.choice((16, 16, 16, *MavCmd))
        if command in (MavCmd.DO_JUMP, MavCmd.DO_CHANGE_SPEED):
            return do(command, random.randrange(4), random.choice((-1, 0.01, 2, 900)))
        return fly_to(size(), size(), random.choice((0, 100, 900)), *(size() for _ in range(4)), command=command)

    for _ in range(25):
        predictor = predictor_of(uav, *(item() for _ in range(random.randrange(7))))
        for step in range(4):
            target = random.choice((None, Position(size(), size(), 100)))
            pursuit = Pursuit(random.choice((*Phase, *[Phase.MISSION] * 6)), random.randrange(5), target)
            velocity_mps = (random.choice((0, 1, 40)) * random.uniform(-1, 1) for _ in range(3))
            wind = random.choice((None, Wind(-15, 0), Wind(50, 50)))
            state = OwnState(Position(size(), size(), 100), *velocity_mps, Control.AUTOMATIC, wind, pursuit=pursuit)
            if prediction := predictor.predict(EPOCH_S + 2.1 * step, state):
                inform = Inform(1, EPOCH_S, Standing.UNCONTROLLED, uav.zone, Zone(10, 5), prediction.trajectory)
                assert decode(encode(inform, AUTHENTICATOR), AUTHENTICATOR, EPOCH_S) == inform
                predicted += 1
    assert predicted > 25
