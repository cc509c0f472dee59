"""Listens to both links, and gathers every row of the preflight table."""

import select
import time
from collections import deque
from pathlib import Path

from autopilot.bridge import Bridge
from autopilot.finding import Finding
from autopilot.ports import SerialPort
from autopilot.preflight import findings
from radio.authentication import Authenticator
from radio.links import Link
from uav_agent.field import Field
from uav_agent.links import open_radio
from uav_agent.links.port_links import ModemLink
from uav_agent.links.tunnel_link import TunnelLink
from uav_agent.preflight.computer import log_space, planner_speed
from uav_agent.preflight.fleet import fleet_findings, radio_findings
from uav_agent.preflight.missions import mission_findings, return_findings
from uav_agent.preflight.modem import ask_modem, modem_findings
from uav_agent.preflight.tunnel import tunnel_findings, unheard_remedy

_AUTOPILOT_WAIT_S = 30.0  # a fence of a few hundred points comes one point at a time
_SILENT_AUTOPILOT_WAIT_S = 4.0
_RADIO_WAIT_S = 20.0  # a search through baud rates and transparent mode takes most of this
_MAX_FRAMES = 20_000


def run_checks(
    field: Field,
    uav_id: int,
    autopilot_url: str,
    radio_url: str,
    key: bytes,
    log_dir: Path,
    listen_s: float,
    speedup: float | None = None,
    signing_key: bytes | None = None,
) -> list[Finding]:
    uav, origin = field.uav_with_id(uav_id), field.field.origin
    frames: deque[tuple[float, bytes]] = deque(maxlen=_MAX_FRAMES)

    def receive(frame: bytes) -> None:
        frames.append((time.monotonic(), frame))

    with (
        Bridge(autopilot_url, uav_id, origin, uav.limits, speedup=speedup, signing_key=signing_key) as bridge,
        open_radio(radio_url, receive, uav_id, bridge, signing_key) as link,
    ):
        _listen(bridge, link, listen_s)
        rows = [
            *findings(bridge, field.field, uav.start.position, field.safety.clock_error_s),
            *(mission_findings(bridge.missions, field, uav) if bridge.missions else ()),
            *radio_findings(link, field),
        ]
        listened, now_s = link.up, bridge.now_s()
        ended_s, rate = time.monotonic(), bridge.clock_rate
    if listened:
        remedy = None
        if isinstance(link, TunnelLink):
            rows += tunnel_findings(link, field, uav_id, rate * (ended_s - link.opened_s))
            remedy = unheard_remedy(link)
        if isinstance(link, ModemLink) and isinstance(link.port, SerialPort):
            rows += modem_findings(ask_modem(link.port, frames_heard=bool(frames)), link.port.baud, field)
        aged = [(rate * (ended_s - arrived_s), frame) for arrived_s, frame in frames]
        rows += fleet_findings(aged, Authenticator(key, origin), now_s, field, uav_id, remedy)
        if bridge.missions and now_s is not None:
            heard = (frame for _, frame in frames)
            rows += return_findings(bridge.missions, heard, Authenticator(key, origin), now_s, field, uav)
    return [*rows, planner_speed(field.planner.budget_s), log_space(log_dir)]


def _listen(bridge: Bridge, link: Link, listen_s: float) -> None:
    started_s = radio_down_s = time.monotonic()
    while True:
        bridge.poll()
        link.poll()
        now_s = time.monotonic()
        if not link.up:
            radio_down_s = now_s
        autopilot_wait_s = _AUTOPILOT_WAIT_S if bridge.connected else _SILENT_AUTOPILOT_WAIT_S
        reading = bridge.missions is not None and not (bridge.missions.done or bridge.refusal)
        autopilot_done = (bridge.discovered and not reading) or now_s - started_s > autopilot_wait_s
        radio_done = now_s - radio_down_s >= listen_s if link.up else link.fault is not None and link.fault.final
        if autopilot_done and (radio_done or now_s - started_s > _RADIO_WAIT_S + listen_s):
            return
        if (descriptor := bridge.fileno()) is None:
            time.sleep(0.1)
        else:
            select.select([descriptor], [], [], 0.1)
