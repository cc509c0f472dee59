"""How does frame loss change a superconflict? Flies it at several losses, on all cores, and draws sweep.png."""

import argparse

from matplotlib.figure import Figure

import cladpp


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3, help="flights for each loss")
    seeds = range(1, parser.parse_args().seeds + 1)

    runs = cladpp.sweep("superconflict", "radio.loss", [0.0, 0.3, 0.6], seeds=seeds)

    figure = Figure(figsize=(9, 3.5), layout="constrained")
    separation, arrival = figure.subplots(1, 2)
    for run in runs:
        last_s = max(t_s or float("nan") for t_s in run.summary["arrivals_s"].values())
        separation.plot(run.value, run.summary["min_separation_ratio"], "o", color="C0")
        arrival.plot(run.value, last_s, "o", color="C0")
        print(f"loss {run.value:.0%}, seed {run.seed}: least separation {run.summary['min_separation_ratio']:.2f}")
    separation.axhline(1, color="C3", label="zones touch")
    separation.set(xlabel="frame loss", ylabel="least separation, in zone sizes", ylim=(0, None))
    separation.legend()
    arrival.set(xlabel="frame loss", ylabel="last arrival, s", ylim=(0, None))
    figure.savefig("sweep.png")


if __name__ == "__main__":
    main()
