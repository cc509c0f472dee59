"""The ground's picture of the whole fleet, made from the frames that it hears. Times are UTC."""

from collections.abc import Callable

from radio.messages import Cause, Inform, Progress, Standing, Status
from station.live.contact import Contact
from station.live.setup import StationSetup
from station.wording import Names
from uav_agent.agent.allowances import Allowances
from uav_agent.events import Adopted, Level, Notice
from uav_agent.field.schema import Uav

_CAUSE_WAIT_S = 5.0

Tell = Callable[[float, int, Adopted | Notice], None]


class FleetTracker:
    """`tell` gets what aircraft flown elsewhere are seen to do. The station's own speak for themselves."""

    def __init__(self, setup: StationSetup, names: Names, tell: Tell) -> None:
        self._field = setup.field
        self._tell = tell
        self._unexplained: dict[int, Inform] = {}  # an INFORM does not say why it was made; the next status does
        self.names = names
        self._allowances = Allowances(setup.field, setup.field.uav[0])
        self.contacts: dict[int, Contact] = {}
        local_ids = setup.local_ids
        for uav in setup.field.uav:
            self.enrol(uav, uav.id in local_ids)

    @property
    def flying(self) -> list[Contact]:
        """The aircraft of the fleet whose place is known, in order of priority."""
        return [one for _, one in sorted(self.contacts.items()) if one.position and one.kind != "traffic"]

    def enrol(self, uav: Uav, local: bool) -> None:
        self.names[uav.id] = uav.label
        kind = "virtual" if local else uav.role
        self.contacts[uav.id] = Contact(
            uav.id, uav.label, kind, uav.zone, uav.limits.hovers, local, start=uav.start.position, goal=uav.goal
        )

    def hear(self, now_s: float, message: Inform | Status) -> bool:
        """Returns whether the message is the newest of its kind from that aircraft."""
        sender = message.sender
        if sender not in self.contacts:
            self.contacts[sender] = Contact(sender, self.names[sender], "real", self._field.safety.traffic_zone)
            self._tell(now_s, sender, Notice(Level.WARNING, "stranger", "heard, but not in the field file"))
        contact = self.contacts[sender]
        contact.heard_s = now_s
        if isinstance(message, Inform):
            return not contact.local and self._hear_plan(contact, message)
        before = contact.status
        if not contact.report(message):
            return False
        if not contact.local:
            if (inform := self._unexplained.get(sender)) and inform.sent_s <= message.sent_s:
                self._explain(sender, message.cause, message.cause_peer)
            if message.progress == Progress.ARRIVED and before and before.progress != Progress.ARRIVED:
                self._tell(now_s, sender, Notice(Level.INFO, "arrived", "Arrived: holding"))
        return True

    def update(self, now_s: float) -> None:
        self._allowances.fit(len(self.contacts) - 1)
        silent_after_s = self._allowances.silent_after_s  # the ground worries when the aircraft's peers do
        for one in self.contacts.values():
            if not one.local and one.standing != Standing.GONE:
                one.extrapolate(now_s)
            if one.position and one.heard_s is not None:
                one.silent = now_s - one.heard_s > silent_after_s
        for sender, inform in list(self._unexplained.items()):
            if now_s > inform.sent_s + _CAUSE_WAIT_S:
                self._explain(sender)

    def _hear_plan(self, contact: Contact, inform: Inform) -> bool:
        if inform.sent_s <= contact.informed_s:
            return False
        contact.informed_s, contact.zone = inform.sent_s, inform.zone
        if inform.standing != contact.standing or (
            inform.standing != Standing.GONE and inform.trajectory != contact.plan
        ):
            self._explain(contact.id)
            self._unexplained[contact.id] = inform
            contact.plan, contact.standing, contact.planned_s = inform.trajectory, inform.standing, inform.sent_s
            if inform.standing == Standing.GONE:
                contact.mark_absent("landed, or said goodbye")
        return True

    def _explain(self, sender: int, cause: Cause = Cause.START, peer_id: int = 0) -> None:
        if inform := self._unexplained.pop(sender, None):
            self._tell(inform.sent_s, sender, Adopted(inform.trajectory, inform.standing, cause, peer_id))
