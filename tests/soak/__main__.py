"""`make soak`: the whole daemon through many random runs. `--seed N` replays one, and prints its log."""

import os
import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import click

from tests.soak.old_faults import OLD_FAULTS
from tests.soak.run import soak


@click.command(help=__doc__)
@click.option("--seeds", default=200, show_default=True, help="How many to run.")
@click.option("--first", default=0, show_default=True, help="The seed to begin with.")
@click.option("--seed", type=int, help="Replay this one.")
@click.option("--jobs", default=os.cpu_count(), help="Processes. By default, one for each core.")
@click.option(
    "--put-back", type=click.Choice(list(OLD_FAULTS)), help="An old fault, which the soak must find."
)
def main(seeds, first, seed, jobs, put_back):
    run = partial(soak, put_back=put_back)
    if seed is not None:
        outcome = run(seed)
        click.echo("\n".join([*outcome.diary, outcome.failure or "Every promise was kept."]))
        sys.exit(bool(outcome.failure))
    seconds, samples, failures = 0.0, 0, Counter()
    replay = "python -m tests.soak" + (f" --put-back {put_back}" if put_back else "")
    with ProcessPoolExecutor(jobs) as pool:
        for outcome in pool.map(run, range(first, first + seeds)):
            seconds, samples = seconds + outcome.seconds, samples + outcome.samples
            if outcome.failure:
                failures[outcome.failure.partition(":")[0]] += 1
                click.echo(f"{replay} --seed {outcome.seed}  # {outcome.failure}")
    click.echo(f"{seeds} seeds from {first}, {seconds / 3600:.1f} simulated hours, {samples} samples.")
    click.echo(f"Failed: {dict(failures)}" if failures else "Every promise was kept.")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
