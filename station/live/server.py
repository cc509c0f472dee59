"""The web server: the page, its map tiles and the HTTP API.

Handlers only read the newest snapshot or queue an action, so no client can delay the exercise.
"""

import asyncio
import contextlib
import hmac
import ipaddress
import os
import signal
import socket
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from planner import InputError
from station.drawing import WEB_DIR, point
from station.live.access import station_token
from station.live.actions import Action, JsonAction, Refused, Unconfirmed
from station.live.mavlink_output import TrafficOutput
from station.live.mission_file import MissionUpload, read_mission
from station.live.places import local_place, with_local_places
from station.live.setup import StationSetup
from station.live.station import Station
from station.tiles import Tiles, media_type
from station.typed_place import parse_place
from uav_agent.geofiles.read import MAX_BYTES as MAX_MISSION_FILE_BYTES

MAX_REQUEST_BYTES = 64 * 1024  # the longest route takes about half of this

_TILE_READERS = 4
_TRAFFIC_PERIOD_S = 0.5
_LONGEST_TYPED_PLACE = 200
_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}  # Windows can guess these wrongly
_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Cache-Control": "no-cache"}
_PAGE_POLICY = "default-src 'self'; img-src 'self' data:"


def serve(
    setup: StationSetup,
    host: str,
    port: int,
    traffic: TrafficOutput | None,
    announce: Callable[[str], None],
) -> None:
    """Runs a station and its server together, until a signal stops them."""
    # Bind the port first: a second station must fail before it broadcasts duplicates of the virtual aircraft.
    with _listen(host, port) as listener:
        token, station = station_token(), Station(setup, announce)
        announce(f"Ground station: http://{_reachable(host)}:{listener.getsockname()[1]}/#token={token}")
        announce("Open that address in a browser. Ctrl-C ends the exercise and writes its report.")
        station.prepare()
        asyncio.run(_run(station, make_app(station, token, host, setup.tiles), listener, traffic))


async def _run(station: Station, app: web.Application, listener: socket.socket, traffic: TrafficOutput | None) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: station.stop())
    runner = web.AppRunner(app, access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    await web.SockSite(runner, listener).start()
    flying = asyncio.create_task(asyncio.to_thread(station.run))
    try:
        while not flying.done():
            if traffic:
                traffic.send(station.snapshot.aircraft, all_simulated=station.snapshot.head["rehearsal"])
            await asyncio.wait([flying], timeout=_TRAFFIC_PERIOD_S)
        flying.result()
    finally:
        station.stop()
        await runner.cleanup()
        if traffic:
            traffic.close()


def _listen(host: str, port: int) -> socket.socket:
    try:
        return socket.create_server((host, port), family=socket.AF_INET6 if ":" in host else socket.AF_INET)
    except OSError as error:
        cause = os.strerror(error.errno) if error.errno and error.errno > 0 else "no such address"
        raise InputError(f"cannot listen on {host}, port {port}: {cause}; choose another --port or --host") from None


def _reachable(host: str) -> str:
    """The host to type in a browser. The address that means "all interfaces" does not work there."""
    if host in ("0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host


def make_app(station: Station, token: str, host: str, tiles: Tiles | None = None) -> web.Application:
    routes, origin = web.RouteTableDef(), station.field.field.origin
    files = {path.name: path for path in WEB_DIR.iterdir() if path.suffix in _TYPES}
    tile_readers = ThreadPoolExecutor(_TILE_READERS, "tiles")  # their own, so that a slow map delays no command

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        response: web.StreamResponse
        try:
            _check_origin(request, host)
            response = await handler(request)
        except web.HTTPError as error:
            response = _json({"error": error.text}, error.status)
        except InputError as error:
            response = _json({"error": str(error)}, 400)
        except Refused as refusal:
            response = _json({"error": str(refusal)}, 409)
        response.headers.update(_HEADERS)
        return response

    @routes.get("/")
    @routes.get("/web/{name}")
    async def page(request: web.Request) -> web.StreamResponse:
        path = files.get(request.match_info.get("name", "index.html"))
        if path is None:
            raise web.HTTPNotFound
        headers = {"Content-Type": f"{_TYPES[path.suffix]}; charset=utf-8", "Content-Security-Policy": _PAGE_POLICY}
        return web.FileResponse(path, headers=headers)

    @routes.get("/api/field")
    async def field(_: web.Request) -> web.Response:
        return _json(station.describe() | {"tiles": tiles and tiles.placement(station.field.field.origin)})

    @routes.get("/api/state")
    async def state(request: web.Request) -> web.Response:
        try:
            since = int(request.query.get("since", "0"))
        except ValueError:
            raise web.HTTPBadRequest(text="'since' must be the 'cursor' of an earlier answer") from None
        return _json(station.snapshot.since(since))

    @routes.post("/api/command")
    async def command(request: web.Request) -> web.Response:
        _check_token(request, token)
        try:
            local = with_local_places(msgspec.json.decode(await request.read()), origin)
            action: Action = msgspec.convert(local, JsonAction)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise web.HTTPBadRequest(text=f"Not a command: {error}") from None
        return await _carry_out(station, action)

    @routes.post("/api/mission")
    async def mission(request: web.Request) -> web.Response:
        _check_token(request, token)
        try:
            upload = msgspec.convert(dict(request.query), MissionUpload, strict=False)
        except msgspec.ValidationError as error:
            raise web.HTTPBadRequest(text=f"Not a mission's query: {error}") from None
        content = await request.clone(client_max_size=MAX_MISSION_FILE_BYTES).read()
        uav = station.uav_with_id(upload.uav)
        return await _carry_out(station, await asyncio.to_thread(read_mission, upload, content, station.field, uav))

    @routes.get("/api/place")
    async def place(request: web.Request) -> web.Response:
        try:
            given = parse_place(request.query.get("degrees", "")[:_LONGEST_TYPED_PLACE], in_degrees=True)
        except ValueError as error:
            raise InputError(str(error)) from None
        has_height = not given.keys().isdisjoint(("up_m", "alt_m"))
        local = local_place(given if has_height else given | {"up_m": 0.0}, origin, "That place")
        return _json({"position": point(local)[: 3 if has_height else 2]})

    @routes.get("/report.html")
    async def report(_: web.Request) -> web.StreamResponse:
        if station.report is None:
            raise web.HTTPNotFound(text="There is no report until the exercise has ended.")
        return web.FileResponse(station.report)

    @routes.get(r"/tiles/{zoom:\d{1,2}}/{x:\d{1,9}}/{y:\d{1,9}}")
    async def tile(request: web.Request) -> web.StreamResponse:
        place = (int(request.match_info[key]) for key in ("zoom", "x", "y"))
        picture = await asyncio.wrap_future(tile_readers.submit(tiles.read, *place)) if tiles else None
        if not picture:
            return web.Response(status=204)  # a missing tile is no error
        return web.Response(body=picture, content_type=media_type(picture) or "application/octet-stream")

    async def stop_reading_tiles(_: web.Application) -> None:
        tile_readers.shutdown(wait=False, cancel_futures=True)

    app = web.Application(middlewares=[guard], client_max_size=MAX_REQUEST_BYTES)
    app.add_routes(routes)
    app.on_shutdown.append(stop_reading_tiles)
    return app


async def _carry_out(station: Station, action: Action) -> web.Response:
    try:
        return _json({"message": await asyncio.wrap_future(station.submit(action))})
    except Unconfirmed as question:
        return _json({"confirm": str(question)}, 202)


def _check_token(request: web.Request, token: str) -> None:
    given = request.headers.get("Authorization", "").encode(errors="replace")
    if not hmac.compare_digest(given, f"Bearer {token}".encode()):
        raise web.HTTPUnauthorized(text="Commands need the token in the address that the station printed.")


def _check_origin(request: web.Request, listening_on: str) -> None:
    name = request.host[1:].partition("]")[0] if request.host.startswith("[") else request.host.partition(":")[0]
    if not _is_own_name(name, listening_on):
        raise web.HTTPForbidden(text="The station answers only to its own address or name.")
    if request.headers.get("Origin", f"http://{request.host}") != f"http://{request.host}":
        raise web.HTTPForbidden(text="Requests from other origins are refused.")


def _is_own_name(host: str, listening_on: str) -> bool:
    """Whether the host that a request names is this computer.

    This stops DNS rebinding, in which another site points its own name at our address to get the browser's trust.
    """
    with contextlib.suppress(ValueError):
        ipaddress.ip_address(host)
        return True
    name = socket.gethostname().lower()
    return host.lower() in {"localhost", listening_on.lower(), name, f"{name}.local"}


def _json(body: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), status=status, content_type="application/json")
