"""`uav-station control`: the page's actions, from a terminal or a script."""

import http.client
import json
import math
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from urllib.parse import parse_qs, urlencode, urlsplit

import click

from planner.errors import InputError
from station.live.access import DEFAULT_PORT, stored_token
from station.typed_place import parse_place
from station.wording import printable

_TIMEOUT_S = 15.0
_ANSWER_WAIT_S = 15.0

_uav = click.argument("uav", type=int)
_uav_or_all = click.argument("uav", type=int, required=False)
_yes = click.option("--yes", "-y", is_flag=True, help="Do not ask before commanding real aircraft.")
_degrees = click.option("--degrees", is_flag=True, is_eager=True, help="Bare numbers are LAT,LON,UP.")
_NEGATIVE_NUMBERS = {"ignore_unknown_options": True}  # else -300,200,100 would be taken for an option


class Client:
    """A client of the station's HTTP API."""

    def __init__(self, address: str) -> None:
        try:
            url = urlsplit(address if "//" in address else f"http://{address}")
            self._host, self._port = url.hostname or "", url.port or DEFAULT_PORT
        except ValueError as error:
            raise InputError(f"--station: not an address like http://127.0.0.1:{DEFAULT_PORT}: {error}") from None
        # This user's stored token is sent only to a station on this computer.
        own = stored_token() if self._host in ("127.0.0.1", "localhost", "::1") else None
        self._token = parse_qs(url.fragment).get("token", [own or ""])[0]

    def state(self, verbatim: bool = False) -> dict[str, Any]:
        return self._ask("GET", "/api/state", None, verbatim)

    def command(self, action: dict[str, Any]) -> dict[str, Any]:
        return self._ask("POST", "/api/command", json.dumps(action))

    def send_mission(self, query: dict[str, Any], content: bytes) -> dict[str, Any]:
        given = {key: value for key, value in query.items() if value is not None}
        return self._ask("POST", f"/api/mission?{urlencode(given, errors='replace')}", content)

    def _ask(self, method: str, path: str, body: str | bytes | None, verbatim: bool = False) -> dict[str, Any]:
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
    """Only the station's answer to a command may have several lines."""
    safe = {key: printable(value) if isinstance(value, str) else value for key, value in values.items()}
    for key in values.keys() & {"message", "confirm"}:
        safe[key] = "\n".join(map(printable, values[key].split("\n")))
    return safe


class Place(click.ParamType):  # type: ignore[type-arg, unused-ignore]
    name = "PLACE"

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> dict[str, float]:
        try:
            return parse_place(value, in_degrees=bool(ctx and ctx.params.get("degrees")))
        except ValueError as error:
            self.fail(str(error), param, ctx)


@click.group()
@click.option(
    "--station",
    "address",
    default=f"http://127.0.0.1:{DEFAULT_PORT}",
    envvar="CLADPP_STATION",
    show_default=True,
    show_envvar=True,
    help="The address that the station printed. Its token is needed only from another computer or account.",
)
@click.pass_context
def command(context: click.Context, address: str) -> None:
    """Command a running station.

    A place is EAST,NORTH,UP in metres from the field's origin, like -300,250,100, or a latitude, a longitude and UP,
    like 50.1128N,14.0897E,100.
    """
    context.obj = Client(address)


def _send(yes: bool = False, degrees: bool = False, **details: Any) -> None:
    """Sends the action that the running subcommand is named after. `degrees` has already shaped its places."""
    context = click.get_current_context()
    action = {"action": context.info_name, **details}
    _confirm_and_tell(lambda confirm: context.obj.command(action | {"confirm": confirm}), yes)


def _confirm_and_tell(ask: Callable[[bool], dict[str, Any]], yes: bool) -> None:
    answer = ask(yes)
    if "confirm" in answer:
        question, *warnings = answer["confirm"].split("\n")
        click.confirm("\n".join([*warnings, question]), abort=True)
        answer = {"message": ask(True)["message"].split("\n")[0]}
    click.echo(answer["message"])


def _order(send: Callable[[], None], uav: int | None = None, wait_s: float = _ANSWER_WAIT_S) -> None:
    """Sends an order, and prints each aircraft's answer. Exits with 1 if one refuses or does not answer."""
    client: Client = click.get_current_context().obj
    earlier = {(one["id"], one["order"]["number"]) for one in client.state()["aircraft"] if one["order"]}
    send()
    deadline_s = time.monotonic() + wait_s
    while True:
        state = client.state()
        ordered = [one for one in state["aircraft"] if one["order"] and uav in (None, one["id"])]
        ordered = [one for one in ordered if (one["id"], one["order"]["number"]) not in earlier]
        pending = any(one["order"]["status"] == "pending" for one in ordered)
        if not pending or state["paused"] or time.monotonic() > deadline_s:
            break
        time.sleep(0.2)
    for one in ordered:
        click.echo(f"{one['id']:>4} {one['name']}: {_order_text(one['order'])}")
    if not state["paused"] and any(one["order"]["status"] != "accepted" for one in ordered):
        raise SystemExit(1)


def _details_text(one: dict[str, Any]) -> str:
    gps, percent, share = one["gps"], one["battery_percent"], one["share_done"]
    details = [
        one["flown_by"] and f"flown by {one['flown_by']}",
        one["mode"],
        one["position"] and f"{one['speed_mps']:.0f} m/s",
        (percent is not None or one["battery_v"])
        and " ".join(["battery", *[f"{percent}%"] * (percent is not None), f"{one['battery_v']} V"]),
        gps and f"GPS {gps['fix']}, {gps['satellites']} satellites{'' if gps['healthy'] else ', NOT HEALTHY'}",
        one["position"] and f"{one['lat']:.6f}, {one['lon']:.6f}",
        share is not None and f"route {math.floor(100 * share)}% done",
    ]
    return "; ".join(detail for detail in details if detail)


def _order_text(order: dict[str, str]) -> str:
    return f"{order['what']} {order['status']}" + (f", {order['reason']}" if order["reason"] else "")


@command.command()
@click.option("--json", "as_json", is_flag=True, help="Print the whole state, as the HTTP API gives it.")
@click.pass_obj
def status(client: Client, as_json: bool) -> None:
    """Show the fleet and the alarms."""
    if as_json:
        click.echo(json.dumps(client.state(verbatim=True)))
        return
    state = client.state()
    click.echo(f"{state['phase']} at {state['t_s']:.0f} s{', paused' if state['paused'] else ''}; {state['link']}")
    for one in state["aircraft"]:
        place = ",".join(f"{metres:.0f}" for metres in one["position"] or ())
        order = f" ({_order_text(one['order'])})" if one["order"] else ""
        click.echo(f"{one['id']:>4} {one['name']:<16} {one['kind']:<8} {place:<16} {one['state']}{order}")
        if details := _details_text(one):
            click.echo(f"{'':>4} {details}")
    for alarm in state["alarms"]:
        click.secho(
            f"{alarm['level'].upper()}: {alarm['text']}", fg="red" if alarm["level"] == "alarm" else "yellow", bold=True
        )


@command.command()
@_yes
def stage(yes: bool) -> None:
    """Send every aircraft to hold at its start."""
    _order(lambda: _send(yes))


@command.command()
@_uav_or_all
@click.option("--drop-task", is_flag=True, help="Leave an unfinished task, and fly the aircraft's own route.")
@_yes
def go(uav: int | None, **details: Any) -> None:
    """Make one aircraft, or all, go on with an unfinished job, or else fly its route."""
    _order(lambda: _send(uav=uav, **details), uav)


@command.command()
@_uav_or_all
@_yes
def hold(uav: int | None, yes: bool) -> None:
    """Make one aircraft, or all, hold where it is. It keeps its job."""
    _order(lambda: _send(yes, uav=uav), uav)


@command.command()
@_uav_or_all
@click.option("--all", is_flag=True, help="Every aircraft that is held, even while the clock is paused.")
@_yes
def resume(uav: int | None, **details: Any) -> None:
    """Make one held aircraft, or all, go on from where the hold began. After `pause`, start the clock again."""
    _order(lambda: _send(uav=uav, **details), uav)


@command.command(context_settings=_NEGATIVE_NUMBERS)
@_uav
@click.argument("waypoints", type=Place(), nargs=-1, required=True)
@click.option("--patrol", is_flag=True, help="Fly the waypoints over and over.")
@_degrees
@_yes
def task(uav: int, **details: Any) -> None:
    """Give an aircraft a goal, or a route of several waypoints."""
    _order(lambda: _send(uav=uav, **details), uav)


@command.command()
@_uav
@click.argument("file", type=click.Path(path_type=Path))
@click.option("--wait/--now", default=None, help="Wait for `go`, or not.  [default: wait while staging or held]")
@click.option("--follow", type=click.Choice(["legs", "waypoints"]), default="legs", show_default=True)
@click.option("--name", help="Which route, in a file that has several.")
@click.option("--up", "up_m", type=float, help="Fly all of it at this height above the origin.")
@click.option("--heights-above", type=click.Choice(["origin", "sea"]), help="How to read heights above the terrain.")
@click.option("--yes", "-y", is_flag=True, help="Do not ask, about real aircraft or about the file's warnings.")
@click.pass_obj
def mission(client: Client, /, uav: int, file: Path, yes: bool, **options: Any) -> None:
    """Send an aircraft a mission file, which takes the place of its route."""
    from uav_agent.geofiles.read import MAX_BYTES
    from uav_agent.text_file import read_bytes

    content, query = read_bytes(file, MAX_BYTES), {"uav": uav, "file": file.name, **options}

    def send() -> None:
        _confirm_and_tell(lambda confirm: client.send_mission(query | {"confirm": confirm}, content), yes)

    _order(send, uav, wait_s=math.inf)  # the station gives up by itself, after a time that suits the mission's size


@command.command()
@_uav
@_yes
def forget(uav: int, yes: bool) -> None:
    """Tell the fleet to stop keeping clear of a silent aircraft."""
    _order(lambda: _send(yes, uav=uav))


@command.command(context_settings=_NEGATIVE_NUMBERS)
@click.argument("start", type=Place())
@click.argument("goal", type=Place())
@click.option("--id", "uav", type=int, help="A lower id has the right of way.  [default: the next free one]")
@click.option("--name", default="")
@click.option("--airframe", type=click.Choice(["fixed-wing", "multirotor"]), default="fixed-wing", show_default=True)
@_degrees
def add(**details: Any) -> None:
    """Add a virtual aircraft."""
    _send(**details)


@command.command()
@_uav
@click.argument("kind", type=click.Choice(["radio-off", "reboot", "pilot", "gust", "leave", "battery", "gps", "land"]))
@click.option("--for", "for_s", type=float, default=15.0, show_default=True, help="How many seconds it lasts.")
@click.option(
    "--direction", "direction_deg", type=float, default=90.0, help="The pilot's heading, or the gust's source."
)
@click.option("--speed", "speed_mps", type=float, default=8.0, show_default=True, help="The gust's speed, in m/s.")
def fault(**details: Any) -> None:
    """Inject a fault into a virtual aircraft, or a rehearsal's real one. The last three kinds are only for those."""
    _send(**details)


@command.command()
@click.argument("speed_mps", type=float)
@click.argument("from_deg", type=float)
@click.option("--gust", "gust_mps", type=float, default=0.0, help="The standard deviation of the gusts, in m/s.")
def wind(**details: Any) -> None:
    """Set the wind that virtual aircraft meet."""
    _send(**details)


@command.command()
@click.argument("share", type=float)
@click.option("--burst", "burst_s", type=float, default=0.0, help="The mean length of a run of losses, in seconds.")
def loss(**details: Any) -> None:
    """Set the share of frames, from 0 to 1, that virtual aircraft lose."""
    _send(**details)


for _name, _decorators, _help in (
    ("remove", [_uav], "Remove a virtual aircraft."),
    ("pause", [], "Stop the clock, when nothing real is flying."),
    ("speed", [click.argument("factor", type=float)], "Run this many times faster than real time."),
    ("end", [_yes], "End the exercise and write its outputs. Real aircraft are told to hold."),
    ("new", [], "Begin another exercise, after the end of one."),
):
    _subcommand = command.command(_name, help=_help)(_send)
    for _decorate in _decorators:
        _decorate(_subcommand)
