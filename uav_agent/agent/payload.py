"""A mission's camera, servo and relay commands. What works along a line is paused while the aircraft is off it."""

from collections.abc import Iterable

from msgspec.structs import replace

from autopilot.payload_commands import PAYLOAD_COMMANDS
from uav_agent.events import Actuate, Command, Level, Notice
from uav_agent.field.schema import MissionAction

_TRIGGER_BY_DISTANCE = 206
_SPRAYER = 216
_ALONG_LINES = (_TRIGGER_BY_DISTANCE, _SPRAYER)  # each runs while its first parameter is above 0
_ONLY_IN_PLACE = (182, 184, 203, 211)  # a pulse of a relay or a servo, a photo, and the gripper


class Payload:
    """It outlasts each route, because the autopilot goes on with what it was last told."""

    def __init__(self) -> None:
        self._wanted: dict[int, MissionAction] = {}  # those of _ALONG_LINES that the mission has switched on
        self._running: dict[int, MissionAction] = {}  # those that the autopilot may be carrying out

    def take_up(self, earlier: Iterable[MissionAction]) -> None:
        """A route begins, or goes on after the waypoints that have these actions. None of them is repeated."""
        last = {action.command: action for action in earlier if action.command in _ALONG_LINES}
        self._wanted = {command: action for command, action in last.items() if _switches_on(action)}

    def assume_running(self) -> None:
        """The route was begun before a restart, or by the autopilot itself, so a camera may still be running."""
        self._running |= self._wanted

    def carry_out(self, actions: Iterable[MissionAction], *, on_line: bool, in_place: bool) -> list[Command]:
        """`in_place` is false at a waypoint that the aircraft had no room to fly to."""
        commands: list[Command] = []
        for action in actions:
            command = action.command
            if command in _ONLY_IN_PLACE and not in_place:
                text = f"Waypoint missed: did not {PAYLOAD_COMMANDS[command]}"
                commands.append(Notice(Level.WARNING, "action-left-out", text))
                continue
            if command in _ALONG_LINES and _switches_on(action):
                self._wanted[command] = action
                if not on_line:
                    continue
                self._running[command] = action
            elif command in _ALONG_LINES:
                self._wanted.pop(command, None)
                self._running.pop(command, None)
            commands.append(Actuate(action))
        return commands

    def pause(self) -> list[Command]:
        running, self._running = self._running, {}
        return [Actuate(replace(action, param1=0.0, param3=0.0)) for action in running.values()]

    def resume(self) -> list[Command]:
        commands: list[Command] = []
        for command, action in self._wanted.items():
            if command not in self._running:
                self._running[command] = action
                # The autopilot measures the distance afresh, so without a photo at once there would be a gap.
                commands.append(Actuate(replace(action, param3=1.0) if command == _TRIGGER_BY_DISTANCE else action))
        return commands


def _switches_on(action: MissionAction) -> bool:
    return (action.param1 or 0.0) > 0
