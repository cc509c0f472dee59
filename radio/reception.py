"""How each peer's frames reach us, and how long a gap in them must be before chance cannot explain it."""

import math
from dataclasses import dataclass

from radio.messages import GROUND_ID
from radio.schedule import Timing
from radio.settings import RadioSettings

_FALSE_ALARMS_PER_S = 0.02 / (100 * 3600)  # over all of one listener's peers, so one in 100 hours has odds of 1 in 50
_OUT_OF_RANGE_ODDS = 1e-7  # so that a fleet of 32 in which all hear all seldom relays a frame in a whole flight
_SUSPICIOUS_ODDS = 1e-2  # enough where other peers are already known to be out of range
_LONGEST_GAP_S = 120.0  # a link that is worse than this is as good as none
_LOSS_MEMORY_FRAMES = 64
_LOSS_ALLOWANCE = 0.07  # for the error of a loss that is measured on so few frames
_HANDLING_S = 0.25  # from stamping a frame to the radio, and from the radio to us
_FIRST_RELAY_S = 3.0  # from missing a peer to its first relayed frame
_REFRESHES_BEFORE_ALARM = 4
_REFRESHES_VOUCHING = 3
# Relays that only refresh a known plan get this much of the relaying share. About 0.4 of the fleet sends each one.
_REFRESH_SHARE = 0.25
_RELAYS_PER_AIRCRAFT = 0.4
_TYPICAL_FRAME_BYTES = 42
_LONGEST_REFRESH_S = 20.0


@dataclass(slots=True)
class Peer:
    """Times are those of arrival, unless they are called stamps."""

    direct_s: float = -math.inf
    direct_stamp_s: float = -math.inf
    steady_from_s: float = math.inf  # by then, a neighbour in range of it would have heard it too
    relayed_s: float = -math.inf
    inform_s: float = -math.inf  # direct. One that comes into range may be heard long before its next INFORM is
    periods_per_inform: float = 1.0  # a running mean, which measures the loss


class Reception:
    def __init__(self, radio: RadioSettings, fleet_size: int, clock_error_s: float) -> None:
        self._radio, self._clock_error_s = radio, clock_error_s
        self.peers: dict[int, Peer] = {}
        self.since_s = math.inf  # when we began to listen
        self.transit_s = radio.latency_s + radio.jitter_s + radio.carry_s()
        self._fleet_size = 0
        self.fit(fleet_size)

    def fit(self, fleet_size: int) -> None:
        """Adapts the times to the number of aircraft that share the channel."""
        if fleet_size == self._fleet_size:
            return
        radio, self._fleet_size = self._radio, fleet_size
        self.timing = timing = Timing.of(radio, fleet_size, self._clock_error_s)
        self._frames_per_s = 1 / timing.inform_period_s + 1 / timing.status_period_s
        self.status_share = 1 / timing.status_period_s / self._frames_per_s
        self.out_of_range_after_s = self._chance_gap_s(_OUT_OF_RANGE_ODDS, timing.expected_loss, self._frames_per_s)
        self.suspicious_after_s = self._chance_gap_s(_SUSPICIOUS_ODDS, timing.expected_loss, self._frames_per_s)
        # An aircraft that has just started sends at least twice as often.
        starting_per_s = 1 / max(timing.round_s, timing.inform_period_s / 2)
        self.suspicious_at_start_s = self._chance_gap_s(_SUSPICIOUS_ODDS, timing.expected_loss, starting_per_s)
        flood_s = _RELAYS_PER_AIRCRAFT * fleet_size**2 * radio.carry_s(_TYPICAL_FRAME_BYTES)
        affordable_s = flood_s / (_REFRESH_SHARE * radio.relay_share) if radio.relay_share else 0.0
        self.refresh_s = max(timing.status_period_s, min(affordable_s, _LONGEST_REFRESH_S))

    def hear(self, now_s: float, sender: int, sent_s: float, *, is_inform: bool) -> bool:
        """A fresh, authentic frame has come straight from `sender`. Returns whether that ends a suspicious gap."""
        peer = self.peers.get(sender) or self.peers.setdefault(sender, Peer())
        if sent_s <= peer.direct_stamp_s:  # a repeat shows nothing
            return False
        gap_s = now_s - peer.direct_s
        if gap_s > self.out_of_range_after_s and (sender != GROUND_ID or gap_s == math.inf):
            started_together = now_s < self.since_s + self.suspicious_at_start_s
            peer.steady_from_s = now_s + (0.0 if started_together else self.suspicious_after_s)
        elif is_inform and now_s - peer.inform_s < 2 * self.out_of_range_after_s:
            periods = round((now_s - peer.inform_s) / self.timing.inform_period_s) or 1
            peer.periods_per_inform += (periods - peer.periods_per_inform) / _LOSS_MEMORY_FRAMES
        peer.direct_s, peer.direct_stamp_s = now_s, sent_s
        if is_inform:
            peer.inform_s = now_s
        return gap_s > self.suspicious_after_s

    def hear_grants(self, now_s: float, sender: int, sent_s: float) -> None:
        """While many aircraft ask at once, GRANTS take most of a peer's slots, so they too must show it to be in range.

        A peer may pass on another's GRANTS with no mark, but only an old one.
        """
        peer = self.peers.get(sender)
        is_from_sender = now_s - sent_s < self.transit_s + _HANDLING_S
        if peer and is_from_sender and now_s - peer.direct_s <= self.out_of_range_after_s:
            peer.direct_s = now_s

    def is_overdue(self, now_s: float, peer_id: int) -> bool:
        """Whether any frame of this peer is worth checking, as a sign that it is in range."""
        peer = self.peers.get(peer_id)
        return peer is None or now_s - peer.direct_s > self.timing.inform_period_s + self.timing.round_s / 2

    def hear_relayed(self, now_s: float, sender: int, sent_s: float) -> None:
        """It shows that the peer lives on out of range, unless it may be a dead agent's last frame, lost by chance."""
        peer = self.peers.setdefault(sender, Peer())
        if sent_s > peer.direct_stamp_s + self.suspicious_after_s:
            peer.relayed_s = now_s

    def is_present(self, now_s: float, peer_id: int) -> bool:
        peer = self.peers.get(peer_id) or Peer()
        return now_s - peer.direct_s <= self.out_of_range_after_s or self.is_relayed(now_s, peer_id)

    def is_relayed(self, now_s: float, peer_id: int) -> bool:
        """Whether its plans come by relay, and so only once in `refresh_s`, and the last one is recent for that."""
        peer = self.peers.get(peer_id)
        return peer is not None and peer.relayed_s > max(peer.inform_s, now_s - _REFRESHES_VOUCHING * self.refresh_s)

    def is_silent(self, peer_id: int, unheard_s: float) -> bool:
        """Whether a gap this long is worth an alarm. It goes by the stated loss, or a higher measured one."""
        if unheard_s <= self.out_of_range_after_s + _FIRST_RELAY_S:
            return False
        peer = self.peers.get(peer_id) or Peer()
        loss = max(self.timing.expected_loss, 1 - 1 / peer.periods_per_inform + _LOSS_ALLOWANCE)
        odds = _FALSE_ALARMS_PER_S / (self._frames_per_s * self._fleet_size)
        if peer.relayed_s > peer.inform_s:
            relaying_s = _REFRESHES_BEFORE_ALARM * self.refresh_s
        else:  # where others are out of range, it has probably left our range too, and its first refresh is yet to come
            is_spread_out = any(other.relayed_s > max(other.inform_s, peer.direct_s) for other in self.peers.values())
            relaying_s = self.refresh_s if is_spread_out else 0.0
        return unheard_s > self._chance_gap_s(odds, min(loss, 0.99), self._frames_per_s) + relaying_s

    def _chance_gap_s(self, odds: float, loss: float, frames_per_s: float) -> float:
        """The gap that follows a frame with these odds. In a fade, one loss makes the next more likely."""
        radio = self._radio
        memory = math.exp(-1 / (frames_per_s * radio.burst_s * (1 - loss))) if radio.burst_s else 0.0
        frames = math.log(odds) / math.log(loss + (1 - loss) * memory)
        return min(frames / frames_per_s, _LONGEST_GAP_S) + self.timing.round_s + self.transit_s
