"""`pvpeak reproduce`"""

import json
from pathlib import Path

import click

from pvpeak.cli.options import json_option

PAPERS = ("gosumbonggot", "al-abri", "zabihi", "krstic", "abdulmawjood")


@click.command("reproduce")
@click.argument("paper", type=click.Choice(PAPERS, case_sensitive=False), required=False)
@click.option(
    "--data",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="The folder of measured data, to try the short-circuit check on real faults.",
)
@json_option
def command(paper: str | None, data: Path | None, as_json: bool) -> None:
    """Print each paper's figures beside ours, computed now in simulation.

    With no paper named, all five are run.
    """
    from pvpeak.papers.report import as_object, print_reproduction, reproduce

    for name in [paper] if paper else PAPERS:
        reproduction = reproduce(name, data)
        if as_json:
            click.echo(json.dumps({"paper": name, **as_object(reproduction)}))
        else:
            print_reproduction(reproduction)
