"""The page and the HTTP API. Handlers only read the newest snapshot or queue an action, so no client can hold up
the exercise."""

import asyncio
import hmac
from typing import Any

import msgspec
from aiohttp import web
from aiohttp.typedefs import Handler

from station.drawing import WEB_DIR
from station.live.access import is_own_name
from station.live.actions import Action, Refused, Unconfirmed
from station.live.station import Station
from station.live.tiles import Tiles

MAX_REQUEST_BYTES = 64 * 1024  # the longest route takes about half of this

_TYPES = {".js": "text/javascript", ".css": "text/css", ".html": "text/html"}  # Windows' own table can be wrong
_HEADERS = {"X-Content-Type-Options": "nosniff", "X-Frame-Options": "DENY", "Cache-Control": "no-cache"}
_PAGE_POLICY = "default-src 'self'; img-src 'self' data:"


def make_app(station: Station, token: str, host: str, tiles: Tiles | None = None) -> web.Application:
    routes = web.RouteTableDef()
    files = {path.name: path for path in WEB_DIR.iterdir() if path.suffix in _TYPES}

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        response: web.StreamResponse
        try:
            _check_origin(request, host)
            response = await handler(request)
        except web.HTTPError as error:
            response = _json({"error": error.text}, error.status)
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
        given = request.headers.get("Authorization", "").encode(errors="replace")
        if not hmac.compare_digest(given, f"Bearer {token}".encode()):
            raise web.HTTPUnauthorized(text="Commands need the token in the address that the station printed.")
        try:
            action: Action = msgspec.json.decode(await request.read(), type=Action)
        except (msgspec.DecodeError, UnicodeError, RecursionError) as error:
            raise web.HTTPBadRequest(text=f"Not a command: {error}") from None
        try:
            return _json({"message": await asyncio.wrap_future(station.submit(action))})
        except Unconfirmed as question:
            return _json({"confirm": str(question)}, 202)
        except Refused as refusal:
            raise web.HTTPConflict(text=str(refusal)) from None

    @routes.get("/report.html")
    async def report(_: web.Request) -> web.StreamResponse:
        if station.report is None:
            raise web.HTTPNotFound(text="There is no report until the exercise has ended.")
        return web.FileResponse(station.report)

    @routes.get(r"/tiles/{zoom:\d{1,2}}/{x:\d{1,9}}/{y:\d{1,9}}")
    async def tile(request: web.Request) -> web.StreamResponse:
        path = tiles.find(*(int(request.match_info[key]) for key in ("zoom", "x", "y"))) if tiles else None
        return web.FileResponse(path) if path else web.Response(status=204)  # a map has edges: that is no error

    app = web.Application(middlewares=[guard], client_max_size=MAX_REQUEST_BYTES)
    app.add_routes(routes)
    return app


def _check_origin(request: web.Request, listening_on: str) -> None:
    name = request.host[1:].partition("]")[0] if request.host.startswith("[") else request.host.partition(":")[0]
    if not is_own_name(name, listening_on):
        raise web.HTTPForbidden(text="The station answers only to its own address or name.")
    if request.headers.get("Origin", f"http://{request.host}") != f"http://{request.host}":
        raise web.HTTPForbidden(text="Requests from other origins are refused.")


def _json(body: Any, status: int = 200) -> web.Response:
    return web.Response(body=msgspec.json.encode(body), status=status, content_type="application/json")
