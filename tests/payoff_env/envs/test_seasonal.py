"""`SeasonalDesign-v0`, against its formula written out by hand."""

import copy
import pickle

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import minimize
from stable_baselines3.common.env_checker import check_env as check_for_baselines

from payoff_env import (
    AttackerPrior,
    AttackerType,
    BestResponse,
    Deterrable,
    L0Budget,
    L1Budget,
    Learning,
    Mixture,
    Quantal,
    Subjective,
    equilibrium,
    expected_value,
    fit_attacker,
    read_budget,
    read_game,
)
from tests.paths import ROOT
from tests.seasons import AWKWARD, AWKWARD_BUDGET, KINDS, chances_by_hand, value_by_hand

ID = "payoff_env:SeasonalDesign-v0"
PARK = ROOT / "examples" / "park.csv"

pytestmark = pytest.mark.filterwarnings("error")
every_kind = pytest.mark.parametrize("median", KINDS, ids=repr)


def started(seed=0, **arguments):
    env = gym.make(ID, **arguments).unwrapped
    env.reset(seed=seed)
    env.action_space.seed(seed)
    return env


def awkward(median=None, **arguments):
    return started(game=AWKWARD, budget=AWKWARD_BUDGET, attacker=AttackerPrior(median), **arguments)


@pytest.mark.parametrize(
    "arguments",
    [{}, {"family": "mixed", "norm": "l1", "attacker": "logit"}, {"game": AWKWARD, "budget": AWKWARD_BUDGET}],
)
def test_both_checkers_find_no_fault(arguments):
    check_env(gym.make(ID, seasons=3, **arguments).unwrapped, skip_render_check=bool(arguments))
    check_for_baselines(gym.make(ID, seasons=3, **arguments))


@every_kind
def test_the_reward_is_the_exact_gain_over_the_baseline(median):
    env = awkward(median)
    baseline = value_by_hand(AWKWARD, equilibrium(AWKWARD, attacker=median).coverage, env.attacker)
    assert env.step(np.zeros(10))[1] == pytest.approx(0, abs=1e-12)
    values = [baseline]
    for season in range(2, 13):
        _, reward, ended, _, info = env.step(env.action_space.sample())
        AWKWARD_BUDGET.spent(AWKWARD, env.designed_game)
        assert env.designed_game.attacker_penalty == pytest.approx(AWKWARD.attacker_penalty - info["surcharges"])
        values.append(value_by_hand(env.designed_game, info["coverage"], env.attacker))
        assert reward * AWKWARD.payoff_range == pytest.approx(values[-1] - baseline) and ended == (season == 12)
    assert (info["value"], info["baseline_value"]) == pytest.approx((np.mean(values), baseline))
    with pytest.raises(ResetNeeded):
        env.step(np.zeros(10))


@every_kind
def test_a_plain_attacker_is_played_as_the_solvers_play_him(median):
    env = started(game=AWKWARD, budget=AWKWARD_BUDGET, attacker=median, seasons=1)
    info = env.step(env.action_space.sample())[4]
    assert info["value"] == pytest.approx(expected_value(env.designed_game, info["coverage"], median))


def test_the_default_attacker_has_the_stated_distribution():
    envs = gym.make_vec(ID, 1500, n_targets=4)
    envs.reset(seed=0)
    drawn = envs.attackers
    weights = np.log(
        [(-one.coverage_weight, one.reward_weight, one.penalty_weight) for one in (each.attacker for each in drawn)]
    )
    tastes = np.array([[*each.appeal, *np.log(each.fear)] for each in drawn])
    normals = np.hstack([(weights - np.log([5, 0.4, 0.25])) / 0.5, tastes])
    assert normals.mean(axis=0) == pytest.approx(0, abs=0.1) and np.cov(normals.T) == pytest.approx(
        np.eye(11), abs=0.12
    )
    assert (envs.games[0].resources, envs.budgets[0].total) == (0.8, 8)  # the family `fines`


def test_an_attack_is_recorded_with_the_chance_of_a_guard():
    env = awkward(attacks=10**6)
    info = env.step(np.array([0.3, 0, 0.2, 0, 0, -1, 0.2, 0.1, 0.3, 1]))[4]
    expected = chances_by_hand(env.designed_game, info["coverage"], env.attacker) * info["coverage"]
    assert info["recorded"] / 10**6 == pytest.approx(expected, abs=2e-3) and not info["recorded"][[0, 4]].any()


def test_observations_hold_the_history_and_nothing_hidden():
    first, second = (awkward(seed=seed, seasons=3) for seed in (1, 2))
    assert not np.allclose(first.attacker.appeal, second.attacker.appeal)
    infos, shown = [], [name for name in first.columns if not name.startswith("recorded")]
    for action in first.action_space.sample(), np.ones(10):
        (one, *_, info), (other, *_) = first.step(action), second.step(action)
        one, other = (dict(zip(first.columns, rows.reshape(5, -1).T, strict=True)) for rows in (one, other))
        assert all((one[name] == other[name]).all() for name in shown)
        infos.append(info)
    for season, info in enumerate(infos, 1):
        assert one[f"recorded_{season}"] * 20 == pytest.approx(info["recorded"])
        assert one[f"coverage_{season}"] == pytest.approx(info["coverage"])
    assert infos[1]["recorded"].any() and not one["coverage_3"].any() and one["seasons_left"] == pytest.approx(1 / 3)


@every_kind
def test_no_search_passes_the_told_planner_and_one_reaches_her(median):
    env = awkward(median, seasons=1, track_optimum=True)
    ceiling, rng = env.step(np.zeros(10))[4]["optimal_value"], np.random.default_rng(0)

    def loss(plan):
        designed = AWKWARD.redesigned(attacker_penalty=AWKWARD.attacker_penalty - np.append(plan[:4].clip(0), 0))
        return -value_by_hand(designed, np.append(plan[4:], 0), env.attacker)

    supplies = {"type": "ineq", "fun": lambda plan: [6 - plan[:4] @ [1, 0, 2, 0.5], 1.5 - plan[4:].sum()]}
    bounds = [(0, 2), (0, 0), (0, None), (0, None), *[(0, 1)] * 4]
    found = [minimize(loss, rng.random(8) / 3, bounds=bounds, constraints=supplies, tol=1e-10).fun for _ in range(4)]
    assert -min(found) == pytest.approx(ceiling, abs=1e-5)


@settings(max_examples=25)
@given(st.lists(st.floats(allow_nan=False), min_size=10, max_size=10), st.sampled_from([1e-9, 1, 1e14]))
def test_any_action_keeps_to_the_budget_and_can_be_played_again(action, scale):
    game = AWKWARD.redesigned(attacker_penalty=scale * AWKWARD.attacker_penalty)
    env = started(game=game, budget=AWKWARD_BUDGET, seasons=2, track_optimum=scale == 1)
    observation, reward, _, _, info = env.step(action)
    assert observation in env.observation_space and np.isfinite(reward) and info["coverage"][4] == 0
    last = env.step(env.action_for(env.designed_game, info["coverage"]))[4]
    assert last["coverage"] == pytest.approx(info["coverage"]) and last.get("gap", 0) >= -1e-7


def test_the_attacker_may_come_from_a_fit_a_mixture_or_a_function():
    park = {"game": read_game(PARK, resources=3), "budget": read_budget(PARK, 40)}
    fit = fit_attacker(ROOT / "examples" / "records.csv")
    envs = gym.make_vec(ID, 300, **park, attacker=fit)
    envs.reset(seed=0)
    weights = np.array([each.attacker.reward_weight for each in envs.attackers])
    assert abs(weights.mean() - fit.weights["reward_weight"]) < fit.standard_errors[1] / 3 < weights.std()
    assert envs.attackers[0].prior.median is fit.attacker and not envs.attackers[0].appeal.any()

    envs = gym.make_vec(ID, 100, attacker=Mixture([Quantal(1), Deterrable(1, 1), Quantal(2)], [3, 1, 0]))
    envs.reset(seed=0)
    names = [repr(each.attacker) for each in envs.attackers]
    assert 60 < names.count("Quantal(1.0)") == 100 - names.count("Deterrable(1.0, 1.0)") < 90

    drawn = started(attacker=lambda rng, game: Deterrable(rng.uniform(1, 2), 1)).attacker
    assert 1 < drawn.attacker.reward_weight != drawn.prior.median.reward_weight


def test_reset_takes_a_game_and_an_attacker_for_one_episode():
    env, other = started(n_targets=5), awkward(seed=4)
    env.reset(options={"game": AWKWARD, "budget": AWKWARD_BUDGET, "attacker": other.attacker})
    assert env.step(np.ones(10))[1] == pytest.approx(other.step(np.ones(10))[1])
    with pytest.raises(ValueError, match="knows 5 targets, not 10"):
        started().reset(options={"attacker": other.attacker})


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_a_batch_of_one_plays_as_a_single_environment_and_a_copy_as_its_original(mode):
    native = gym.make_vec(ID, 1, seasons=3, autoreset_mode=mode)
    looped = gym.make_vec(ID, 1, "sync", {"autoreset_mode": mode}, seasons=3)
    assert data_equivalence(native.reset(seed=5), looped.reset(seed=5), exact=True)
    batches = [native, looped, copy.deepcopy(native), pickle.loads(pickle.dumps(native))]
    for action in np.random.default_rng(0).uniform(-1, 1, (9, 1, 20)):
        first, *others = (batch.step(action)[:4] for batch in batches)
        assert all(data_equivalence(first, other, exact=True) for other in others)


def test_a_partial_reset_leaves_the_other_episodes_alone():
    envs = gym.make_vec(ID, 2, seasons=2, autoreset_mode="Disabled")
    envs.reset(seed=0)
    before = envs.step(np.ones((2, 20)))[0]
    after = envs.reset(options={"reset_mask": np.array([False, True])})[0]
    assert (after[0] == before[0]).all() and not after[1].reshape(10, -1)[:, 9:].any()
    assert envs.step(np.ones((2, 20)))[2].tolist() == [True, False]


def test_rendering_shows_the_recorded_attacks():
    env = awkward(render_mode="ansi")
    assert "no attack yet" in env.render()
    recorded = env.step(np.ones(10))[4]["recorded"]
    assert (
        f"{recorded.sum()} attacks recorded in season 1" in env.render()
        and f" {recorded.max()} recorded" in env.render()
    )
    env.render_mode = "rgb_array"
    assert env.render().shape == (480, 800, 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"norm": "l0"}, "must be l1"),
        ({"game": AWKWARD, "budget": L0Budget(1)}, "must be l1"),
        ({"game": AWKWARD, "budget": L1Budget(1, step=0.5)}, "has step"),
        ({"family": lambda rng, n: (AWKWARD, L1Budget(1, step=0.5)), "n_targets": 5}, "has step"),
        ({"game": AWKWARD, "budget": L1Budget(1, zones=list("aabbc"))}, "has zones"),
        ({"game": AWKWARD, "budget": L1Budget(1, surcharges=[1])}, "has surcharges"),
        ({"game": AWKWARD.replace(catch_rate=0.5), "budget": L1Budget(1)}, "has catch_rate"),
        ({"game": AWKWARD.replace(outside_option=(0, 0)), "budget": L1Budget(1)}, "has outside_option"),
        ({"seasons": 0}, "seasons"),
        ({"attacks": 10**9}, "attacks may be at most"),
        ({"attacker": BestResponse()}, "must be a Quantal"),
        ({"attacker": Learning()}, "must be a Quantal"),
        ({"attacker": Mixture([AttackerType(Quantal(1), attacker_reward=[1] * 10)])}, "not AttackerT"),
        ({"attacker": Quantal}, "not a class"),
        ({"attacker": Subjective(1, 1, 1)}, "coverage_weight"),
        ({"attacker": lambda rng, game: None}, "must return a logit attacker"),
        ({"attacker": "any"}, "unknown population"),
    ],
)
def test_what_cannot_be_played_is_refused_by_name(arguments, message):
    with pytest.raises(ValueError, match=message):
        started(**arguments)


def test_a_bad_plan_action_or_prior_is_refused():
    env, nobody = awkward(), np.zeros(5)
    for designed, coverage, message in (
        (AWKWARD.redesigned(attacker_reward=[4, 3, 3, 0, 1]), nobody, "change of attacker_reward"),
        (AWKWARD.redesigned(attacker_penalty=[0, -2, -2, 0, -np.inf]), nobody, "a surcharge"),
        (AWKWARD.redesigned(attacker_penalty=[-1, -2, -9, 0, -np.inf]), nobody, "the budget is 6"),
        (AWKWARD, nobody + 1, "needs 5 guards"),
    ):
        with pytest.raises(ValueError, match=message):
            env.action_for(designed, coverage)
    for action in nobody, np.full(10, np.nan):
        with pytest.raises(ValueError, match="action"):
            env.step(action)
    for deviation in -1, 11, "wide":
        with pytest.raises(ValueError, match="fear_deviation"):
            AttackerPrior(fear_deviation=deviation)
