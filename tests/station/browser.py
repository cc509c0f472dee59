"""A real Chromium, and a page that remembers its errors and every address it asked for."""

import os
import shutil
from contextlib import contextmanager

import pytest
from playwright.sync_api import expect, sync_playwright

_PATIENCE_MS = 60_000
expect.set_options(timeout=_PATIENCE_MS)


@contextmanager
def chromium():
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("the page tests need chromium on PATH")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


@contextmanager
def opened(browser, url):
    with browser.new_context(viewport={"width": 1280, "height": 760}) as context:
        page = context.new_page()
        page.set_default_timeout(_PATIENCE_MS)
        page.errors, page.asked_for = [], []
        page.on("console", lambda message: message.type == "error" and page.errors.append(message.text))
        page.on("pageerror", lambda error: page.errors.append(str(error)))
        page.on("request", lambda request: page.asked_for.append(request.url))
        page.goto(url)
        yield page


def pixels_of(page, colour, canvas="map"):
    """Where on the map this "#rrggbb" is painted, as the [left, top, right, bottom] round it; None if nowhere."""
    script = """([wanted, canvas]) => {
        const map = document.getElementById(canvas);
        const { data, width } = map.getContext("2d").getImageData(0, 0, map.width, map.height);
        let box = null;
        for (let at = 0; at < data.length; at += 4) {
            if (wanted.some((value, channel) => Math.abs(data[at + channel] - value) > 12)) continue;
            const [x, y] = [(at / 4) % width, Math.floor(at / 4 / width)];
            box = box ? [Math.min(box[0], x), box[1], Math.max(box[2], x), y] : [x, y, x, y];
        }
        return box;
    }"""
    return page.evaluate(script, [list(bytes.fromhex(colour[1:])), canvas])
