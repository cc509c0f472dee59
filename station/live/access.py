"""The station's port, and the token that a client needs to command it."""

import contextlib
import os
import re
import secrets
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
    """This user's token. It is stored, so that open pages can still command a station that was restarted."""
    if token := stored_token():
        return token
    token = secrets.token_urlsafe(16)
    with contextlib.suppress(OSError):  # if it cannot be stored, it is valid for this run only
        token_path().parent.mkdir(parents=True, exist_ok=True)
        with open(token_path(), "w", encoding="ascii", opener=lambda name, flags: os.open(name, flags, 0o600)) as file:
            file.write(token + "\n")
    return token
