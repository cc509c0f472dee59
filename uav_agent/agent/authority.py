"""Who may give the aircraft a task. The operator outranks software aboard it."""

from radio.messages import Order
from uav_agent.agent.mission import Mission
from uav_agent.events import Level, Notice, SavedState, TaskSource
from uav_agent.field.schema import Field

OPERATOR_OUTRANKS = Notice(Level.INFO, "task-refused", "Task refused: the operator's order stands")


class TaskAuthority:
    """Any order from the operator stands until the operator says go or resume. A staged field begins that way."""

    def __init__(self, field: Field, mission: Mission, saved: SavedState | None) -> None:
        self._staged = field.staged
        self._mission = mission
        self.order_stands = saved.order_stands if saved else field.staged

    @property
    def allows_onboard(self) -> bool:
        """After a go or a resume, the aircraft still finishes a task that the operator gave it."""
        mission = self._mission
        return not self.order_stands and (mission.source is not TaskSource.OPERATOR or mission.arrived)

    def accepted(self, order: Order, onboard: bool) -> None:
        mission = self._mission
        self.order_stands = not onboard and order not in (Order.GO, Order.RESUME)
        if onboard:
            mission.source = TaskSource.ONBOARD
        elif self.order_stands and order != Order.HOLD:
            mission.source = TaskSource.OPERATOR
        elif (
            order != Order.HOLD
            and not mission.diverted
            and (order == Order.GO or mission.source is TaskSource.OPERATOR)
        ):
            mission.source = TaskSource.FIELD

    def land(self) -> None:
        if self._staged:
            self.order_stands, self._mission.source = True, TaskSource.FIELD
