import numpy as np
import pytest

from payoff_env import read_budget


@pytest.fixture
def table(tmp_path):
    def written(titles, first, second):
        path = tmp_path / "sites.csv"
        path.write_text(f"target,Rd,Pd,Ra,Pa,{titles}\nA,1,-4,4,-1,{first}\nB,1,-1,2,-1,{second}\n")
        return path

    return written


def test_caps_are_read_from_columns(table):
    budget = read_budget(table("Maximum fine (USD),min_reward", "$12,1.5", "inf,0"), 5)
    assert budget.max_fine.tolist() == [12, np.inf] and budget.min_reward.tolist() == [1.5, 0]


def test_the_tighter_of_a_column_and_an_argument_holds(table):
    budget = read_budget(table("max_fine,min_reward", "3,1.5", "inf,0"), 5, max_fine=10, min_reward=1)
    assert budget.max_fine.tolist() == [3, 10] and budget.min_reward.tolist() == [1.5, 1]


def test_an_argument_alone_is_one_number(table):
    budget = read_budget(table("note", "a", "b"), 5, max_fine=10)
    assert (budget.max_fine, budget.min_reward) == (10, 0)


@pytest.mark.parametrize(
    ("titles", "cell", "arguments", "message"),
    [
        ("max_fine", "-3", {}, "row 3.*max_fine.*size of a fine"),
        ("max_fine", "", {}, "row 3.*empty. Write inf"),
        ("min_reward", "inf", {}, "row 3.*min_reward.*finite"),
        ("max_finee", "1", {}, "meant as max_fine"),
        ("max_fine", "1", {"max_fine": [1, 2, 3]}, "3 values, but the table has 2"),
        ("max_fine", "1", {"max_fine": -1}, "max_fine.*size of a fine"),
        ("note", "1", {"max_fine": 3, "norm": "l0"}, "max_fine applies to an l1 budget"),
    ],
)
def test_bad_caps_are_refused(table, titles, cell, arguments, message):
    with pytest.raises(ValueError, match=message):
        read_budget(table(titles, "1", cell), 5, **arguments)
