"""The pilot of a real autopilot in an exercise. It does, as a ground station, all that the agent never does."""

import math
from collections.abc import Callable
from typing import Any

from autopilot.firmware import ArduCopter, ArduPlane
from autopilot.wire import Message, mavlink
from planner.geometry import wrap_rad
from uav_agent.field.schema import Uav

_PLANE_TAKEOFF, _PLANE_FBWB, _COPTER_LOITER = 13, 6, 5
_NAVIGATING = mavlink.EKF_POS_HORIZ_ABS | mavlink.EKF_PRED_POS_HORIZ_ABS
_ASK_EVERY_S = 1.0
_STICKS_EVERY_S = 0.2
_HIGH_ENOUGH = 0.85  # of the climb to its start; ArduPlane levels off a little short
_CENTRE_US, _THROW_US = 1500, 500


class Crew:
    """Takes an ArduPilot vehicle off, hands it to the agent, and flies it by the sticks during a `pilot` event.

    Every request is repeated until the autopilot's state shows that it has been obeyed.
    """

    def __init__(self, uav: Uav, mav: Any, target: tuple[int, int], newest: dict[str, Message], climb_m: float) -> None:
        self.doing = "waiting for its estimator"
        self._uav, self._mav, self._target, self._newest, self._climb_m = uav, mav, target, newest, climb_m
        self._hovers = uav.limits.hovers
        self._guided = (ArduCopter if self._hovers else ArduPlane).guided_mode
        self._task: Callable[[], None] | None = self._take_off
        self._heading_rad = 0.0
        self._act_at_s = 0.0

    def pilot(self, heading_rad: float | None) -> None:
        self._task, self._act_at_s = self._hand_over if heading_rad is None else self._fly_heading, 0.0
        self._heading_rad = heading_rad or 0.0

    def step(self, t_s: float) -> None:
        if self._task and t_s >= self._act_at_s:
            self._act_at_s = t_s + (_STICKS_EVERY_S if self._task == self._fly_heading else _ASK_EVERY_S)
            self._task()

    def _take_off(self) -> None:
        estimator, fix = self._newest.get("EKF_STATUS_REPORT"), self._newest["GLOBAL_POSITION_INT"]
        armed = self._newest["HEARTBEAT"].base_mode & mavlink.MAV_MODE_FLAG_SAFETY_ARMED
        if armed and fix.relative_alt / 1e3 >= _HIGH_ENOUGH * self._climb_m:
            self._task = self._hand_over
        elif estimator is None or estimator.flags & _NAVIGATING != _NAVIGATING:
            return
        elif not self._select(self._guided if self._hovers else _PLANE_TAKEOFF):
            self.doing = "selecting its take-off mode"
        elif not armed:
            self.doing = "arming"
            self._command(mavlink.MAV_CMD_COMPONENT_ARM_DISARM, 1)
        else:
            self.doing = "climbing"
            if self._hovers and fix.relative_alt < 500:
                self._command(mavlink.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0, self._climb_m)

    def _hand_over(self) -> None:
        self.doing = "flying to its start"
        if self._select(self._guided):
            self._sticks(0, 0, 0, 0)  # which gives them up
            self._task = None

    def _fly_heading(self) -> None:
        off_rad = wrap_rad(self._heading_rad - math.radians(self._newest["GLOBAL_POSITION_INT"].hdg / 100))
        if self._hovers:
            push = 0.6 * _THROW_US
            roll_us, pitch_us = push * math.sin(off_rad), -push * math.cos(off_rad)
        else:
            roll_us, pitch_us = 0.8 * _THROW_US * max(-1.0, min(1.5 * off_rad, 1.0)), 0.0
        self._sticks(round(_CENTRE_US + roll_us), round(_CENTRE_US + pitch_us), _CENTRE_US, _CENTRE_US)
        self._select(_COPTER_LOITER if self._hovers else _PLANE_FBWB)  # both keep their height by themselves

    def _select(self, mode: int) -> bool:
        if self._newest["HEARTBEAT"].custom_mode == mode:
            return True
        self._command(mavlink.MAV_CMD_DO_SET_MODE, mavlink.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, mode)
        return False

    def _sticks(self, *pulses_us: int) -> None:
        self._mav.rc_channels_override_send(*self._target, *pulses_us, 0, 0, 0, 0)

    def _command(self, command: int, *params: float) -> None:
        self._mav.command_long_send(*self._target, command, 0, *params, *[0] * (7 - len(params)))
