"""Both planner back ends side by side on the same recorded queries: python -m benchmarks.planner"""

from pathlib import Path

import click
import msgspec
from tqdm import tqdm

from benchmarks.planner.comparison import percentile, plot, print_crowded, print_table, try_both
from benchmarks.planner.missions import print_costs
from benchmarks.planner.queries import among_31_peers, recorded
from benchmarks.planner.timing import first_route_s

_FIRST_ROUTE_SEEDS = 50


@click.command(help=__doc__)
@click.option("--out", type=click.Path(file_okay=False, path_type=Path), default="out/benchmarks", show_default=True)
@click.option("--per-family", type=click.IntRange(1), default=5, show_default=True, help="Queries; each takes 5 s.")
@click.option("--fleets", type=click.IntRange(2), default=64, show_default=True, help="Of 32; each takes 1 s.")
def main(out: Path, per_family: int, fleets: int) -> None:
    out.mkdir(parents=True, exist_ok=True)
    families = recorded(out / "queries.json")

    crowded = families["31 peers"]
    firsts_ms = [1000 * first_route_s(query, seed) for query in crowded for seed in range(_FIRST_ROUTE_SEEDS)]
    print(
        f"First route to the goal among 31 peers, {len(firsts_ms)} searches: median {percentile(firsts_ms, 50):.2f} ms,"
        f" 99th percentile {percentile(firsts_ms, 99):.2f} ms, worst {max(firsts_ms):.2f} ms"
    )

    print_crowded(among_31_peers(fleets))
    print_costs()

    # Sample each family evenly, starting from its last aircraft, which has the most obstacles.
    chosen = [
        (family, queries[-1 - at])
        for family, queries in families.items()
        for at in sorted({step * len(queries) // per_family for step in range(per_family)})
    ]
    trials = [try_both(family, query, seed) for seed, (family, query) in enumerate(tqdm(chosen, disable=None))]
    (out / "trials.json").write_bytes(msgspec.json.encode(trials))
    print_table(trials)
    plot(trials, out / "planner.png")
    print(f"Wrote {out / 'planner.png'}")


if __name__ == "__main__":
    main()
