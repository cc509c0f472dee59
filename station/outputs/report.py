"""report.html: one file that holds the page, its scripts and the flight."""

import base64
import gzip
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2
import msgspec

from station.drawing import WEB_DIR, Json
from station.outputs.incidents import Incident
from station.outputs.key_figures import KeyFigure

_IMPORT = re.compile(r'(?<=from ")\./([\w-]+\.js)(?=")')


def write_report(
    path: Path,
    playback: Json,
    title: str,
    subtitle: str,
    figures: Sequence[KeyFigure],
    notes: Sequence[str],
    incidents: Sequence[Incident],
) -> None:
    template = jinja2.Template(_read("report.html"), autoescape=True, trim_blocks=True, lstrip_blocks=True)
    page = template.render(
        title=title,
        subtitle=subtitle,
        figures=figures,
        notes=notes,
        incidents=incidents,
        style=_read("style.css"),
        import_map={"imports": _embed("report.js", {})},
        recording=_base64(gzip.compress(msgspec.json.encode(playback), compresslevel=6, mtime=0)),
    )
    path.write_text(page, encoding="utf-8", errors="replace")


def _embed(module: str, urls: dict[str, str]) -> dict[str, str]:
    """Adds a module, and all that it imports, to an import map of data URLs. The live page loads the same files."""
    if module not in urls:
        source = _read(module)
        # A data URL has no directory, so "./map.js" becomes "map.js", which the import map resolves.
        urls[module] = "data:text/javascript;charset=utf-8;base64," + _base64(_IMPORT.sub(r"\1", source).encode())
        for imported in _IMPORT.findall(source):
            _embed(imported, urls)
    return urls


def _read(name: str) -> str:
    return (WEB_DIR / name).read_text(encoding="utf-8")


def _base64(data: bytes) -> str:
    return base64.b64encode(data).decode("ascii")
