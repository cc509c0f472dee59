"""Rule 7, share the channel: a distant conflict waits until the higher priorities have had their turn to replan."""

import math
from dataclasses import dataclass

from radio.relay import Relay
from uav_agent.agent.conflict_monitor import ConflictMonitor, Threat, longest_wait_s
from uav_agent.agent.margins import Margins

_RELAYED_LEAD_S = 35.0  # a nearer conflict does not wait for relayed plans


@dataclass
class TurnTaking:
    _monitor: ConflictMonitor
    _margins: Margins
    _relay: Relay
    turn_s: float | None = None  # when we resolve the conflict that is due at `_conflict_s`
    _conflict_s: float = math.inf

    def waits(self, now_s: float, threat: Threat | None, *, is_asking: bool) -> bool:
        if threat is None:
            self.turn_s = None
            return False
        if is_asking and self._margins.majority_is_relayed and threat.at_s > now_s + _RELAYED_LEAD_S:
            return True  # a new plan would withdraw the request, whose grants are on their way
        if self.turn_s is None or (self.turn_s > now_s and threat.at_s < self._conflict_s):
            between, fleet_size = self._monitor.place_in_turn()
            wait_s = longest_wait_s(threat.at_s - now_s) * between / fleet_size
            if self._relay.carries_plans(now_s):  # each plan then costs a flood, and takes longer to be known
                spare_s = max(0.0, threat.at_s - now_s - _RELAYED_LEAD_S)
                wait_s = max(wait_s, min(between * self._margins.period_s, spare_s * between / fleet_size))
            self.turn_s, self._conflict_s = min(self.turn_s or math.inf, now_s + wait_s), threat.at_s
        return now_s < self.turn_s
