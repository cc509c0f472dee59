"""Runs a station and its server together, until a signal stops them."""

import asyncio
import os
import signal
import socket
from collections.abc import Callable

from aiohttp import web

from planner import InputError
from station.live.access import station_token
from station.live.mavlink_output import TrafficOutput
from station.live.server import make_app
from station.live.setup import StationSetup
from station.live.station import Station
from station.live.tiles import Tiles

_TRAFFIC_PERIOD_S = 0.5


def serve(
    setup: StationSetup,
    host: str,
    port: int,
    tiles: Tiles | None,
    traffic: TrafficOutput | None,
    announce: Callable[[str], None],
) -> None:
    # The port comes first: a second station must fail before it puts a twin of every virtual aircraft on the air.
    with _listen(host, port) as listener:
        token, station = station_token(), Station(setup, announce)
        announce(f"Ground station: http://{_reachable(host)}:{listener.getsockname()[1]}/#token={token}")
        announce("Open that address in a browser. Ctrl-C ends the exercise and writes its report.")
        station.prepare()
        asyncio.run(_run(station, make_app(station, token, host, tiles), listener, traffic))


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
                traffic.send(station.snapshot.aircraft)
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
    """What to type in a browser. The address that stands for all interfaces is not one to go to."""
    if host in ("0.0.0.0", "::"):
        return socket.gethostname()
    return f"[{host}]" if ":" in host else host
