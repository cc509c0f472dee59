"""Map pictures to lay under the field, in the Web Mercator scheme of OpenStreetMap: from files, or from a server."""

import hashlib
import http.client
import logging
import math
import re
import sqlite3
import tempfile
import urllib.error
import urllib.request
from abc import ABC, abstractmethod
from contextlib import closing, suppress
from importlib.metadata import version
from pathlib import Path
from urllib.parse import urlsplit

import click

from planner import InputError
from planner.frame import Origin
from station.drawing import Json

log = logging.getLogger(__name__)

_SUFFIXES = (".png", ".jpg", ".jpeg", ".webp")
_SIGNATURES = {b"\x89PNG": "image/png", b"\xff\xd8\xff": "image/jpeg", b"RIFF": "image/webp"}
_BASELINE_M = 1000.0
_SERVER_ZOOMS = range(8, 20)
_TIMEOUT_S = 5.0
_MOST_TILE_BYTES = 2_000_000
_URL_EXAMPLE = "https://tiles.example.org/{z}/{x}/{y}.png"


class Tiles(ABC):
    zooms: list[int]
    credit = ""  # shown in a corner of the map
    fault = ""  # why the last tile could not be had, unless it simply does not exist

    @abstractmethod
    def read(self, zoom: int, x: int, y: int) -> bytes | None:
        """It may block for some seconds. Any thread may call it."""

    def read_kept(self, zoom: int, x: int, y: int) -> bytes | None:
        """Only from this computer's own disk."""
        return self.read(zoom, x, y)

    def placement(self, origin: Origin) -> Json:
        """Where the field lies on the world map. Over a few kilometres the projection is almost linear."""
        x, y = _mercator(origin.lat, origin.lon)
        east_x, _ = _mercator(*origin.to_lat_lon(_BASELINE_M, 0.0))
        _, north_y = _mercator(*origin.to_lat_lon(0.0, _BASELINE_M))
        per_m = [(east_x - x) % 1 / _BASELINE_M, (y - north_y) / _BASELINE_M]
        return {"zooms": self.zooms, "origin": [x, y], "per_m": per_m, "credit": self.credit}


def open_tiles(source: str | None, credit: str | None = None) -> Tiles | None:
    """`source` is a directory, an MBTiles file or a URL. Raises InputError."""
    if source is None:
        if credit:
            raise InputError("--tiles-credit needs --tiles")
        return None
    path = Path(source)
    tiles = _Server(source) if "://" in source else _MbTiles(path) if path.is_file() else _Directory(path)
    tiles.credit = tiles.credit if credit is None else credit
    return tiles


def media_type(picture: bytes) -> str | None:
    return next((name for signature, name in _SIGNATURES.items() if picture.startswith(signature)), None)


class _Directory(Tiles):
    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self.zooms = sorted(zoom for zoom in range(25) if (directory / str(zoom)).is_dir())
        if not self.zooms:
            raise InputError(
                f"{directory}: no map tiles here; they are expected as ZOOM/X/Y.png, like 15/17666/11091.png"
            )

    def read(self, zoom: int, x: int, y: int) -> bytes | None:
        for suffix in _SUFFIXES:
            with suppress(OSError):
                return (self._directory / str(zoom) / str(x) / f"{y}{suffix}").read_bytes()
        return None


class _MbTiles(Tiles):
    def __init__(self, path: Path) -> None:
        self._uri = f"{path.resolve().as_uri()}?mode=ro"
        try:
            with closing(sqlite3.connect(self._uri, uri=True)) as database:
                self.zooms = sorted(int(row[0]) for row in database.execute("SELECT DISTINCT zoom_level FROM tiles"))
                sample = database.execute("SELECT tile_data FROM tiles LIMIT 1").fetchone()
                with suppress(sqlite3.Error):
                    for (html,) in database.execute("SELECT value FROM metadata WHERE name = 'attribution'"):
                        self.credit = re.sub(r"<[^>]*>", "", str(html)[:1000]).replace("&copy;", "©")
        except (sqlite3.Error, ValueError, TypeError) as error:
            raise InputError(f"{path}: is not an MBTiles file ({error}); give one, a directory or a URL") from None
        if not sample or not isinstance(sample[0], bytes) or not media_type(sample[0]):
            raise InputError(f"{path}: holds no PNG, JPEG or WebP tiles; vector tiles cannot be drawn")

    def read(self, zoom: int, x: int, y: int) -> bytes | None:
        query = "SELECT tile_data FROM tiles WHERE zoom_level = ? AND tile_column = ? AND tile_row = ?"
        with suppress(sqlite3.Error, OverflowError), closing(sqlite3.connect(self._uri, uri=True)) as database:
            for (picture,) in database.execute(query, (zoom, x, 2**zoom - 1 - y)):  # its rows count from the south
                return bytes(picture)
        return None


class _Server(Tiles):
    """Each tile is fetched once and kept on disk, so that a map seen at the desk is there on the field.

    The URL may hold the user's key, so only its host is ever shown.
    """

    def __init__(self, url: str) -> None:
        self._url = url.replace("{zoom}", "{z}").replace("{s}", "a").replace("{r}", "")
        try:
            parts = urlsplit(self._url)
            self._host = parts.hostname or ""
        except ValueError:
            raise InputError(f"--tiles: not a URL like {_URL_EXAMPLE}") from None
        names = set(re.findall(r"{([^{}]*)}", self._url))
        if parts.scheme not in ("http", "https") or not self._host or names not in ({"z", "x", "y"}, {"z", "x", "-y"}):
            raise InputError(f"--tiles: a URL needs http or https, and {{z}}, {{x}} and {{y}}, like {_URL_EXAMPLE}")
        self.zooms, self.credit = list(_SERVER_ZOOMS), f"Map: {self._host}"
        self._cache = Path(click.get_app_dir("cladpp"), "tiles", hashlib.sha256(url.encode()).hexdigest()[:16])
        self._told: set[str] = set()

    def read_kept(self, zoom: int, x: int, y: int) -> bytes | None:
        with suppress(OSError):
            return (self._cache / f"{zoom}-{x}-{y}").read_bytes()
        return None

    def read(self, zoom: int, x: int, y: int) -> bytes | None:
        if kept := self.read_kept(zoom, x, y):
            return kept
        picture = self._fetch(zoom, x, y) if zoom in self.zooms and max(x, y) < 2**zoom else None
        if picture:
            with suppress(OSError):  # it is only fetched again
                self._cache.mkdir(parents=True, exist_ok=True)
                with tempfile.NamedTemporaryFile(dir=self._cache, delete=False) as file:
                    file.write(picture)
                Path(file.name).replace(self._cache / f"{zoom}-{x}-{y}")
        return picture

    def _fetch(self, zoom: int, x: int, y: int) -> bytes | None:
        url = self._url
        for name, number in (("z", zoom), ("x", x), ("y", y), ("-y", 2**zoom - 1 - y)):
            url = url.replace(f"{{{name}}}", str(number))
        try:
            request = urllib.request.Request(url, headers={"User-Agent": f"cladpp/{version('cladpp')}"})
            with urllib.request.urlopen(request, timeout=_TIMEOUT_S) as response:
                picture: bytes = response.read(_MOST_TILE_BYTES + 1)
        except urllib.error.HTTPError as error:
            error.close()
            self._note("" if error.code == http.client.NOT_FOUND else f"answers with the status {error.code}")
            return None
        except (OSError, ValueError, http.client.HTTPException):
            self._note("cannot be reached")
            return None
        usable = len(picture) <= _MOST_TILE_BYTES and media_type(picture)
        self._note("" if usable or not picture else "sends something that is not a PNG, JPEG or WebP tile")
        return picture if usable else None

    def _note(self, fault: str) -> None:
        self.fault = fault and f"the map server {self._host} {fault}"
        if fault and fault not in self._told:
            self._told.add(fault)
            log.warning("warning: %s; only tiles that were fetched earlier are drawn", self.fault)


def _mercator(lat: float, lon: float) -> tuple[float, float]:
    """A place as shares of the world map's width and height, from its north-west corner."""
    return (float(lon) + 180) / 360, (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2
