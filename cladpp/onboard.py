"""For software on an aircraft's companion computer: give its agent tasks, and read its state. See docs/onboard.md."""

import os
import socket
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Literal, Self

import msgspec

from cladpp._places import Place, as_position
from planner import Airframe, InputError, Position
from planner.frame import Origin
from uav_agent.agent.state_report import AgentState, PeerState
from uav_agent.daemon import task_protocol as protocol
from uav_agent.field.errors import FieldError
from uav_agent.field.imports import Importer

__all__ = ["AgentState", "Client", "PeerState", "TaskRefused"]


class TaskRefused(Exception):
    """The agent does not take the task, and flies on as before. The message says why."""


class Client:
    """A connection to the socket that `uav-agent run --task-socket` names. Use it from one thread at a time.

    Every method raises ConnectionError if the agent cannot be reached, and connects again at the next call.
    """

    def __init__(self, path: str | os.PathLike[str], timeout_s: float = 10.0) -> None:
        self._path, self._timeout_s = os.fspath(path), timeout_s
        self._socket: socket.socket | None = None

    def state(self) -> AgentState:
        state = self._ask(protocol.AskState()).state
        assert state is not None
        return state

    def go_to(self, goal: Place, *, via: Sequence[Place] = (), patrol: bool = False) -> None:
        """Flies to each place by any safe way, and holds at the goal. A patrol goes round for ever."""
        self._ask(protocol.FlyRoute(tuple(map(as_position, (*via, goal))), patrol))

    def fly_mission(
        self,
        mission: str | os.PathLike[str] | Sequence[Place],
        *,
        follow: Literal["legs", "waypoints"] = "legs",
        up_m: float | None = None,
    ) -> None:
        """Takes a mission file, or a list of places, as the aircraft's own route, and flies it.

        `up_m` flies all of a file's route at that height. Whatever in the file is left out gives a UserWarning.
        """
        if not isinstance(mission, str | os.PathLike):
            self._ask(protocol.FlyMission(tuple(map(as_position, mission)), follow))
            return
        (origin, airframe), path = self._setup(), Path(mission)
        files = Importer(origin, path.parent)
        try:
            route = files.route({"file": path.name} | ({} if up_m is None else {"up_m": up_m}), (), airframe)
        except FieldError as error:
            raise InputError(error.cause) from None
        files.note_unused_shapes()
        for _, note in files.notes:
            warnings.warn(note, stacklevel=2)
        self._ask(protocol.FlyMission(route.waypoints, follow, route.details, route.patrol_from))

    def hold(self) -> None:
        """Holds where it is, and keeps the task."""
        self._ask(protocol.Hold())

    def resume(self) -> None:
        self._ask(protocol.Resume())

    def position(self, lat: float, lon: float, up_m: float) -> Position:
        """A place in degrees, as metres from the field's origin."""
        east_m, north_m = self._setup()[0].to_east_north_m(lat, lon)
        return Position(float(east_m), float(north_m), up_m)

    def close(self) -> None:
        if self._socket:
            self._socket.close()
        self._socket = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _setup(self) -> tuple[Origin, Airframe]:
        answer = self._ask(protocol.AskSetup())
        assert answer.origin is not None and answer.airframe is not None
        return answer.origin, answer.airframe

    def _ask(self, request: protocol.Request) -> protocol.Answer:
        try:
            answer = msgspec.json.decode(self._exchange(msgspec.json.encode(request) + b"\n"), type=protocol.Answer)
        except OSError as error:
            self.close()
            raise ConnectionError(f"{self._path}: the agent cannot be reached: {error.strerror or error}") from None
        if answer.unavailable:
            self.close()
            raise ConnectionError(f"{self._path}: {answer.unavailable}")
        if answer.error:
            raise InputError(answer.error)
        if answer.refusal:
            raise TaskRefused(answer.refusal)
        return answer

    def _exchange(self, line: bytes) -> bytes:
        if self._socket is None:
            self._socket = socket.socket(socket.AF_UNIX)
            self._socket.settimeout(self._timeout_s)
            self._socket.connect(self._path)
        self._socket.sendall(line)
        with self._socket.makefile("rb") as lines:
            if not (answer := lines.readline()).endswith(b"\n"):
                raise ConnectionResetError("it has stopped")
        return answer
