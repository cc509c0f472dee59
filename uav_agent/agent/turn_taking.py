"""Rule 7, share the channel: a distant conflict waits until the higher priorities have had their turn to replan."""

import math
from dataclasses import dataclass

from uav_agent.agent.conflict_monitor import ConflictMonitor, Threat, longest_wait_s


@dataclass
class TurnTaking:
    _monitor: ConflictMonitor
    turn_s: float | None = None  # when we resolve the conflict that is due at `_conflict_s`
    _conflict_s: float = math.inf

    def waits(self, now_s: float, threat: Threat | None) -> bool:
        if threat is None:
            self.turn_s = None
            return False
        if self.turn_s is None or (self.turn_s > now_s and threat.at_s < self._conflict_s):
            between, fleet_size = self._monitor.place_in_turn()
            wait_s = longest_wait_s(threat.at_s - now_s) * between / fleet_size
            self.turn_s, self._conflict_s = min(self.turn_s or math.inf, now_s + wait_s), threat.at_s
        return now_s < self.turn_s
