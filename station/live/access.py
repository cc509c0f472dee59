"""Who may talk to the station."""

import contextlib
import ipaddress
import os
import re
import secrets
import socket
from pathlib import Path

import click

DEFAULT_PORT = 8642


def token_path() -> Path:
    return Path(click.get_app_dir("cladpp")) / "station-token"


def stored_token() -> str | None:
    try:
        token = token_path().read_text(encoding="ascii").strip()
    except (OSError, UnicodeError):
        return None
    return token if re.fullmatch(r"[\w-]{16,}", token) else None


def station_token() -> str:
    """This user's token. It outlives the station, so that open pages can still command one that was restarted."""
    if token := stored_token():
        return token
    token = secrets.token_urlsafe(16)
    with contextlib.suppress(OSError):  # with nowhere to keep it, it lasts for this run
        token_path().parent.mkdir(parents=True, exist_ok=True)
        with open(token_path(), "w", encoding="ascii", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(token + "\n")
    return token


def is_own_name(host: str, listening_on: str) -> bool:
    """Whether a request's host can mean this computer.

    Another site can point a name of its own at our address, and the browser then treats the station as that site's.
    """
    with contextlib.suppress(ValueError):
        ipaddress.ip_address(host)
        return True
    name = socket.gethostname().lower()
    return host.lower() in {"localhost", listening_on.lower(), name, f"{name}.local"}
