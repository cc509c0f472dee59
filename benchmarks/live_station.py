"""How smooth and how fresh the live page is with 32 aircraft, and whether a stalled browser slows the exercise.

python -m benchmarks.live_station
"""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from urllib.request import urlopen

import numpy as np
import psutil
from playwright.sync_api import Page, sync_playwright

from benchmarks.ring import ring_field
from sim.field_file import dump_field

AIRCRAFT = 32
WATCH_S = 30
STALL_S = 10

# Records the wall-clock time and the exercise time of every frame that is drawn.
_PROBE = """async () => {
    const { Stage } = await import("/web/stage.js");
    const draw = Stage.prototype.draw;
    window.drawn = [];
    Stage.prototype.draw = function (scene) {
        draw.call(this, scene);
        window.drawn.push([Date.now() / 1000, scene.t]);
    };
}"""


def _exercise_clock(url: str) -> tuple[float, float]:
    """A reading of the wall clock, and the exercise's time at that moment."""
    asked_s = time.time()
    with urlopen(f"{url.partition('#')[0]}api/state?since={sys.maxsize}") as response:
        state = json.load(response)
    return asked_s - state["age_s"], state["t_s"]


def _follow(url: str, span_s: float) -> list[tuple[float, float]]:
    readings = [_exercise_clock(url)]
    while time.time() < readings[0][0] + span_s:
        time.sleep(0.1)
        readings.append(_exercise_clock(url))
    return readings


def _measure(page: Page, url: str, station: psutil.Process) -> None:
    page.goto(url)
    page.evaluate(_PROBE)
    cpu_s = sum(station.cpu_times()[:2])
    page.click("#go")
    true_wall_s, true_s = np.array(_follow(url, WATCH_S)).T
    cpu_s = sum(station.cpu_times()[:2]) - cpu_s
    drawn = [row for row in page.evaluate("window.drawn") if true_wall_s[0] < row[0] < true_wall_s[-1]]
    wall_s, shown_s = np.array(drawn).T
    # A frame stays on the screen until the next, and is at its oldest just before that.
    behind_s, gaps_ms = np.interp(wall_s[1:], true_wall_s, true_s) - shown_s[:-1], np.diff(wall_s) * 1000
    print(f"{AIRCRAFT} aircraft, the {WATCH_S} s from Go, with a load average of {os.getloadavg()[0]:.1f}")
    print(f"frames    {1000 / gaps_ms.mean():.0f} a second; gaps: 99% under {np.percentile(gaps_ms, 99):.0f} ms")
    print(f"behind    the exercise: median {np.median(behind_s):.2f} s, worst {behind_s.max():.2f} s")
    print(f"exercise  lost {np.ptp(true_wall_s) - np.ptp(true_s):.1f} s against the wall clock")
    print(f"station   {cpu_s / WATCH_S:.0%} of a core, {station.memory_info().rss / 1e6:.0f} MB")

    began_s, before_s = _exercise_clock(url)
    page.evaluate(f"() => {{ for (const end = Date.now() + {STALL_S * 1000}; Date.now() < end; ); }}")
    ended_s, after_s = _exercise_clock(url)
    pace = (after_s - before_s) / (ended_s - began_s)
    print(f"stalled   the exercise ran at {pace:.3f} of real time")


def main() -> None:
    with tempfile.TemporaryDirectory() as directory, sync_playwright() as playwright:
        (field := Path(directory) / "ring.toml").write_text(dump_field(ring_field(AIRCRAFT, radius_m=2000)))
        command = [sys.executable, "-m", "station.cli", "serve", str(field), "--port", "0", "--out", directory]
        home = {"XDG_CONFIG_HOME": directory, "HOME": directory}
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, env=os.environ | home) as station:
            try:
                url = next(line for line in station.stdout or () if "#token=" in line).split()[-1]
                browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"])
                _measure(browser.new_page(viewport={"width": 1366, "height": 768}), url, psutil.Process(station.pid))
            finally:
                station.kill()


if __name__ == "__main__":
    main()
