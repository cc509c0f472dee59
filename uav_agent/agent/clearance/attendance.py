"""Who is flying today. The field file may list aircraft that are not, and by radio those look like silent ones."""

import math

from msgspec.structs import replace

from planner import Leg, Trajectory, Zone
from radio.clearance_messages import Protection, Reservation
from radio.messages import Alarm, FlownBy, Status
from uav_agent.agent.clearance.protocol import Clearance
from uav_agent.agent.clearance.roster import Roster, is_majority
from uav_agent.agent.margins import Margins
from uav_agent.agent.peers import Peers
from uav_agent.events import Command, Level, Notice
from uav_agent.field.schema import Field, Uav

_START_ERROR_M = 8.0
_START_ERROR_IN_WIND_M = 30.0
_START_ERROR_UP_M = 2.0
_LONG_AGO_S = 3600.0


def first_roster(field: Field, uav: Uav) -> Roster:
    """For an agent that starts in the air. Virtual aircraft begin there together, and wait for no real one."""
    starters = [other for other in field.uav if not other.joins_at_s]
    founders, listed = [other.id for other in starters if other.role == "virtual"], [other.id for other in field.uav]
    if uav.id in founders:
        return Roster(uav.id, founders=founders, listed=listed)
    expected = founders if uav.role == "virtual" else [other.id for other in starters]
    return Roster(uav.id, expected=expected, listed=listed)


def is_from_first_release(status: Status) -> bool:
    """Every later release says who flies, or else that it does not hear its autopilot."""
    return status.vitals.flown_by == FlownBy.UNKNOWN and Alarm.NO_AUTOPILOT not in status.alarms


class Attendance:
    def __init__(self, field: Field, uav: Uav, margins: Margins, clearance: Clearance, peers: Peers) -> None:
        self._field = field
        self._own_id = uav.id
        self._margins = margins
        self._clearance = clearance
        self._peers = peers
        self.starts: dict[int, Reservation] = {}  # where each aircraft that has told us nothing holds, if it flies
        self.silent: list[int] = []  # members
        self.can_be_granted = True  # whether enough of the fleet is heard
        self._heard: set[int] = set()  # at any time

    def start(self, now_s: float) -> None:
        for other in self._field.uav:
            if other.id != self._own_id and other.role == "virtual":
                self.starts[other.id] = first_reservation(self._field, other, now_s - _LONG_AGO_S)

    def land(self) -> None:
        """An aircraft on the ground has had the time to hear whoever flies, so it expects nobody else."""
        self.starts.clear()
        for peer_id in self._never_heard():
            self._clearance.roster.remove(peer_id)
        self._clearance.roster.leave()

    def wants_status(self, peer_id: int) -> bool:
        account = self._clearance.ledger.accounts.get(peer_id)
        return (account is None or account.report is None) and peer_id not in self._peers.without_clearance

    def hear_status(self, status: Status) -> list[Command]:
        peer_id, flown_by = status.sender, status.vitals.flown_by
        self._heard.add(peer_id)
        if flown_by == FlownBy.NOBODY:
            self.remove(peer_id, status.sent_s)
        elif is_from_first_release(status) and self.wants_status(peer_id):
            self.remove(peer_id, status.sent_s)
            self._peers.without_clearance.add(peer_id)
            return [Notice(Level.ALARM, "old-release", f"UAV {peer_id} runs an old release: giving way", peer_id)]
        return []

    def remove(self, peer_id: int, as_of_s: float) -> None:
        self.starts.pop(peer_id, None)
        self._clearance.remove(peer_id, as_of_s)

    @property
    def voices(self) -> set[int]:
        """The members who can be expected to answer, and ourselves."""
        return set(self._clearance.roster.members).difference(self.silent)

    @property
    def may_forget(self) -> bool:
        """When most of the fleet is silent, the fault is our radio's or the channel's, and they are still flying."""
        return len(self.silent) <= 1 or is_majority(self.voices, self._clearance.roster.members)

    def update(self, now_s: float) -> list[Command]:
        clearance, margins, peers = self._clearance, self._margins, self._peers
        self._heard.update(peers.by_id)
        for peer_id in list(self.starts):
            account = clearance.ledger.accounts.get(peer_id)
            if (account and account.flown) or (peer_id in peers.by_id and not self._is_holding(peer_id)):
                del self.starts[peer_id]
        since_s = now_s - margins.silent_after_s
        # `Peers` allows for the longer gaps of a peer that is heard by relay.
        heard = [peer_id for peer_id, peer in peers.by_id.items() if not peer.silent]
        unheard = sorted(clearance.roster.members.difference(heard, [self._own_id]))
        self.silent = [peer_id for peer_id in unheard if self._heard_s(peer_id) < since_s]
        commands: list[Command] = []
        if now_s > peers.listening_since_s + margins.absent_after_s and self.silent:
            commands += self._count_out_absentees()
        accounts = clearance.ledger.accounts
        planless = accounts.keys() - peers.by_id.keys()
        if (planless or self.silent or self.starts) and self.may_forget:
            kept = {peer_id for peer_id in planless if accounts[peer_id].reservations}
            for peer_id in sorted(kept.union(self.silent, self.starts).difference(peers.by_id)):
                if now_s > self._heard_s(peer_id) + margins.forget_after_s:
                    self.remove(peer_id, now_s - margins.freshness_s)
        voices = self.voices
        self.can_be_granted = clearance.would_do(voices, voices)
        return commands

    def _is_holding(self, peer_id: int) -> bool:
        """Whether a peer whose plans we hear may still be flying to its first hold, for want of a clearance."""
        account = self._clearance.ledger.accounts.get(peer_id)
        return account is None or account.report is None or account.report.protection == Protection.JOINING

    def _count_out_absentees(self) -> list[Command]:
        """Of aircraft that hear nobody at all, only the first goes on. The others may be flying, with dead radios."""
        if len(self.voices) == 1 and self._own_id != min(self._clearance.roster.members):
            return []
        absent = self._never_heard()
        for peer_id in absent:
            self._clearance.roster.remove(peer_id)
        self.silent = [peer_id for peer_id in self.silent if peer_id not in absent]
        return [
            Notice(Level.WARNING, "peer-absent", f"UAV {one} never heard: taken as not flying", one) for one in absent
        ]

    def _never_heard(self) -> list[int]:
        accounts = self._clearance.ledger.accounts
        others = self._clearance.roster.members - self._heard - {self._own_id}
        return sorted(one for one in others if one not in accounts or not accounts[one].newest_number)

    def _heard_s(self, peer_id: int) -> float:
        account, peer = self._clearance.ledger.accounts.get(peer_id), self._peers.by_id.get(peer_id)
        heard_s = max(self._peers.listening_since_s, peer.heard_s if peer else -math.inf)
        return max(heard_s, account.report.sent_s) if account and account.report else heard_s


def first_reservation(field: Field, uav: Uav, start_s: float) -> Reservation:
    """What it flies until it is cleared: straight on from its start, and then a hold."""
    margins, limits, heading_rad = Margins(field, uav), uav.limits, math.radians(uav.start.heading_deg)
    wind, speed_mps = margins.forecast, 0.0 if limits.hovers else limits.cruise_airspeed_mps
    east_mps = speed_mps * math.sin(heading_rad) + wind.east_mps
    north_mps = speed_mps * math.cos(heading_rad) + wind.north_mps
    course_rad = math.atan2(east_mps, north_mps)
    plan = Trajectory.starting(limits, start_s, uav.start.position, course_rad, speed_mps, wind)
    if not limits.hovers:
        line_m = math.hypot(east_mps, north_mps) * (margins.listen_s + margins.joining_s)
        plan = replace(plan, legs=(Leg(0.0, line_m, speed_mps),)).on_grid()
    error_m = _START_ERROR_IN_WIND_M if wind.speed_mps and not limits.hovers else _START_ERROR_M
    return Reservation(uav.id, start_s, uav.zone, margins.margin + Zone(error_m, _START_ERROR_UP_M), plan)
