"""A place as an operator types it, in metres or in degrees, turned into the keys of the HTTP API."""

import math
import re

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)"
_ANGLE = rf"""([NSEW]?)\s*({_NUMBER})\s*(?:°\s*(?:({_NUMBER})\s*'\s*(?:({_NUMBER})\s*"\s*)?)?)?([NSEW]?)"""
_BETWEEN = r"(?:\s*[,;]\s*|\s+)"
_DEGREES = re.compile(rf"{_ANGLE}{_BETWEEN}{_ANGLE}(?:{_BETWEEN}({_NUMBER})\s*M?)?")
_KEYS = ("lat", "lon", "east_m", "north_m", "up_m", "alt_m")
_PLAIN_SIGNS = str.maketrans({"\u2212": "-", "\u2032": "'", "\u2019": "'", "\u2033": '"', "\u201d": '"', "\xba": "°"})
# Nobody types millimetres, and a program that prints a float gives more digits than these.
_PRECISE_AS_DEGREES = re.compile(r"\s*[-+]?\d{1,2}\.\d{3,8}\s*,\s*[-+]?\d{1,3}\.\d{3,8}\s*,.*")


def parse_place(text: str, *, in_degrees: bool = False) -> dict[str, float]:
    """Bare numbers are metres unless `in_degrees`. A place in degrees may lack its height. Raises ValueError."""
    plain = text.translate(_PLAIN_SIGNS).strip()
    if "=" in plain:
        return _by_keys(plain)
    if not in_degrees and (metres := _in_metres(plain)):
        if _PRECISE_AS_DEGREES.fullmatch(plain) and abs(metres["east_m"]) <= 90 and abs(metres["north_m"]) <= 180:
            raise ValueError(degrees_for_metres(metres["east_m"], metres["north_m"]))
        return metres
    found = _DEGREES.fullmatch(plain.upper())
    if not found or not (in_degrees or re.search("[NSEW°]", plain.upper())):
        wanted = "" if in_degrees else "three numbers of metres, like -300,250,100, or "
        raise ValueError(f"{text!r} is not {wanted}a latitude, longitude and height, like 50.1128N,14.0897E,100")
    angles = [_angle(*found.groups()[first : first + 5]) for first in (0, 5)]
    if angles[0][1] in ("E", "W") or angles[1][1] in ("N", "S"):
        angles.reverse()
    (lat, north_south), (lon, east_west) = angles
    if north_south in ("E", "W") or east_west in ("N", "S"):
        raise ValueError(f"{text!r} needs one latitude, N or S, and one longitude, E or W")
    return {"lat": lat, "lon": lon} | ({"up_m": float(found[11])} if found[11] else {})


def degrees_for_metres(lat: float, lon: float) -> str:
    typed = f"{abs(lat):.9g}{'S' if lat < 0 else 'N'},{abs(lon):.9g}{'W' if lon < 0 else 'E'},UP"
    return (
        f"{lat:.9g}, {lon:.9g} looks like degrees, but is given as metres from the origin. For degrees write {typed}, "
        'or in JSON the keys "lat" and "lon". If it is metres, round it to 0.1 m'
    )


def _in_metres(text: str) -> dict[str, float] | None:
    try:
        place = dict(zip(("east_m", "north_m", "up_m"), map(float, text.split(",")), strict=True))
    except ValueError:
        return None
    return place if all(map(math.isfinite, place.values())) else None


def _by_keys(text: str) -> dict[str, float]:
    place: dict[str, float] = {}
    for item in text.split(","):
        key, _, value = (part.strip() for part in item.partition("="))
        if key not in _KEYS or key in place or not re.fullmatch(_NUMBER, value):
            raise ValueError(f"{item.strip()!r} is not KEY=NUMBER, with each of {', '.join(_KEYS)} at most once")
        place[key] = float(value)
    return place


def _angle(before: str, degrees: str, minutes: str | None, seconds: str | None, after: str) -> tuple[float, str]:
    """The angle, and the letter of its hemisphere if it has one."""
    letter, parts = before + after, [float(part or 0) for part in (minutes, seconds)]
    if len(letter) > 1 or (letter and degrees.startswith("-")):
        raise ValueError(f"{before}{degrees}{after} names its hemisphere twice; give a sign or one letter")
    if not all(0 <= part < 60 for part in parts):
        raise ValueError("minutes and seconds of arc run from 0 to under 60")
    size = abs(float(degrees)) + parts[0] / 60 + parts[1] / 3600
    return -size if degrees.startswith("-") or letter in ("S", "W") else size, letter
