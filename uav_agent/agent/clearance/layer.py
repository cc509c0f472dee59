"""The clearance layer as the rest of the agent sees it."""

import math
from random import Random

from msgspec.structs import replace

from autopilot.state import Control
from planner import Obstacle, first_conflict_s
from radio.authentication import Authenticator
from radio.clearance_messages import NUMBERS_PER_S, ClearanceMessage, Grants, Protection, Reservation
from radio.frames import BadFrame, decode
from radio.messages import Cause, Standing
from radio.outbox import Outbox
from uav_agent.agent.clearance.attendance import Attendance, first_roster
from uav_agent.agent.clearance.exchange import Exchange, KnownFrames
from uav_agent.agent.clearance.ledger import obstacle_of
from uav_agent.agent.clearance.protocol import Clearance, Memory
from uav_agent.agent.clearance.requests import Requests
from uav_agent.agent.conflict_monitor import ConflictMonitor, Threat
from uav_agent.agent.margins import TOLERANCE, Margins
from uav_agent.agent.ownship import Ownship
from uav_agent.agent.peers import Peers
from uav_agent.events import Command, Level, Notice, Reserved, SavedClearance
from uav_agent.field.schema import Field, Uav

PROTECTION_TEXTS = {
    Protection.JOINING: "not yet cleared",
    Protection.DIVERTED: "blown off its clearance",
    Protection.EVADING: "evading without a clearance",
    Protection.WIDENED: "needs a wider margin",
    Protection.UNCONFIRMED: "a peer has not answered",
}


class ClearanceLayer:
    def __init__(
        self,
        field: Field,
        uav: Uav,
        authenticator: Authenticator,
        margins: Margins,
        own: Ownship,
        peers: Peers,
        monitor: ConflictMonitor,
        outbox: Outbox,
        random: Random,
    ) -> None:
        self._id = uav.id
        self._authenticator = authenticator
        self._margins = margins
        self._peers = peers
        self._monitor = monitor
        self.protocol = protocol = Clearance(uav.id, first_roster(field, uav))
        self.attendance = Attendance(field, uav, margins, protocol, peers)
        self.exchange = Exchange(uav.id, protocol, outbox, authenticator, margins, random)
        self.requests = Requests(field, uav, margins, protocol, self.exchange, self.attendance, peers, own)
        self._recorded: tuple[Reservation | None, Protection] = (None, Protection.NOT_ENGAGED)
        self._frames = KnownFrames(authenticator)
        self._warned = False
        self._uncleared_since_s: dict[int, float] = {}
        self._scanned_at = -1
        peers.flown_by = self._flown_by
        peers.on_forgotten = self.attendance.remove
        monitor.takes_part = lambda peer_id: peer_id in protocol.roster.members

    def start(self, now_s: float, saved: SavedClearance | None) -> None:
        self.attendance.start(now_s)
        if saved is None:
            return
        try:
            cleared, granted, heard = (
                [decode(frame, self._authenticator, now_s) for frame in frames]
                for frames in (saved.cleared, saved.granted, saved.heard)
            )
        except BadFrame:  # the key or the origin has changed, so this is another fleet
            return
        own = next((one for one in cleared if isinstance(one, Reservation)), None)
        grants = tuple(one for one in granted if isinstance(one, Reservation))
        others = tuple(one for one in heard if isinstance(one, Reservation | Grants))
        # After a clock has been set back, peers have dropped what we stamped, and its numbers would hide all new ones.
        is_ahead = saved.number / NUMBERS_PER_S > now_s + self._margins.freshness_s
        if is_ahead:
            own, others = None, tuple(one for one in others if isinstance(one, Reservation))
        self.protocol.restore(Memory(0 if is_ahead else saved.number, saved.roster, own, grants, others))
        self.attendance.starts = {one: hold for one, hold in self.attendance.starts.items() if one in saved.awaited}

    def saved(self) -> SavedClearance:
        memory = self.protocol.memory()
        cleared, granted, heard = (
            tuple(map(self._frames.__getitem__, messages))
            for messages in ([memory.cleared] if memory.cleared else [], memory.granted, memory.heard)
        )
        return SavedClearance(memory.number, memory.roster, cleared, granted, heard, tuple(self.attendance.starts))

    def set_control(self, now_s: float, control: Control | None) -> None:
        """None while the autopilot is not heard."""
        self.exchange.is_airborne = control != Control.GROUNDED
        if control == Control.GROUNDED:
            self.attendance.land()
        if control != Control.GUIDED:
            self.requests.disengage(now_s)

    def hear(self, now_s: float, message: ClearanceMessage) -> None:
        """Age does no harm, unless the message is all that is known of an aircraft that would be forgotten by now."""
        roster, age_s = self.protocol.roster, now_s - message.sent_s
        is_member = message.sender in roster.members
        if age_s < -self._margins.freshness_s or (age_s > self._margins.forget_after_s and not is_member):
            return
        self.exchange.hear(now_s, message)
        if message.sender == self._id or message.sender not in roster.members:
            return
        is_sign_of_life = isinstance(message, Grants) and age_s < self._margins.clearing_s
        if is_sign_of_life:
            self._peers.without_clearance.discard(message.sender)
            self._peers.alive(min(now_s, message.sent_s), message.sender)
        # It cannot be admitted until it knows what we fly.
        is_joining = isinstance(message, Grants) and message.asked and not message.is_admitted
        if not is_member or (is_sign_of_life and (is_joining or message.sender in self.attendance.silent)):
            self.exchange.greet(now_s)

    def scan(self, now_s: float) -> list[Command]:
        commands = self.attendance.update(now_s)
        changes = self._peers.changes
        commands += self._peers.notice_silence(now_s, may_forget=self.attendance.may_forget)
        if self._peers.changes != changes:  # a silent peer is on its clearance, which need not be its plan
            for peer in self._peers.by_id.values():
                if peer.silent:
                    self._monitor.check(now_s, peer.id)
        self._scanned_at = -1
        return commands

    def record(self, now_s: float) -> list[Command]:
        """Looks for hazards if anything has changed, and tells of a change in what is flown."""
        protocol = self.protocol
        flown, protection = protocol.flown, protocol.protection
        is_news = flown is not self._recorded[0] or protection != self._recorded[1]
        if is_news or self._scanned_at != protocol.ledger.changes:
            self._scanned_at = protocol.ledger.changes
            self._monitor.hazard = self._hazard(now_s, flown) if flown else None
        if not is_news:
            return []
        self._recorded = flown, protection
        commands: list[Command] = [
            Reserved(protection, flown.trajectory, flown.zone + flown.margin) if flown else Reserved(protection)
        ]
        warns = protection not in (Protection.NOT_ENGAGED, Protection.CLEARED, Protection.JOINING)
        if warns and not self._warned:
            commands.append(Notice(Level.WARNING, "unprotected", f"Unprotected: {PROTECTION_TEXTS[protection]}"))
        elif self._warned and protection == Protection.CLEARED:
            commands.append(Notice(Level.INFO, "cleared", "Cleared again"))
        self._warned = warns
        return commands

    @property
    def awaited_id(self) -> int:
        """The peer for whom the aircraft waits, or 0."""
        silent, others = self.attendance.silent, self.protocol.roster.members - self.protocol.voters - {self._id}
        return (self.attendance.can_be_granted and self.requests.blocked_by) or min(silent or others, default=0)

    def obstacles(self, now_s: float, for_s: float) -> list[Obstacle]:
        """The peers' reservations. A peer that is heard can release one, so it is avoided only `for_s`."""
        obstacles, margins = [], self._margins
        for reservation in (*self.protocol.ledger, *self.attendance.starts.values()):
            peer, obstacle = self._peers.by_id.get(reservation.sender), obstacle_of(reservation)
            heard = peer is not None and not peer.silent
            if heard and peer and peer.id < self._id and peer.keeps_to_plan and peer.obstacle == obstacle:
                continue  # the conflict monitor has it already
            if for_s == math.inf or not (heard or now_s < self._peers.listening_since_s + margins.silent_after_s):
                obstacles.append(obstacle)
            else:
                obstacles.append(replace(obstacle, until_s=now_s + margins.commit_s + for_s))
        return obstacles

    def _flown_by(self, peer_id: int) -> Reservation | None:
        account = self.protocol.ledger.accounts.get(peer_id)
        return (account and account.flown) or self.attendance.starts.get(peer_id)

    def _hazard(self, now_s: float, flown: Reservation) -> Threat | None:
        """A near conflict of what is flown. Between two aircraft that are both cleared there can be none."""
        margins, cleared = self._margins, Protection.CLEARED
        is_cleared = self.protocol.protection == cleared
        others = [] if self.requests.is_whole else list(self._monitor.outsiders())
        for peer_id, account in self.protocol.ledger.accounts.items():
            if (report := account.report) is None or (is_cleared and report.protection == cleared) or not account.flown:
                continue
            # We kept clear of all that we knew, and an old report may be of a flight that has since been released.
            is_unprotected = report.protection != cleared and now_s < report.sent_s + margins.silent_after_s
            if is_unprotected or not is_cleared:
                obstacle = obstacle_of(account.flown)
                both = (flown, self.protocol.protection), (account.flown, report.protection)
                if any(self._may_graze(now_s, *one) for one in both):
                    obstacle = replace(obstacle, zone=obstacle.zone + TOLERANCE)
                others.append((Cause.CONFLICT, peer_id, obstacle))
        if not others:
            self._uncleared_since_s = {}
            return None
        zone, from_s = flown.zone + flown.margin + TOLERANCE, max(now_s, self.requests.fixed_until_s)
        threats, since_s = [], dict[int, float]()
        for cause, peer_id, obstacle in others:
            last_resort_s = margins.last_resort_s(obstacle.zone)
            at_s = first_conflict_s(
                flown.trajectory, zone, obstacle, from_s, now_s + last_resort_s + margins.patience_s
            )
            if at_s is not None:
                since_s[peer_id] = self._uncleared_since_s.get(peer_id, now_s)
                waited = now_s > since_s[peer_id] + margins.patience_s or at_s < now_s + last_resort_s / 2
                if at_s < now_s + last_resort_s and (waited or not self._has_right_of_way(peer_id)):
                    threats.append(Threat(at_s, cause, peer_id, urgent=True, forces=True))
        self._uncleared_since_s = since_s
        return min(threats, default=None)

    def _may_graze(self, now_s: float, flown: Reservation, protection: Protection) -> bool:
        """A first hold may use a little more margin, since an escape without a clearance could meet a silent peer.

        If it is still not cleared when it begins, and all are heard, an escape is the only way to part the two.
        """
        return protection == Protection.JOINING and (
            now_s < flown.trajectory.hold_from_s or bool(self.attendance.silent)
        )

    def _has_right_of_way(self, peer_id: int) -> bool:
        """The one without a clearance moves first, and of two such the lower priority."""
        peer, account = self._peers.by_id.get(peer_id), self.protocol.ledger.accounts.get(peer_id)
        if not (peer and account and account.report) or peer.silent or peer.inform.standing > Standing.JOINING:
            return False
        uncleared = account.report.protection != Protection.CLEARED
        return self.protocol.protection == Protection.CLEARED or (uncleared and self._id < peer_id)
