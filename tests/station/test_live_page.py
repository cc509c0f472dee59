"""The live page in a real Chromium."""

import math
import re

import pytest
from playwright.sync_api import expect

from station.wording import colour_of
from tests.station.browser import chromium, opened, pixels_of
from tests.station.rig import served
from tests.waiting import until

NAME = "<img src=x onerror=alert(1)>"


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


@pytest.fixture
def station(tmp_path):
    with served(tmp_path, "superconflict") as station:
        yield station


def test_start_retask_by_clicking_and_see_the_arrival(browser, station):
    with opened(browser, station.url) as page:
        expect(page.locator("#fleet tr")).to_have_count(4)
        assert "token" not in page.url
        page.click("#go")
        row = page.locator("#fleet tr", has_text="Plane3")
        expect(row).to_contain_text("under way")
        page.click("#pause")
        expect(page.locator("#phase")).to_have_text("Paused")

        row.click()
        page.click("#pick-goal")
        size = page.locator("#map").bounding_box()
        spot = {"x": size["width"] / 2 + 0.52 * size["height"], "y": size["height"] / 2}  # east of all the traffic
        assert pixels_of(page, colour_of(3))[2] < spot["x"] - 30
        page.click("#map", position=spot)
        expect(row).to_contain_text("goal: pending")
        page.click("#pause")
        expect(row).to_contain_text("goal: accepted")
        goal = station.until(lambda state: state["aircraft"][3]["goal"][0] > 600)["aircraft"][3]["goal"]
        assert goal[1:] == pytest.approx([0, 100], abs=10)

        station.until(lambda state: math.dist(state["aircraft"][3]["plan"]["hold"], goal) < 100)
        expect(page.locator("#events")).to_contain_text("Plane3 replanned for a new task")
        until(lambda: pixels_of(page, colour_of(3))[2] > spot["x"] + 12)  # the new hold is drawn round the goal
        page.select_option("#speed", "20")
        expect(row).to_contain_text("arrived")
        assert math.dist(station.until(bool)["aircraft"][3]["position"], goal) < 170

        page.click("#end")
        page.click("#confirm .caution")
        with page.expect_popup() as popup:
            page.click("#report")
        expect(popup.value.locator("#events")).to_contain_text("Plane3 replanned for a new task")
        assert page.errors == []
        assert all(url.startswith(f"http://127.0.0.1:{station.port}/") for url in page.asked_for)


def test_names_are_text_and_trouble_cannot_be_missed(browser, station):
    with opened(browser, station.url) as page:
        page.click("#conditions")
        page.fill("#set-conditions [name=loss]", "5")
        page.click("#set-conditions .primary")
        station.until(lambda state: state["conditions"]["loss"] == 0.05)
        page.click("#add")
        for y in (20, 60):
            page.click("#map", position={"x": page.locator("#map").bounding_box()["width"] / 2, "y": y})
        page.fill("#add-aircraft [name=name]", NAME)
        page.click("#add-aircraft .primary")
        page.click("#go")
        row = page.locator("#fleet tr").last
        expect(row).to_contain_text(NAME)
        row.click()
        page.click("#fault")
        page.fill("#inject-fault [name=for_s]", "600")
        page.click("#inject-fault .primary")
        page.select_option("#speed", "5")
        expect(page.locator("#alarms")).to_contain_text(f"{NAME} is SILENT")
        expect(row).to_have_class(re.compile("stale"))
        expect(page).to_have_title(re.compile("ALARM"))
        page.click("#silence")
        expect(page.locator("#silence")).to_be_hidden()
        expect(page.locator("#alarms")).to_contain_text("SILENT")
        assert page.locator("img").count() == 0
        assert page.errors == []

        station.process.kill()
        expect(page.locator("#alarms")).to_contain_text("NO CONTACT with the station")
        expect(page.locator("#silence")).to_be_visible()
        expect(page.locator("#hold")).to_be_disabled()
        until(lambda: pixels_of(page, colour_of(3)) is None)  # all is grey


def test_a_page_without_the_token_only_watches(browser, station):
    with opened(browser, station.url.partition("#")[0]) as page:
        expect(page.locator("#fleet tr")).to_have_count(4)
        expect(page.locator("#advice")).to_contain_text("View only")
        expect(page.locator("#go")).to_be_disabled()
