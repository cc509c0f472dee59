"""uav-station init"""

import itertools
import re
import shlex
from pathlib import Path

import click

from planner.errors import InputError
from planner.frame import Origin
from station.starter.presets import PRESETS

_FILE = click.Path(path_type=Path, dir_okay=False)
_USUAL_COUNT = 4


@click.command("init")
@click.argument("file", type=_FILE)
@click.option(
    "--origin",
    metavar="LAT,LON,ALT_M",
    help="The middle of your field, and the height of its ground above the sea.  [default: the mission's home]",
)
@click.option(
    "--aircraft", "count", type=click.IntRange(1, 64), help="How many.  [default: 4, or one for each mission]"
)
@click.option(
    "--airframe",
    "airframes",
    type=click.Choice(list(PRESETS), case_sensitive=False),
    multiple=True,
    help="Repeat it for a mixed fleet: the aircraft take them in turn.  [default: foam-wing, if there is room]",
)
@click.option("--fence", type=_FILE, help="Your flying area, as a .plan, KML, GeoJSON or fence file.")
@click.option("--mission", "missions", type=_FILE, multiple=True, help="A mission file for the next aircraft.")
@click.option("--height", "height_m", type=click.FloatRange(5, 1700), help="Fly at this many metres above the origin.")
def command(
    file: Path,
    origin: str | None,
    count: int | None,
    airframes: tuple[str, ...],
    fence: Path | None,
    missions: tuple[Path, ...],
    height_m: float | None,
) -> None:
    """Write a commented field file that flies, to edit into your own.

    The aircraft fly their missions, or swap places across the field. An existing FILE is never overwritten.
    """
    from station.starter.layout import lay_out
    from station.starter.text import field_text
    from uav_agent.field.load import parse_field

    if file.exists():
        raise InputError(f"{file}: exists already; choose another name, or remove it first")
    count = count or len(missions) or _USUAL_COUNT
    if count < len(missions):
        raise InputError(f"--aircraft {count} is fewer than the {len(missions)} missions")
    place = _read_origin(origin) if origin else _home_of([*missions, *filter(None, [fence])])

    def laid_out(names: tuple[str, ...]) -> str:
        presets = [PRESETS[name] for name in itertools.islice(itertools.cycle(names), count)]
        return field_text(file, place, lay_out(place, presets, fence, missions, height_m), height_m)

    names = airframes or (("quadcopter",) if missions else ("foam-wing",))
    try:
        text = laid_out(names)
    except InputError:
        if airframes or missions:
            raise
        text = laid_out(names := ("quadcopter",))
    file.parent.mkdir(parents=True, exist_ok=True)
    for note in parse_field(text, file)[1]:
        click.echo(f"warning: {note}", err=True)
    file.write_text(text, encoding="utf-8")
    click.echo(f"Written to {file}: {count} aircraft ({', '.join(dict.fromkeys(names))}; --airframe chooses others).")
    click.echo(f"Fly it: uav-station exercise {shlex.quote(str(file))}")


def _read_origin(text: str) -> Origin:
    try:
        lat, lon, alt_m = map(float, re.split(r"\s*[,;]\s*|\s+", text.strip()))
    except ValueError:
        raise InputError(f"--origin {text!r:.60}: write three numbers, such as 47.3977,8.5456,488") from None
    if not (abs(lat) <= 89 and abs(lon) <= 180 and -500 <= alt_m <= 9000):
        limits = "the latitude comes first, up to 89 degrees; then the longitude; then -500 to 9,000 m above the sea"
        raise InputError(f"--origin {text!r:.60}: {limits}")
    return Origin(lat, lon, alt_m)


def _home_of(files: list[Path]) -> Origin:
    from uav_agent.geofiles import read_geofile

    found = [read_geofile(path) for path in files]
    for home in (one.home for one in found if one.home and one.home.height_m):
        return Origin(round(home.lat, 7), round(home.lon, 7), round(home.height_m, 1))
    places = [outline.ring[0] for one in found for outline in one.outlines]
    places += [(route.waypoints[0].lat, route.waypoints[0].lon) for one in found for route in one.routes]
    example = f"{places[0][0]:.5f},{places[0][1]:.5f},ALT_M" if places else "47.3977,8.5456,488"
    cause = "no file says how high the ground is above the sea" if files else "the field needs a place on the Earth"
    raise InputError(f"{cause}: give --origin LAT,LON,ALT_M, such as --origin {example}")
