"""A map from a directory, an MBTiles file or a server on this computer, and the report that carries it."""

import io
import sqlite3
import threading
from contextlib import closing
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from click.testing import CliRunner
from PIL import Image

from planner import InputError
from sim.field_file import dump_field
from station.cli import main
from station.outputs.report_map import embedded_map
from station.tiles import open_tiles
from tests.fields import ORIGIN, field_of, rotor
from tests.station.browser import chromium, opened, pixels_of
from tests.waiting import until

BOUNDS = (-300, -300, 300, 300)
Image.new("RGB", (256, 256), "#00ff00").save(_buffer := io.BytesIO(), "PNG")
GREEN = _buffer.getvalue()


@pytest.fixture
def server(tmp_path, monkeypatch):
    for name in ("XDG_CONFIG_HOME", "HOME"):
        monkeypatch.setenv(name, str(tmp_path))

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            server.asked.append(self.path)
            status, body = server.answer
            self.send_response(status)
            self.end_headers()
            self.wfile.write(body)

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answer = [], (200, GREEN)
        server.url = f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png?key=hush"
        threading.Thread(target=server.serve_forever, args=(0.02,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_tile_is_fetched_once_and_is_there_later_without_the_server(server):
    assert open_tiles(server.url).read(15, 3, 5) == GREEN
    server.answer = (500, b"")
    assert open_tiles(server.url).read(15, 3, 5) == GREEN
    assert open_tiles(server.url.replace("{y}", "{-y}")).read(8, 3, 5) is None
    assert server.asked == ["/15/3/5.png?key=hush", "/8/3/250.png?key=hush"]


@pytest.mark.parametrize(
    ("answer", "cause"), [((403, b""), "answers with the status 403"), ((200, b"<html>"), "not a PNG, JPEG or WebP")]
)
def test_a_failing_server_is_asked_little_and_named_without_its_key(server, caplog, answer, cause):
    server.answer = answer
    tiles, (note,) = embedded_map(open_tiles(server.url), ORIGIN, BOUNDS)
    assert (tiles, cause in note, cause in caplog.text, "hush" in note + caplog.text) == (None, True, True, False)
    assert len(server.asked) < 20


def test_an_mbtiles_file_is_read_with_its_rows_from_the_south(tmp_path):
    with closing(sqlite3.connect(tmp_path / "map.mbtiles")) as database, database:
        database.execute("CREATE TABLE tiles (zoom_level, tile_column, tile_row, tile_data)")
        database.execute("INSERT INTO tiles VALUES (8, 3, 250, ?)", (GREEN,))
    tiles = open_tiles(str(tmp_path / "map.mbtiles"))
    assert (tiles.zooms, tiles.read(8, 3, 5), tiles.read(8, 3, 250)) == ([8], GREEN, None)


@pytest.mark.parametrize(
    ("source", "cause"),
    [("http://127.0.0.1/map.png", "needs http"), ("file:///{z}/{x}/{y}", "needs http"), (__file__, "not an MBTiles")],
)
def test_a_bad_source_is_refused_with_the_cause(source, cause):
    with pytest.raises(InputError, match=cause):
        open_tiles(source)


def test_the_report_draws_its_map_with_no_network(server, tmp_path):
    (tmp_path / "field.toml").write_text(dump_field(field_of(rotor(1, (0, 0), (50, 0)), duration_s=15.0)))
    options = ["--out", str(tmp_path), "--tiles", server.url, "--tiles-credit", "<b>ours</b>"]
    result = CliRunner().invoke(main, ["exercise", str(tmp_path / "field.toml"), *options])
    assert result.exit_code == 0, result.output
    server.asked.clear()
    with chromium() as browser, opened(browser, (tmp_path / "report.html").as_uri()) as page:
        page.wait_for_selector("#map")
        until(lambda: pixels_of(page, "#73ff73"))  # green, drawn faintly on white
        assert (page.errors, server.asked) == ([], [])
