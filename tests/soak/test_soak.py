"""A few seeds of the soak, and proof that it can fail. `make soak` runs more."""

import pytest

from tests.soak.run import soak

MOST_SEEDS = 40


@pytest.mark.parametrize("seed", range(4))
def test_every_promise_is_kept(seed):
    assert soak(seed).failure is None, f"python -m tests.soak --seed {seed}"


def test_a_seed_replays_exactly():
    assert soak(5) == soak(5)


@pytest.mark.parametrize(
    ("fault", "mishaps", "promise", "first_seed"),
    [
        ("left-on", ("link_fault", "reload", "restart"), "safe:", 1),
        ("findings", ("restart",), "findings:", 7),
        ("timestamp", ("clock_step", "stuck_regulator"), "limits:", 17),
    ],
)
def test_an_old_fault_is_found_when_it_is_put_back(fault, mishaps, promise, first_seed):
    """`first_seed` only saves time: if a change spoils it, a later one finds the fault."""
    seeds = range(first_seed, first_seed + MOST_SEEDS)
    assert any((soak(seed, fault, mishaps).failure or "").startswith(promise) for seed in seeds)
