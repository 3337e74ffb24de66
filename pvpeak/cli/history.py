"""`pvpeak history`."""

import json
import sys
from datetime import datetime
from pathlib import Path

import click

from pvpeak.cli.options import json_option, settings_option

DATE = click.DateTime(["%Y-%m-%d"])


@click.command()
@settings_option
@click.option("--since", type=DATE, metavar="YYYY-MM-DD", help="The first day to show.")
@click.option("--until", type=DATE, metavar="YYYY-MM-DD", help="The last day to show.")
@click.option(
    "--csv",
    "table",
    type=click.Choice(["days", "points", "events", "curves", "curve-points"], case_sensitive=False),
    help="Print daily energy, operating points, events, the list of curves or all their points as CSV.",
)
@click.option("--curve", "which_curve", metavar="ID|latest", help="Print one stored curve as CSV.")
@json_option
def command(
    settings_path: Path,
    since: datetime | None,
    until: datetime | None,
    table: str | None,
    which_curve: str | None,
    as_json: bool,
) -> None:
    """Show stored energy, events and curves, whether or not the daemon is running."""
    from controller.config import load_config
    from controller.daemon.store.folder import store_directory
    from controller.history import export
    from controller.history.periods import Period
    from controller.history.reader import read_history

    if table and as_json:
        raise click.UsageError("Give --csv or --json, not both.")
    if which_curve is not None and (table or since or until):
        raise click.UsageError("--curve names one curve, so leave out --csv, --since and --until.")
    if since and until and since > until:
        raise click.UsageError("--since is later than --until.")
    config = load_config(settings_path)
    period = Period.of_days(since.date() if since else None, until.date() if until else None)
    with read_history(store_directory(config)) as reader:
        if which_curve is not None and as_json:
            click.echo(json.dumps(export.whole_curve_json(reader.curve(which_curve))))
        elif which_curve is not None:
            click.echo(export.curve_csv(reader.curve(which_curve)), nl=False)
        elif table:
            export.write_csv(reader, table, period, config, sys.stdout)
            if table == "curve-points" and (thinned := reader.count_thinned_curves(period)):
                click.echo(f"Curves left out, as their points were thinned away: {thinned}.", err=True)
        elif as_json:
            click.echo(json.dumps(export.history_json(reader, period, config)))
        else:
            from controller.history.render import print_history

            print_history(reader, period, config.path.stem, config)
