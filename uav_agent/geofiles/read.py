"""Reads a fence or mission file. The format is recognised from the content, not from the file's name."""

import io
import json
import re
import zipfile
import zlib
from contextlib import suppress
from pathlib import Path

from planner.errors import InputError
from uav_agent.geofiles import wpl
from uav_agent.geofiles.columns import named_columns
from uav_agent.geofiles.dji import has_dji_waypoints, read_dji
from uav_agent.geofiles.geojson import read_geojson
from uav_agent.geofiles.gpx import read_gpx
from uav_agent.geofiles.kml import read_kml
from uav_agent.geofiles.model import GeoFile, Unreadable, listed
from uav_agent.geofiles.qgc_plan import read_plan
from uav_agent.geofiles.table import read_table
from uav_agent.geofiles.vertex_list import read_vertex_list
from uav_agent.geofiles.xml_tree import parse_xml, tag_of
from uav_agent.text_file import MEGABYTE, decode, read_bytes

MAX_BYTES = 10 * MEGABYTE

_DOCUMENT = re.compile(r"\.(kml|wpml)$", re.IGNORECASE)
_STRING = r'("(?:[^"\\\n]|\\.)*+"?)'
_JSON_COMMENT = re.compile(_STRING + r"|//[^\n]*|^[ \t]*#[^\n]*|/\*(?s:.*?)(?:\*/|\Z)", re.MULTILINE)
_JSON_LAST_COMMA = re.compile(_STRING + r"|,(?=\s*+[\]}])")


def read_geofile(path: str | Path) -> GeoFile:
    """Reads any of the formats in docs/importing.md. Raises InputError."""
    path = Path(path)
    data = read_bytes(path, MAX_BYTES)
    notes: list[str] = []
    try:
        data, unread = _unzipped(data) if data.startswith(b"PK\x03\x04") else (data, [])
        text, notes = decode(data, path)
        found = _parse(text)
    except Unreadable as error:
        raise InputError(f"{path}: {error}" + "".join(f" ({note})" for note in notes)) from None
    except RecursionError:
        raise InputError(f"{path}: is nested too deeply") from None
    found.notes += notes + ([f"these files in the archive are not read: {listed(unread)}"] if unread else [])
    return found


def _parse(text: str) -> GeoFile:
    if text.lstrip().startswith("<"):
        root = parse_xml(text)
        return (
            read_gpx(root) if tag_of(root) == "gpx" else read_dji(root) if has_dji_waypoints(root) else read_kml(root)
        )
    if wpl.HEADER.search(text):
        return wpl.read_wpl(text)
    with suppress(ValueError):  # try strict JSON first: removing comments is slower than parsing
        return _interpret(json.loads(text))
    plain = _JSON_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), text)
    if plain.lstrip().startswith(("{", "[")):
        return _interpret(_loads(_JSON_LAST_COMMA.sub(lambda match: match[1] or " ", plain)))
    columns = named_columns(text)
    return read_table(columns) if columns else read_vertex_list(text)


def _loads(text: str) -> object:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise Unreadable(f"line {error.lineno}: is not valid JSON: {error.msg.lower()}") from None
    except ValueError:
        raise Unreadable("holds a number with thousands of digits") from None


def _interpret(document: object) -> GeoFile:
    if isinstance(document, dict) and str(document.get("fileType")).strip().lower() == "plan":
        return read_plan(document)
    if isinstance(document, dict) and "type" in document:
        return read_geojson(document)
    raise Unreadable('is JSON, but neither a plan ("fileType": "Plan") nor GeoJSON ("type")')


def _unzipped(data: bytes) -> tuple[bytes, list[str]]:
    """The archive's document, and the names of any others. DJI's waylines are what it flies, so they come first."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            names = [name for name in archive.namelist() if _DOCUMENT.search(name) and "__MACOSX/" not in name]
            names.sort(key=lambda name: not name.lower().endswith(".wpml"))
            if not names:
                raise Unreadable("is a zip archive with no .kml in it")
            # zipfile unpacks the other methods with no limit on the size.
            if archive.getinfo(names[0]).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                raise Unreadable("is a zip archive, but not packed with deflate as a KMZ is; unpack it")
            with archive.open(names[0]) as member:
                content = member.read(MAX_BYTES + 1)
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError) as error:
        raise Unreadable(f"is a zip archive that cannot be opened: {error}") from None
    if len(content) > MAX_BYTES:
        raise Unreadable(f"unpacks to more than {MAX_BYTES // MEGABYTE} MB, which is the limit")
    return content, [repr(name[:60]) for name in names[1:] if not name.lower().endswith("template.kml")]
