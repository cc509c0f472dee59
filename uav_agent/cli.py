"""The `uav-agent` command."""

import click

from uav_agent.command_group import CommandGroup


@click.group(cls=CommandGroup, package="uav_agent.commands", extras={"ompl": "station"})
@click.version_option(package_name="cladpp")
def main() -> None:
    """Keep this aircraft apart from the rest of its team."""


if __name__ == "__main__":
    main()
