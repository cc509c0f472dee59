"""A greedy task allocator: each aircraft that is free takes the nearest site that nobody has taken yet."""

import cladpp
from cladpp import Position

SITES = [
    Position(east_m, north_m, 100)
    for east_m, north_m in ((-700, 0), (700, 0), (0, 700), (0, -700), (-700, 700), (700, -700))
]


class Allocator:
    def __init__(self) -> None:
        self.waiting = list(SITES)
        self.bound_for: dict[int, Position] = {}
        self.visited = 0

    def __call__(self, fleet: cladpp.Fleet) -> None:
        for aircraft in fleet.aircraft.values():
            if aircraft.id in self.bound_for and aircraft.arrived:
                print(f"{fleet.t_s:4.0f} s: {aircraft.name} is at {self.bound_for.pop(aircraft.id)}")
                self.visited += 1
            if aircraft.id not in self.bound_for and self.waiting:
                site = min(self.waiting, key=aircraft.position.ground_distance_m)
                self.waiting.remove(site)
                self.bound_for[aircraft.id] = site
                fleet.task(aircraft.id, site)


def main() -> None:
    allocator = Allocator()
    result = cladpp.exercise(cladpp.load_field("superconflict", {"exercise.duration_s": 200}), hook=allocator)
    result.write("out/allocator")
    separation = result.summary["min_separation_ratio"]
    print(f"{allocator.visited} of {len(SITES)} sites visited; least separation {separation:.2f}")
    raise SystemExit(0 if result.went_well and allocator.visited == len(SITES) else 1)


if __name__ == "__main__":
    main()
