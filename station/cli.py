"""The `uav-station` command."""

import click

from uav_agent.command_group import CommandGroup

_STATION = ("aiohttp", "jinja2", "matplotlib", "numpy", "ompl", "pyulog", "scipy", "shapely", "tomli_w", "tqdm")
_EXTRAS = dict.fromkeys(_STATION, "station") | {"dask": "cluster", "distributed": "cluster", "pyrvo": "orca"}


@click.group(cls=CommandGroup, package="station.commands", extras=_EXTRAS)
@click.version_option(package_name="cladpp")
def main() -> None:
    """Run, watch and replay CLAD-PP exercises on the ground."""


if __name__ == "__main__":
    main()
