from collections.abc import Sequence

class Trajectory:
    """A disc that moves in straight lines between waypoints `[t, x, y]`, from t = 0, and stays at the last for ever."""

    def __init__(self, radius: float, waypoints: Sequence[Sequence[float]]) -> None: ...
    @property
    def waypoints(self) -> list[list[float]]: ...
    @property
    def arrival(self) -> float: ...
    def conflicts_with(self, other: Trajectory, /) -> bool:
        """Whether the two discs ever overlap, in continuous time. They may touch."""

class Graph:
    def __init__(
        self, points: Sequence[tuple[float, float]], edges: Sequence[tuple[int, int]], clearances: Sequence[float], /
    ) -> None: ...
    def unconnected(self, docks: Sequence[int], radius: float, /) -> list[tuple[int, int]]:
        """The pairs, as indices into `docks`, that no path joins both ways while the other docks are taken."""

class Search:
    """One robot's task, on the edges that keep it clear of the `avoided` discs `(x, y, radius)`."""

    def __init__(
        self,
        graph: Graph,
        start: int,
        goal: int,
        radius: float,
        speed: float,
        avoided: Sequence[tuple[float, float, float]],
        /,
    ) -> None: ...
    @property
    def distances(self) -> list[float]:
        """From each vertex, the length of the shortest path to the goal; infinite where there is none."""

    @property
    def shortest_time(self) -> float:
        """The time that the task takes when no other robot moves; infinite if there is no path."""

    def best_trajectory(self, others: Sequence[Trajectory], /) -> Trajectory | None: ...
