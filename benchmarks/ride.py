"""How smoothly real firmware flew in an exercise, from the `logs/ride-N.csv` of each of its aircraft.

A position error hides porpoising: a wing that swings between 0 and 2.5 g moves only 2 m in height.
"""

from pathlib import Path

import click
import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

from sim.processes.vehicle import RIDE_COLUMNS

_STRAIGHT_BANK_DEG = 10.0
_SETTLED_AFTER_S = 15.0
_BEFORE_TURN_S = 3.0  # speed and height demands lead the plan by this much


def straight(ride: NDArray[np.float64]) -> NDArray[np.float64]:
    """The rows, from the order to go on, that are clear of every turn."""
    t_s, bank_deg = ride[:, 0], ride[:, RIDE_COLUMNS.index("bank_deg")]
    turning_s = np.concatenate([[-np.inf], t_s[np.abs(bank_deg) > _STRAIGHT_BANK_DEG], [np.inf]])
    following = np.searchsorted(turning_s, t_s)
    clear = (t_s - turning_s[following - 1] > _SETTLED_AFTER_S) & (turning_s[following] - t_s > _BEFORE_TURN_S)
    return np.compress(clear & (t_s >= 0), ride, axis=0)


def plot(rides: dict[Path, NDArray[np.float64]], path: Path) -> None:
    figure = Figure(figsize=(12, 9), layout="constrained")
    panels = figure.subplots(len(RIDE_COLUMNS) - 1, sharex=True)
    for column, panel in enumerate(panels, 1):
        for name, ride in rides.items():
            flown = ride[ride[:, 0] >= 0]
            panel.plot(flown[:, 0], flown[:, column], linewidth=0.7, label=str(name))
        panel.set_ylabel(RIDE_COLUMNS[column])
    panels[0].legend(loc="upper right")
    panels[-1].set_xlabel(RIDE_COLUMNS[0])
    figure.savefig(path)


@click.command()
@click.argument("files", nargs=-1, required=True, type=click.Path(exists=True, dir_okay=False, path_type=Path))
@click.option("--plot", "picture", type=click.Path(dir_okay=False, path_type=Path), help="Also draw them in this PNG.")
def main(files: tuple[Path, ...], picture: Path | None) -> None:
    """Print the least and greatest load, pitch, bank, throttle and airspeed in the straight flight of each of FILES."""
    rides = {}
    for file in files:
        try:
            rides[file] = np.loadtxt(file, delimiter=",", skiprows=1, ndmin=2, usecols=range(len(RIDE_COLUMNS)))
        except ValueError as error:
            raise click.UsageError(f"{file} is not an exercise's ride file: {error}") from None
    click.echo(f"{'file':<14}{'samples':>8}" + "".join(f"{name:>24}" for name in RIDE_COLUMNS[1:]))
    for file, ride in rides.items():
        rows = straight(ride)
        cells = [f"{column.min():.2f} to {column.max():.2f}" for column in rows.T[1:]] if len(rows) else []
        click.echo(f"{file.name:<14}{len(rows):>8}" + "".join(f"{cell:>24}" for cell in cells))
    if picture:
        plot(rides, picture)


if __name__ == "__main__":
    main()
