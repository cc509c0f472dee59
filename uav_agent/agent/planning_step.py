"""What each step of planning can see. The `Navigator` runs the steps: `Replanning`, `Searches` and `Adoption`."""

from dataclasses import dataclass

from uav_agent.agent.broadcaster import Broadcaster
from uav_agent.agent.conflict_monitor import ConflictMonitor
from uav_agent.agent.current_plan import CurrentPlan
from uav_agent.agent.margins import Margins
from uav_agent.agent.mission import Mission
from uav_agent.agent.ownship import Ownship
from uav_agent.agent.peers import Peers
from uav_agent.agent.reentry import Reentry
from uav_agent.field.schema import Field, Uav


@dataclass
class PlanningStep:
    _field: Field
    _uav: Uav
    _margins: Margins
    _own: Ownship
    _mission: Mission
    _peers: Peers
    _monitor: ConflictMonitor
    _broadcaster: Broadcaster
    _current: CurrentPlan
    _reentry: Reentry
