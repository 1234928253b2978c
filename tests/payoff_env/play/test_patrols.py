import math
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from payoff_env.play import sample_patrols
from solvers.strategy import TICKS, Comb

coverages = st.lists(st.floats(0, 1) | st.sampled_from([0, 0.1, 1 / 3, 1]), min_size=1, max_size=12)


@given(coverages)
def test_patrols_have_the_marginals_and_no_spare_guard(coverage):
    rounds, coverage = 20_000, np.array(coverage)
    patrols = sample_patrols(coverage, rounds, 0)
    assert patrols.shape == (rounds, coverage.size) and patrols.dtype == bool
    assert (abs(patrols.mean(axis=0) - coverage) <= 5 * np.sqrt(coverage * (1 - coverage) / rounds) + 2 / rounds).all()
    assert math.floor(sum(coverage) - 1e-9) <= patrols.sum(axis=1).min()
    assert patrols.sum(axis=1).max() <= math.ceil(sum(coverage))


@given(coverages)
def test_the_combs_edge_positions_keep_the_rules(coverage):
    comb, coverage = Comb(np.array(coverage, float)), np.array(coverage)
    starts, widths = comb._spans
    edges = np.concatenate([starts, starts + widths])
    patrols = comb._patrols((edges[:, None] + [-1, 0, 1]).ravel() % TICKS)
    assert patrols[:, coverage == 1].all() and not patrols[:, coverage == 0].any()
    assert patrols.sum(axis=1).max() <= math.ceil(sum(coverage))


def test_rounds_are_independent_and_follow_the_seed():
    guarded = sample_patrols([0.5, 0.5], 100_000, 1)[:, 0]
    assert (guarded[1:] == guarded[:-1]).mean() == pytest.approx(0.5, abs=0.006)
    assert np.array_equal(guarded[:50], sample_patrols([0.5, 0.5], 50, np.int64(1))[:, 0])
    assert not np.array_equal(guarded[:50], sample_patrols([0.5, 0.5], 50, 2)[:, 0])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0.5, 1.5], 1, 0), "coverage of target 1 must be between 0 and 1, not 1.5"),
        (([np.nan], 1, 0), "coverage of target 0"),
        (([], 1, 0), "one number for each target"),
        (([[0.5]], 1, 0), "one number for each target"),
        ((["a"], 1, 0), "numbers only"),
        (([0.5], 0, 0), "rounds must be a whole number >= 1"),
        (([0.5], 2.5, 0), "rounds must be a whole number"),
        (([0.5], "9", 0), "rounds must be a whole number"),
        (([0.5], 1, -1), "seed must be"),
        (([0.5], 1, 0.5), "seed must be"),
        (([0.5], 10**7 + 1, 0), "the limit is 10,000,000"),
        (([0.5], 10**400, 0), "the limit is 10,000,000"),
        (([0.5] * 1000, 10**6, 0), "1,000 targets: the limit is 500,000"),
    ],
)
def test_bad_input_is_named_before_memory_is_taken(arguments, message):
    tracemalloc.start()
    try:
        with pytest.raises(ValueError, match=message):
            sample_patrols(*arguments)
        assert tracemalloc.get_traced_memory()[1] < 2**20
    finally:
        tracemalloc.stop()


def test_importing_play_loads_nothing_heavy():
    script = "import sys, payoff_env.play; print({'numba', 'scipy', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "set()"


def test_rounding_lists_no_day_of_its_own():
    comb = Comb(np.full(3, 1 / 3))
    assert comb.days == (((0,),), ((1,),), ((2,),)) and comb.probabilities.sum() == 1
