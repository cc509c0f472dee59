"""The other end of the HTTP API, for the command line."""

import http.client
import json
from typing import Any
from urllib.parse import parse_qs, urlsplit

import click

from planner.errors import InputError
from station.live.access import DEFAULT_PORT, stored_token
from station.wording import printable

_TIMEOUT_S = 15.0


class Client:
    def __init__(self, address: str) -> None:
        try:
            url = urlsplit(address if "//" in address else f"http://{address}")
            self._host, self._port = url.hostname or "", url.port or DEFAULT_PORT
        except ValueError as error:
            raise InputError(f"--station: not an address like http://127.0.0.1:{DEFAULT_PORT}: {error}") from None
        # This user's own token is never shown to another computer.
        own = stored_token() if self._host in ("127.0.0.1", "localhost", "::1") else None
        self._token = parse_qs(url.fragment).get("token", [own or ""])[0]

    def state(self, verbatim: bool = False) -> dict[str, Any]:
        return self._ask("GET", "/api/state", None, verbatim)

    def command(self, action: dict[str, Any]) -> dict[str, Any]:
        return self._ask("POST", "/api/command", json.dumps(action))

    def _ask(self, method: str, path: str, body: str | None, verbatim: bool = False) -> dict[str, Any]:
        connection = http.client.HTTPConnection(self._host, self._port, timeout=_TIMEOUT_S)
        try:
            connection.request(method, path, body, {"Authorization": f"Bearer {self._token}"} if body else {})
            response = connection.getresponse()
            answer: dict[str, Any] = json.load(response, object_hook=None if verbatim else _for_terminal)
        except (OSError, ValueError, http.client.HTTPException) as error:
            where = f"{self._host}:{self._port}"
            raise InputError(f"no station answers at {where} ({error}); start one with `uav-station serve`") from None
        finally:
            connection.close()
        if response.status == http.client.CONFLICT:
            raise click.ClickException(answer["error"])
        if response.status >= http.client.BAD_REQUEST:
            raise InputError(answer.get("error", response.reason))
        return answer


def _for_terminal(values: dict[str, Any]) -> dict[str, Any]:
    return {key: printable(value) if isinstance(value, str) else value for key, value in values.items()}
