"""What the report and the terminal say of overlaps, faults and exits from the airspace."""

import numpy as np
from playwright.sync_api import expect

from sim.measures import summary
from sim.record import FlightRecord
from sim.world import fly
from station.outputs import verdict, write_outputs
from station.outputs.curves import Curves
from station.outputs.incidents import incidents
from station.outputs.occurrences import occurrences
from station.wording import Names, colour_of
from tests.fields import field_of, wing, with_protocol
from tests.station.browser import chromium, opened, pixels_of
from tests.waiting import until
from uav_agent.field.schema import PilotEvent, RadioOffEvent

HEAD_ON = (wing(1, (-400, 0), (400, 0)), wing(2, (400, 0), (-400, 0)))


def test_each_overlap_and_each_exit_is_an_event_of_its_own():
    t_s = np.arange(0.0, 100.0, 0.2)
    still = np.column_stack([t_s, 0 * t_s, 0 * t_s, 0 * t_s + 100])
    to_and_fro = still + np.outer(np.abs(t_s % 50 - 25) * 20, [0, 1, 0, 0])
    record = FlightRecord(field_of(*HEAD_ON, half_side_m=450), 0.0, 100.0, tracks={1: still, 2: to_and_fro})
    found = Curves.of(record).overlaps
    assert np.allclose([(one.from_s, one.until_s) for one in found], [(18, 32), (68, 82)], atol=0.1)
    told = [(round(at_s), text) for at_s, _, _, text in sorted(occurrences(record, found, Names(record.field)))]
    assert [at_s for at_s, _ in told] == [0, 3, 18, 48, 53, 68, 98]
    assert told[3][1] == "UAV 2 LEFT THE AIRSPACE; at worst, (500 m east, 0 m north) is 50 m outside the fence"
    assert all("no plan of it is recorded" in text for text in incidents(record, found)[0].knowledge)


def test_an_incident_names_the_pilots_who_flew():
    pilots = (PilotEvent(0, 1, 90, 40), PilotEvent(0, 2, 270, 40))
    record = fly(field_of(*HEAD_ON, duration_s=35, event=pilots), 1)
    (incident,) = incidents(record, Curves.of(record).overlaps)
    assert [text[-6:] for text in incident.broken if "the pilot or the autopilot flew" in text] == ["UAV 1.", "UAV 2."]


def test_the_report_tells_what_each_knew_and_plots_height_and_speed(tmp_path):
    blackout = (RadioOffEvent(0, 2, 60),)
    record = fly(with_protocol(field_of(*HEAD_ON, duration_s=40, event=blackout), "paper"), 1)
    assert "  At 0:00, injected: UAV 2 has its radio off for 60 s." in verdict(record, summary(record))
    write_outputs(record, tmp_path)
    with chromium() as browser, opened(browser, (tmp_path / "report.html").as_uri()) as page:
        for text in ("UAV 1 and UAV 2 overlapped from 0:2", "It knew nothing of UAV 1", "Plans are heard in time"):
            expect(page.locator("#incidents")).to_contain_text(text)
        for text in ("Injected fault: UAV 2 has its radio off", "ZONES OVERLAP: UAV 1 and UAV 2"):
            expect(page.locator("#events")).to_contain_text(text)
        until(lambda: all(pixels_of(page, colour_of(2), chart) for chart in ("height", "ground-speed")))
