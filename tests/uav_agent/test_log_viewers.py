"""What Foxglove, Lichtblick and other MCAP tools find in a flight log."""

import io
import json
import math
from collections import defaultdict

import pytest
from mcap.reader import make_reader
from mcap.stream_reader import StreamReader, get_chunk_data_stream
from msgspec.structs import replace

from planner import Position, Trajectory
from planner.frame import Origin
from planner.trajectory import Leg
from radio.messages import GROUND_ID, Cause, Standing
from station.live.recording import LiveRecorder
from station.wording import Names
from tests.uav_agent.rig import write_field
from tests.uav_agent.test_flight_log import EPOCH_S, flight, read, record, write
from tests.waiting import until
from uav_agent.events import Adopted, Level, Notice, Tick
from uav_agent.flight_log import Recorder, Step, container


@pytest.fixture
def field(tmp_path):
    return write_field(tmp_path)


def topics(path):
    found = defaultdict(list)
    with path.open("rb") as file:
        for _, channel, message in make_reader(file, validate_crcs=True).iter_messages():
            found[channel.topic].append(json.loads(message.data))
    return found


def shapes(message, origin):
    """Each feature's name, and its points in the field's frame."""
    for feature in json.loads(message["geojson"])["features"]:
        points = feature["geometry"]["coordinates"]
        points = points[0] if feature["geometry"]["type"] == "Polygon" else points
        yield feature["properties"]["name"], [origin.to_east_north_m(lat, lon) for lon, lat in points]


def adopted(field, standing=Standing.NORMAL):
    straight = Trajectory.starting(field.uav[0].limits, EPOCH_S, Position(0, -600, 100), 0.0)
    return Adopted(replace(straight, legs=(Leg(0.0, 900, 15), Leg(1.0, 300, 15))), standing, Cause.CONFLICT, 2)


@pytest.mark.parametrize("origin", [Origin(50, 14, 400), Origin(-16.8, 179.999, 400), Origin(78, -15, 400)])
def test_the_track_the_plan_and_the_airspace_are_on_the_map(tmp_path, field, origin):
    field = replace(field, field=replace(field.field, origin=origin, keep_out=(((0, 0), (50, 0), (0, 50)),)))
    steps, plan = flight(100), adopted(field)
    last = Step(Tick(EPOCH_S + 100), [plan, adopted(field, Standing.GONE)])
    found = topics(record(tmp_path / "log.mcap", field, [*steps, last]))

    for fix, step in zip(found["/uav/1/location"], steps[::10], strict=True):
        place = Position(*origin.to_east_north_m(fix["latitude"], fix["longitude"]), 0)
        assert place.ground_distance_m(step.event.state.position) < 0.4
        assert abs(fix["longitude"] - origin.lon) < 1
        assert (fix["altitude"], fix["timestamp"]["sec"]) == (500, step.event.t_s)

    (name, path), (_, loiter) = shapes(found["/uav/1/plan"][0], origin)
    assert name == "uav 1: normal, conflict, giving way to uav 2"
    assert max(math.dist(a, b[1:3]) for a, b in zip(path, plan.trajectory.polyline(), strict=True)) < 0.4
    centre = plan.trajectory.hold_centre
    radii_m = [math.dist(point, (centre.east_m, centre.north_m)) for point in loiter]
    assert radii_m == pytest.approx([plan.trajectory.hold_radius_m] * len(loiter), abs=0.4)
    assert not list(shapes(found["/uav/1/plan"][1], origin))

    (_, fence), (name, keep_out) = shapes(*found["/uav/1/airspace"], origin)
    assert max(map(math.dist, fence, field.field.fence)) < 0.6
    assert (name, len(keep_out), keep_out[0]) == ("keep out", 4, keep_out[-1])


def test_notices_are_log_lines_and_a_lost_position_is_not_drawn(tmp_path, field):
    event = flight(1)[0].event
    lost = replace(event, state=replace(event.state, position=Position(math.nan, math.inf, math.nan)))
    notices = [Notice(level, "topic", f'a "{level}"') for level in Level]
    found = topics(record(tmp_path / "log.mcap", field, [Step(lost, notices)]))
    lines = [(line["level"], line["message"]) for line in found["/uav/1/notices"]]
    assert lines == [(2, 'a "info"'), (3, 'a "warning"'), (4, 'a "alarm"')]
    assert "/uav/1/location" not in found


def test_the_stations_log_shows_what_it_heard_of_each_aircraft(tmp_path, field):
    recorder = LiveRecorder(field, EPOCH_S, 1, tmp_path, Names(field))
    recorder.note(EPOCH_S, GROUND_ID, Notice(Level.INFO, "station", "go"))
    recorder.note(EPOCH_S, 2, adopted(field))
    recorder.close()
    assert {"/uav/0/notices", "/uav/0/airspace", "/uav/2/heard/plan"} <= topics(tmp_path / "station.mcap").keys()


def test_every_schema_keeps_to_what_viewers_parse(tmp_path, field):
    def check(schema):
        assert not {"$ref", "anyOf", "oneOf", "prefixItems"} & schema.keys()
        assert schema["type"] in ("object", "array", "string", "number", "integer", "boolean")
        if schema["type"] == "array":
            assert schema["items"]["type"] != "array"
            check(schema["items"])
        for inner in schema.get("properties", {}).values():
            check(inner)

    steps = [*flight(1), Step(Tick(EPOCH_S + 1), [adopted(field), Notice(Level.INFO, "topic", "text")])]
    with record(tmp_path / "log.mcap", field, steps).open("rb") as file:
        schemas = {one.name: json.loads(one.data) for one in make_reader(file).get_summary().schemas.values()}
    assert len(schemas) == 5
    for schema in schemas.values():
        check(schema)
    event = schemas["cladpp.Batch"]["properties"]["steps"]["items"]["properties"]["event"]["properties"]
    assert event["state"]["properties"]["position"]["properties"]["up_m"] == {"type": "number"}
    assert event["frame"]["contentEncoding"] == "base64"


def test_the_indexes_lead_to_every_message(tmp_path, field):
    content = record(path := tmp_path / "log.mcap", field, flight(5), live=True).read_bytes()
    with path.open("rb") as file:
        summary = make_reader(file).get_summary()

    def record_at(data, offset):
        return next(StreamReader(io.BytesIO(data[offset:]), skip_magic=True, emit_chunks=True).records)

    counts = defaultdict(int)
    for index in summary.chunk_indexes:
        unpacked = get_chunk_data_stream(record_at(content, index.chunk_start_offset))[0].read(index.uncompressed_size)
        for channel, offset in index.message_index_offsets.items():
            for time_ns, at in record_at(content, offset).records:
                message = record_at(unpacked, at)
                assert (message.channel_id, message.log_time) == (channel, time_ns)
                assert index.message_start_time <= time_ns <= index.message_end_time
                counts[channel] += 1
    assert counts == summary.statistics.channel_message_counts
    assert sorted(counts.values()) == [1, 1, 5, 5]


def test_a_log_that_was_never_closed_is_a_whole_mcap_file_but_reads_as_cut(tmp_path, field):
    recorder = Recorder(path := tmp_path / "log.mcap", field, 1, live=True)
    recorder.start(5, None)
    write(recorder, flight(4))
    until(lambda: path.exists() and len(read(path)[0]) == 31)
    assert len(topics(path)["/uav/1/location"]) == 3
    assert "cut short; its first 2.8 s" in read(path)[1][0]
    recorder.close()
    assert not read(path)[1]


def test_a_very_long_log_gives_up_its_index_and_nothing_else(tmp_path, field, monkeypatch):
    monkeypatch.setattr(container, "MOST_INDEXED_CHUNKS", 3)
    path = record(tmp_path / "log.mcap", field, flight(5), live=True)
    assert len(topics(path)["/uav/1/location"]) == 5
    assert not read(path)[1]
