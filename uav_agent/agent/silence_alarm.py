"""Tells the pilot of a silent peer. Planning makes room for one sooner, since a needless detour costs little."""

from radio.reception import Reception
from uav_agent.agent.peers import Peers
from uav_agent.events import Command, Level, Notice


class SilenceAlarm:
    def __init__(self, peers: Peers, reception: Reception) -> None:
        self._peers = peers
        self._reception = reception
        self._raised_s: dict[int, float] = {}

    def scan(self, now_s: float) -> list[Command]:
        peers, notices = self._peers.by_id, []
        for peer_id, raised_s in list(self._raised_s.items()):
            if peer_id not in peers or peers[peer_id].heard_s > raised_s:
                del self._raised_s[peer_id]
                if peer_id in peers:
                    notices.append(Notice(Level.INFO, "peer-heard", f"UAV {peer_id} is heard again", peer_id))
        long_ago_s = now_s - self._reception.out_of_range_after_s
        for peer in [peer for peer in peers.values() if peer.heard_s < long_ago_s and peer.id not in self._raised_s]:
            no_plan_s = now_s - max(peer.heard_s, self._peers.listening_since_s)
            # A STATUS puts the alarm off, but not for ever: one that has lost its autopilot sends nothing else.
            if self._reception.is_silent(peer.id, max(min(no_plan_s, now_s - peer.alive_s), no_plan_s / 2)):
                self._raised_s[peer.id] = now_s
                notices.append(Notice(Level.WARNING, "peer-silent", f"UAV {peer.id} is silent", peer.id))
        return list(notices)
