"""Decides whether the pilot means the agent to fly, and whether it safely can. `engagement.py` has the states.

The flight mode alone does not say so. ArduPilot enters GUIDED for take-offs, fence returns and clicks on a map, and
PX4 goes back to OFFBOARD by itself when a failsafe ends.
"""

import math
from collections.abc import Callable

from autopilot.engagement import TRANSITIONS, Engagement, Trigger
from autopilot.firmware.base import TARGET, Firmware
from autopilot.state import NotEngaged
from autopilot.wire import Message, mavlink
from planner.geometry import Position

_LANDED_FOR_S = 1.5  # one report of "on the ground" can be false, and a landing ends the task
_TAXI_MPS = 5.0
_PARKED_MPS = 1.0
_PARKED_HEIGHT_M = 1.0
_ASK_EVERY_S = 0.5
_ANSWER_WITHIN_S = 3.0
_STEADY_CLIMB_MPS = 1.5  # beyond the airframe's own limit
_LEAST_AIRSPEED_SHARE = 0.8  # of its least airspeed, which a gust may take it under
_MOST_LAG_S = 1.0
_TAKING_OFF_OR_LANDING = (mavlink.MAV_LANDED_STATE_TAKEOFF, mavlink.MAV_LANDED_STATE_LANDING)
_ON_THE_WING = (mavlink.MAV_VTOL_STATE_UNDEFINED, mavlink.MAV_VTOL_STATE_FW)


class Handover:
    """`in_range` says whether a radio frame can carry a place. `why_not` is set while the pilot may wonder."""

    def __init__(self, firmware: Firmware, floor_m: float, in_range: Callable[[Position], bool]) -> None:
        self.state = Engagement.ON_GROUND
        self.why_not: NotEngaged | None = None
        self.fly_to_here: Position | None = None  # asked for by a ground station while the agent flies
        self._firmware = firmware
        self._telemetry = firmware.telemetry
        self._floor_m = floor_m
        self._in_range = in_range
        self._heartbeat: Message | None = None
        self._grounded_s: float | None = None  # since when the autopilot has said so
        self._click: Position | None = None
        self._awaited: set[int] = set()  # reports that must be renewed before we act on them
        self._asked_s = self._checking_since_s = -math.inf

    @property
    def offered(self) -> bool:
        return self.state in (Engagement.STANDBY, Engagement.ENGAGED)

    def take(self, message: Message, t_s: float) -> None:
        self._awaited.discard(kind := message.get_msgId())
        if kind == mavlink.MAVLINK_MSG_ID_HEARTBEAT:
            self._take_heartbeat(message, t_s)
        elif kind == TARGET and self.offered and (click := self._firmware.take_target(message, t_s)):
            self._click = click
            self._await_reports(t_s)  # a fence return moves the target too, and only these tell the two apart

    def resume(self, t_s: float) -> None:
        if self.why_not is NotEngaged.FOUND_IN_GUIDED:
            self._stand_by(Trigger.RESUMED, t_s)

    def link_lost(self, t_s: float) -> None:
        """Anything may happen unseen. A hand-over stands, but is checked again."""
        self._heartbeat = None
        if self.offered:
            self._fire(Trigger.NOT_READY, NotEngaged.CHECKING)
            self._await_reports(t_s)

    def step(self, t_s: float) -> None:
        if self._heartbeat is None:
            return
        if self._has_landed(self._heartbeat, t_s):
            self._fire(Trigger.LANDED)
        elif not self._firmware.is_guided(self._heartbeat.custom_mode):
            manual = self._firmware.is_manual(self._heartbeat.custom_mode)
            failsafe = NotEngaged.FAILSAFE if self._firmware.may_resume_guided(self._heartbeat) else None
            self._fire(Trigger.MANUAL_MODE if manual else Trigger.AUTOMATIC_MODE, failsafe)
        elif self.state is Engagement.ON_GROUND:
            self._fire(Trigger.GUIDED_BY_FIRMWARE, self.why_not or NotEngaged.TAKE_OFF)
        elif self.offered:
            self._judge(t_s)

    def _take_heartbeat(self, heartbeat: Message, t_s: float) -> None:
        before, self._heartbeat = self._heartbeat, heartbeat
        if self.offered or not self._firmware.is_guided(heartbeat.custom_mode):
            self.step(t_s)  # at once, or a brief visit to another mode would be missed
        elif before is None:
            self._fire(Trigger.GUIDED_BY_FIRMWARE, NotEngaged.FOUND_IN_GUIDED)
            self._grounded_s = -math.inf
        elif self._firmware.is_guided(before.custom_mode):
            return
        elif self._firmware.may_resume_guided(before):
            self._fire(Trigger.GUIDED_BY_FIRMWARE, NotEngaged.FAILSAFE)
        elif self.state is not Engagement.ON_GROUND and self._is_parked():
            self._fire(Trigger.GUIDED_BY_FIRMWARE, NotEngaged.TAKE_OFF)
        else:
            self._stand_by(Trigger.GUIDED_BY_PILOT, t_s)

    def _stand_by(self, trigger: Trigger, t_s: float) -> None:
        self._fire(trigger, NotEngaged.CHECKING)
        if self.offered:
            self._firmware.handed_over(resumed=trigger is Trigger.RESUMED)
            self._await_reports(t_s)

    def _await_reports(self, t_s: float) -> None:
        self._awaited = set(self._firmware.handover_reports)
        self._checking_since_s, self._asked_s = t_s, -math.inf

    def _judge(self, t_s: float) -> None:
        """The pilot has handed over, and the mode is still the guided one."""
        if self._awaited and t_s >= self._asked_s + _ASK_EVERY_S:
            self._asked_s = t_s
            for message_id in sorted(self._awaited):
                self._firmware.uplink.command(mavlink.MAV_CMD_REQUEST_MESSAGE, message_id)
        if not self._awaited and (own_ends := self._firmwares_own_ends()):
            self._fire(Trigger.GUIDED_BY_FIRMWARE, own_ends)
        elif fault := self._cannot_steer():
            self._fire(Trigger.NOT_READY, fault)
        elif self.state is Engagement.ENGAGED:
            if self._click and not self._awaited:
                self.fly_to_here, self._click = self._click, None
        elif hindrance := self._cannot_engage(t_s):
            self._fire(Trigger.NOT_READY, hindrance)
        else:
            self._fire(Trigger.READY)

    def _firmwares_own_ends(self) -> NotEngaged | None:
        if self._firmware.returns_to_fence:
            return NotEngaged.FENCE_RETURN
        if self._landed_state in _TAKING_OFF_OR_LANDING:
            return NotEngaged.TAKE_OFF
        # A click from another mode selects the guided mode too, but does not ask for the agent.
        return NotEngaged.FLY_TO_HERE if self._click and self.state is Engagement.STANDBY else None

    def _cannot_steer(self) -> NotEngaged | None:
        """These stop the agent even after it has engaged."""
        if self._firmware.uplink.ignored:
            return NotEngaged.COMMANDS_IGNORED
        if self._telemetry.lag_s > _MOST_LAG_S:
            return NotEngaged.SLOW_LINK
        if self._telemetry.located and not self._in_range(self._telemetry.position_after(0)):
            return NotEngaged.OUT_OF_RANGE
        return None

    def _cannot_engage(self, t_s: float) -> NotEngaged | None:
        checked_s = t_s - self._checking_since_s
        unsure = not self._firmware.uplink.answered or not self._firmware.settings.confirmed
        if unsure or self._awaited or checked_s < self._firmware.handover_wait_s:
            return NotEngaged.CHECKING if checked_s < _ANSWER_WITHIN_S else NotEngaged.NO_REPORTS
        if not self._telemetry.trusted or not self._telemetry.estimate.healthy:
            return NotEngaged.POOR_ESTIMATE
        return None if self._is_steady() else NotEngaged.UNSTEADY

    def _is_steady(self) -> bool:
        telemetry, airframe = self._telemetry, self._firmware.airframe
        if self._landed_state != mavlink.MAV_LANDED_STATE_IN_AIR:
            return False
        if not airframe.hovers:
            hud = telemetry.newest.get("VFR_HUD")
            too_slow = hud is not None and hud.airspeed < _LEAST_AIRSPEED_SHARE * airframe.min_airspeed_mps
            if too_slow or telemetry.newest["EXTENDED_SYS_STATE"].vtol_state not in _ON_THE_WING:
                return False
        climb_mps = telemetry.velocity_mps[2]
        # Left to itself, a wing that climbs out below the floor would level off and bank into a circle.
        climbs_out = climb_mps > 0 and telemetry.position_after(0).up_m < self._floor_m
        return climbs_out or abs(climb_mps) <= airframe.max_climb_mps + _STEADY_CLIMB_MPS

    @property
    def _landed_state(self) -> int:
        report = self._telemetry.newest.get("EXTENDED_SYS_STATE")
        return int(report.landed_state if report else mavlink.MAV_LANDED_STATE_UNDEFINED)

    def _has_landed(self, heartbeat: Message, t_s: float) -> bool:
        armed = heartbeat.base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        unreported = self._landed_state == mavlink.MAV_LANDED_STATE_UNDEFINED
        idle = unreported and heartbeat.system_status == mavlink.MAV_STATE_STANDBY
        if armed and not idle and self._landed_state != mavlink.MAV_LANDED_STATE_ON_GROUND:
            self._grounded_s = None
            return False
        if self.state is Engagement.ON_GROUND:
            return True
        self._grounded_s = t_s if self._grounded_s is None else self._grounded_s
        return t_s - self._grounded_s >= _LANDED_FOR_S and (not armed or self._telemetry.speed_mps < _TAXI_MPS)

    def _is_parked(self) -> bool:
        """An armed QuadPlane says that it is in the air while it still stands at home."""
        fix = self._telemetry.newest.get("GLOBAL_POSITION_INT")
        at_home_height = fix is not None and abs(fix.relative_alt) / 1e3 < _PARKED_HEIGHT_M
        return at_home_height and self._telemetry.speed_mps < _PARKED_MPS

    def _fire(self, trigger: Trigger, why_not: NotEngaged | None = None) -> None:
        was_engaged = self.state is Engagement.ENGAGED
        self.state = TRANSITIONS[self.state].get(trigger, self.state)
        self.why_not = None if self.state is Engagement.ON_GROUND else why_not
        if not self.offered:
            self._click = None
        if was_engaged and self.state is not Engagement.ENGAGED:
            self._firmware.release()
