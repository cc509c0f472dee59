"""uav-station inspect"""

import json

import click


@click.command("inspect")
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print it as JSON, with every vertex and waypoint.")
def command(file: str, as_json: bool) -> None:
    """Show what is read from a field, mission, fence or log.

    FILE is a field file or a shipped field's name; a .plan, QGC WPL, fence list, .poly, CSV, Litchi or DJI mission,
    KML, KMZ, GPX or GeoJSON; or a .mcap, .tlog, .bin, .log or .ulg. What cannot be honoured is listed as a warning, and
    so are a field's goals that cannot be reached or held.
    """
    from station.inspection import inspect_file
    from station.inspection.text import describe
    from station.wording import printable

    found = inspect_file(file)
    if as_json:
        click.echo(json.dumps(found))
        return
    for line in describe(found):
        click.echo(printable(line))
