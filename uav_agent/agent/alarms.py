"""Conditions that the pilot and the operator must know of: told once, and shown while they last."""

from radio.messages import Alarm
from uav_agent.events import Command, Level, Notice

_LINGER_S = 10.0
_NO_ALARM = Alarm(0)
_TEXTS = {
    Alarm.DUPLICATE_ID: "Another aircraft is using our id",
    Alarm.FOREIGN_ORIGIN: "A peer flies to another field origin",
    Alarm.WRONG_KEY: "Frames with another fleet key are being heard",
    Alarm.CLOCK: "Frames arrive stale: a wrong clock, or a replay",
    Alarm.NO_GPS: "GPS fix lost: margins widened",
    Alarm.NO_AUTOPILOT: "No state from the autopilot: not steering",
    Alarm.STRONG_WIND: "Wind too strong to keep a timetable",
    Alarm.POOR_ESTIMATE: "Position is in doubt: margins widened",
    Alarm.OUTSIDE_AIRSPACE: "Outside the field's airspace",
    Alarm.SLOW_LINK: "Autopilot link lags: margins widened",
    Alarm.COMMANDS_IGNORED: "Autopilot ignores our commands: not steering",
    Alarm.OUT_OF_RANGE: "Too far from the origin: peers are not told where",
}


class Alarms:
    def __init__(self) -> None:
        self.notices: list[Command] = []
        self._until_s: dict[Alarm, float] = {}
        self._peer_until_s: dict[tuple[Alarm, int], float] = {}

    def raise_(self, now_s: float, alarm: Alarm) -> None:
        if alarm not in self.active(now_s):
            self.notices.append(Notice(Level.ALARM, _topic(alarm), _TEXTS[alarm]))
        self._until_s[alarm] = now_s + _LINGER_S

    def raise_for_peer(self, now_s: float, alarm: Alarm, peer_id: int, text: str) -> None:
        """Told once for each peer that causes it."""
        if self._peer_until_s.get((alarm, peer_id), now_s) <= now_s:
            self.notices.append(Notice(Level.ALARM, _topic(alarm), text, peer_id))
        self._until_s[alarm] = self._peer_until_s[alarm, peer_id] = now_s + _LINGER_S

    def take_notices(self) -> list[Command]:
        notices, self.notices = self.notices, []
        return notices

    def active(self, now_s: float) -> Alarm:
        if not self._until_s:
            return _NO_ALARM
        return Alarm(sum(alarm for alarm, until_s in self._until_s.items() if until_s > now_s))


def _topic(alarm: Alarm) -> str:
    return str(alarm.name).lower().replace("_", "-")
