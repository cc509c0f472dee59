"""Cuts a polygon down to a box, so that a zone of a whole region becomes small enough for a field."""

from collections.abc import Sequence

Point = tuple[float, float]


def clipped(ring: Sequence[Point], low: Point, high: Point) -> list[list[Point]]:
    """The parts of the ring that lie in the box. A concave ring can leave several."""
    parts = [list(ring)]
    for axis in (0, 1):
        for limit, sign in ((low[axis], 1.0), (high[axis], -1.0)):
            parts = [piece for part in parts for piece in _one_side(part, axis, limit, sign)]
    return parts


def _one_side(ring: list[Point], axis: int, limit: float, sign: float) -> list[list[Point]]:
    kept = [sign * (vertex[axis] - limit) > 0 for vertex in ring]
    if all(kept) or not any(kept):
        return [ring] if any(kept) else []

    def crossing(one: Point, other: Point) -> Point:
        share = (limit - one[axis]) / (other[axis] - one[axis])
        across = one[1 - axis] + share * (other[1 - axis] - one[1 - axis])
        return (limit, across) if axis == 0 else (across, limit)

    # Each run of kept vertices comes in over the line and goes out again.
    runs: list[list[Point]] = []
    first = kept.index(False)
    for step in range(len(ring)):
        here, after = (first + step) % len(ring), (first + step + 1) % len(ring)
        if kept[after] and not kept[here]:
            runs.append([crossing(ring[here], ring[after])])
        if kept[after] or kept[here]:
            runs[-1].append(ring[after] if kept[after] else crossing(ring[here], ring[after]))

    # Along the line, the polygon's inside lies between the first exit and the first entry, and so on in order.
    exits = sorted(range(len(runs)), key=lambda run: runs[run][-1][1 - axis])
    entries = sorted(range(len(runs)), key=lambda run: runs[run][0][1 - axis])
    following = dict(zip(exits, entries, strict=True))
    pieces = []
    while following:
        run, piece = next(iter(following)), list[Point]()
        while run in following:
            piece += runs[run]
            run = following.pop(run)
        pieces.append(piece)
    return pieces
