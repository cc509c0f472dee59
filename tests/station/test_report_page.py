"""report.html in a real Chromium."""

import numpy as np
import pytest
from msgspec.structs import replace
from playwright.sync_api import expect

from sim.record import FlightRecord
from sim.world import fly
from station.outputs import write_outputs
from station.wording import colour_of
from tests.station.browser import chromium, opened, pixels_of
from tests.waiting import until
from uav_agent.field import load_field
from uav_agent.field.schema import ExerciseSettings, RadioOffEvent, TaskEvent

NAME = "</script><b>$x^$ 飛"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


def test_it_plays_the_flight_and_shows_what_an_aircraft_knew(browser, tmp_path):
    field = load_field("superconflict")
    first, *others = field.uav
    events = (RadioOffEvent(8, 4, 20), TaskEvent(10, 3, first.start.position))
    field = replace(
        field, name=NAME, uav=(replace(first, name=NAME), *others), event=events, exercise=ExerciseSettings(50)
    )
    write_outputs(fly(field, 1), tmp_path, notes=[NAME])
    with opened(browser, (tmp_path / "report.html").as_uri()) as page:
        expect(page.locator("#approaches tr")).to_have_count(6)
        expect(page.locator("h1")).to_have_text(NAME)
        expect(page.locator("#events")).to_contain_text(f"Plane2 gave way to {NAME}")
        assert page.locator("b").count() == 0

        page.select_option("#choice", "4")
        knowledge = page.locator("#peers tr", has_text="Plane3")
        for t_s, knew in (("7", "its current plan"), ("20", "an OLD plan"), ("49", "its current plan")):
            page.locator("#scrubber").fill(t_s)
            expect(knowledge).to_contain_text(knew)
        page.select_option("#choice", "3")
        page.locator("#events li", has_text="replanned for a new task").click()
        expect(page.locator("#chosen-why")).to_contain_text("replanned for a new task")

        page.select_option("#speed", "30")
        page.click("#play")
        expect(page.locator("#time")).to_have_text("0:50 / 0:50")
        assert page.errors == []
        assert [url for url in page.asked_for if not url.startswith("data:")] == [page.url]


def test_it_plays_a_log_with_no_plans_no_fence_and_a_gap(browser, tmp_path):
    field = load_field("superconflict")
    field = replace(field, field=replace(field.field, fence=(), floor_m=0, ceiling_m=0), uav=field.uav[:2])
    times_s = np.concatenate([np.arange(-10, 20), np.arange(40, 60)])
    track = np.column_stack([times_s, 10.0 * times_s, 0 * times_s, 30 + 0 * times_s])
    write_outputs(FlightRecord(field, 0.0, 60.0, tracks={1: track}), tmp_path)
    with opened(browser, (tmp_path / "report.html").as_uri()) as page:
        page.select_option("#choice", "1")
        page.locator("#scrubber").fill("10")
        expect(page.locator("#chosen-place")).to_have_text("At 100 E, 0 N, 30 m up.")
        until(lambda: pixels_of(page, colour_of(1)))
        expect(page.locator("#load-card")).to_be_hidden()
        page.locator("#scrubber").fill("30")
        expect(page.locator("#chosen-place")).to_have_text("Last seen at 190 E, 0 N, 30 m up.")
        assert page.errors == []
