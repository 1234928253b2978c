"""What every environment promises, whatever its id, family and norm."""

import copy
import itertools
import pickle
import re
from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env, data_equivalence
from stable_baselines3.common.env_checker import check_env as check_for_baselines
from stable_baselines3.common.vec_env import DummyVecEnv, SubprocVecEnv

from payoff_env import draw_game
from payoff_env.families import FAMILIES, NORMS
from payoff_env.play import Bandit, BestResponse, Learning, Quantal
from tests.paths import ROOT

ALL_IDS = [f"payoff_env:{name}" for name, spec in gym.registry.items() if "payoff_env" in str(spec.entry_point)]
IDS = [env_id for env_id in ALL_IDS if "Seasonal" not in env_id]  # which takes one norm, and no learner
N = 6

pytestmark = pytest.mark.filterwarnings("error", "ignore:.*is out of date")
every_id = pytest.mark.parametrize("env_id", IDS)


def settings():
    for env_id, family, norm in itertools.product(IDS, FAMILIES, NORMS):
        if family == "mixed" or env_id.endswith("v0"):
            yield env_id, family, norm
    yield "payoff_env:SeasonalDesign-v0", "mixed", "l1"


@pytest.fixture(params=settings(), ids="-".join)
def make(request):
    env_id, family, norm = request.param
    return maker(env_id, family=family, norm=norm, **{"attacker": "any"} if is_exact(env_id) else {})


def maker(env_id, **arguments):
    return partial(gym.make, env_id, **short(env_id) | {"n_targets": N} | arguments)


def is_exact(env_id):
    return env_id.endswith("Design-v1")


def short(env_id):
    return {"rounds": 5} if "Repeated" in env_id else {"seasons": 5} if "Seasonal" in env_id else {}


def random_actions(space, count=12):
    space.seed(0)
    return [space.sample() for _ in range(count)]


def play(env, actions):
    """All that the steps return, and the resets between episodes."""
    record = []
    for action in actions:
        record.append(env.step(action))
        if record[-1][2]:
            record.append(env.reset())
    return record


def episodes(env, actions=None, seed=0):
    return [env.reset(seed=seed), *play(env, random_actions(env.action_space) if actions is None else actions)]


def same(first, second):
    return data_equivalence(first, second, exact=True)


def assert_apart(record):
    values = [value for result in record for value in (*result, *result[-1].values())]
    arrays = [value for value in values if isinstance(value, np.ndarray)]
    assert not any(np.shares_memory(*pair) for pair in itertools.combinations(arrays, 2))
    assert len({id(result[-1]) for result in record}) == len(record)


def test_the_ids_under_test_are_those_of_the_manual():
    manual = (ROOT / "docs" / "environments.md").read_text(encoding="utf-8")
    assert set(ALL_IDS) == {f"payoff_env:{name}" for name in re.findall(r"^## (\w+-v\d+)$", manual, re.MULTILINE)}


def test_both_checkers_find_no_fault(make):
    check_env(make().unwrapped, skip_render_check=True)
    check_for_baselines(make())


@every_id
def test_rendering_passes_the_checker_and_changes_nothing(env_id):
    check_env(maker(env_id, norm="l0")().unwrapped)
    plain, shown = (
        maker(env_id)(),
        gym.wrappers.RenderCollection(maker(env_id, render_mode="ansi")(), reset_clean=False),
    )
    assert same(episodes(plain), episodes(shown))
    frames = shown.render()
    assert "no attack yet" in frames[0] and any(frame.count("attacked") == 2 for frame in frames)


def test_one_seed_gives_the_same_episodes_and_leaves_numpy_alone(make):
    env, before = make(), pickle.dumps(np.random.get_state())  # noqa: NPY002
    first = episodes(env)
    assert same(first, episodes(env)) and same(first, episodes(make())) and not same(first, episodes(env, seed=1))
    assert pickle.dumps(np.random.get_state()) == before  # noqa: NPY002


def test_corner_actions_keep_to_the_spaces_and_the_budget(make):
    env = make(track_optimum=True)
    space, kinds = env.action_space, {}
    if isinstance(space, gym.spaces.Box):
        corners = [space.low, space.high, 0 * space.low, *map(np.sign, random_actions(space, 7))]
    else:
        corners = [*range(space.n), *[1] * 12, *[space.n - 1] * 12]
    assert env.reset(seed=0)[0] in env.observation_space
    for action in corners:
        observation, reward, terminated, truncated, info = env.step(action)
        assert observation.dtype == np.float32 and observation in env.observation_space
        assert (type(reward), type(terminated), truncated) == (float, bool, False) and np.isfinite(reward)
        env.unwrapped.budget.spent(env.unwrapped.game, env.unwrapped.designed_game)  # raises if it is overspent
        for key, value in info.items():
            assert kinds.setdefault(key, np.asarray(value).dtype) == np.asarray(value).dtype
        if terminated:
            assert all(type(info[key]) is float for key in ("value", "baseline_value", "optimal_value", "gap"))
            assert info["gap"] >= -1e-7
            assert env.reset()[0] in env.observation_space
    assert "gap" in kinds


def test_nothing_returned_is_shared_and_actions_stay_as_they_were(make):
    env = make()
    actions = [np.array(action * 3.0 if np.ndim(action) else action) for action in random_actions(env.action_space)]
    kept = copy.deepcopy(actions)
    record = episodes(env, actions)
    assert_apart(record)
    assert same(actions, kept)
    # Nor does the environment keep what it hands out.
    result = env.reset(seed=0)
    for action, expected in zip(actions, (step for step in record if len(step) == 5), strict=True):
        for array in (result[0], *result[-1].values()):
            np.asarray(array)[...] = 0
        result = env.step(action)
        assert same(result, expected)
        result = env.reset() if result[2] else result


@pytest.mark.parametrize("attacker", [None, Learning(3)], ids=repr)
def test_a_copy_made_in_mid_episode_continues_identically(make, attacker):
    takes_learners = make.args[0] in IDS and not is_exact(make.args[0])
    env = make(attacker=attacker if takes_learners else attacker and Quantal(0.5))
    actions = random_actions(env.action_space)
    episodes(env, actions[:2])
    copies = [copy.deepcopy(env), pickle.loads(pickle.dumps(env))]
    expected = play(env, actions)
    assert all(same(play(other, actions), expected) for other in copies)


def test_actions_may_be_lists_or_wide_types_or_past_the_bounds(make):
    env = make()
    actions = random_actions(env.action_space)
    if isinstance(env.action_space, gym.spaces.Box):
        actions = [np.sign(action) for action in actions]
        forms = [np.ndarray.tolist, np.float64, np.int64, lambda action: 10 * action, lambda action: np.inf * action]
    else:
        forms = [int, np.array, np.uint8]
    expected = episodes(env, actions)
    assert all(same(episodes(env, list(map(form, actions))), expected) for form in forms)


def test_a_bad_action_or_reset_raises_and_changes_nothing(make):
    env = make()
    actions = random_actions(env.action_space)
    expected, good = episodes(env, actions)[1:], actions[0]
    bad_actions = [None, "0", good * np.nan, [good], np.append(good, 0), [[0], [0, 0]], good * 1j]
    bad_actions += [np.append(good[1:], np.nan)] if good.ndim else [-1, env.action_space.n, 1.5, 10**30]
    game, budget = env.unwrapped.game, env.unwrapped.budget
    other_norm = draw_game("paper", "l1" if budget.norm == "l0" else "l0", N, np.random.default_rng(0))[1]
    other_size = draw_game("paper", budget.norm, N + 1, np.random.default_rng(0))[0]
    env.reset(seed=0)
    for action in bad_actions:
        with pytest.raises(ValueError, match="action"):
            env.step(action)
    for options in ({"colour": 1}, {"game": game, "budget": other_norm}, {"game": other_size, "budget": budget}):
        with pytest.raises(ValueError, match=r"colour|norm|targets"):
            env.reset(seed=1, options=options)
    assert same(play(env, actions), expected)


@pytest.mark.parametrize("env_id", ALL_IDS)
def test_steps_need_a_running_episode(env_id):
    env = maker(env_id)().unwrapped
    action = random_actions(env.action_space)[0]
    with pytest.raises(ResetNeeded):
        env.step(action)
    env.reset(seed=0)
    while not env.step(action)[2]:
        pass
    with pytest.raises(ResetNeeded):
        env.step(action)


@every_id
def test_each_option_has_an_effect(env_id):
    game, budget = draw_game("spread", "l1", N, np.random.default_rng(0))
    sampled = [{"attacker": one} for one in (BestResponse("worst"), BestResponse("random"), Learning())]
    exact = [{"attacker": "logit"}, {"attacker": "any"}, {"attacker": lambda rng, game: Quantal(2)}, {"hints": True}]
    hidden = [{"attacker": one} for one in ("logit", "learners", Bandit(), lambda rng, game: Quantal(2))]
    hidden += [{"design": False}, {"design_against": Quantal(1)}, {"expected_rewards": True}]
    options = [
        {},
        *({"family": family} for family in FAMILIES[1:]),
        *({"norm": norm} for norm in NORMS[1:]),
        {"family": lambda rng, n: draw_game("spread", "linf", n, rng)},
        {"n_targets": 4},
        {"game": game, "budget": budget},
        {"attacker": Quantal(1)},
        *(exact if is_exact(env_id) else [*sampled, {"rounds": 3}]),
        {"track_optimum": True},
        *([{"slices": 2}] if "Sequential" in env_id else []),
        *(hidden if env_id.endswith("Attack-v1") else []),
    ]
    envs = [maker(env_id, **option)() for option in options]
    # The zero action leaves ties for the attacker to break.
    actions = ([0 * env.action_space.sample(), *random_actions(env.action_space)] for env in envs)
    records = list(map(episodes, envs, actions))
    assert not any(same(*pair) for pair in itertools.combinations(records, 2))


@every_id
@pytest.mark.parametrize(
    ("option", "error", "message"),
    [
        ({"n_target": 3}, TypeError, "n_target"),
        ({"family": "papers"}, ValueError, "unknown family"),
        ({"norm": "l2"}, ValueError, "unknown norm"),
        ({"n_targets": 0}, ValueError, "n_targets"),
        ({"rounds": 0}, ValueError, "rounds"),
        ({"rounds": 10**12}, ValueError, "too many rounds|no rounds"),
        ({"attacker": Quantal}, ValueError, "attacker must be an object"),
        (
            {"attacker": type("Half", (), {"attack": int})()},
            ValueError,
            "reset, attack and observe|must be a BestResponse",
        ),
        ({"track_optimum": "no"}, ValueError, "track_optimum"),
    ],
)
def test_a_bad_option_raises_at_once(env_id, option, error, message):
    with pytest.raises(error, match=message):
        maker(env_id, **option)()


def vector_returns(step, actions):
    """The returns of the episodes that end, for a `step` that resets in the same step."""
    returns, total = [], 0.0
    for action in actions:
        _, rewards, ends, *_ = step(np.array([action]))
        total += rewards[0]
        if ends[0]:
            returns, total = [*returns, total], 0.0
    return returns


def test_returns_agree_across_single_batched_and_baselines_environments(make):
    env = make()
    actions = random_actions(env.action_space, 25)
    steps = [step for step in episodes(env, actions) if len(step) == 5]
    totals = np.cumsum([step[1] for step in steps])[[step[2] for step in steps]]
    expected = pytest.approx(np.diff(totals, prepend=0).tolist(), abs=1e-6)
    assert totals.size > 1

    baselines = DummyVecEnv([make])
    baselines.seed(0)
    baselines.reset()
    assert vector_returns(baselines.step, actions) == expected
    for mode in gym.vector.AutoresetMode.SAME_STEP, gym.vector.AutoresetMode.NEXT_STEP:
        chosen = {"autoreset_mode": mode}
        is_native = env.spec.vector_entry_point is not None
        batch = gym.make_vec(*make.args, 1, **make.keywords, **chosen if is_native else {"vector_kwargs": chosen})
        batch.reset(seed=0)
        fillers = [step[2] and mode.value == "NextStep" for step in steps]
        padded = [action for action, filler in zip(actions, fillers, strict=True) for _ in range(1 + filler)]
        assert vector_returns(batch.step, padded) == expected


@pytest.mark.parametrize("env_id", ALL_IDS)
def test_batches_share_no_memory_and_keep_each_dtype(env_id):
    batch = gym.make_vec(env_id, 4, track_optimum=True, **short(env_id))
    record = [batch.reset(seed=0), *map(batch.step, random_actions(batch.action_space))]
    assert_apart(record)
    assert all(result[0] in batch.observation_space for result in record)
    dtypes = {(key, value.dtype.name) for result in record for key, value in result[-1].items()}
    assert len(dtypes) == len(dict(dtypes))
    assert {(key, "float64") for key in ("value", "baseline_value", "optimal_value", "gap")} <= dtypes


@every_id
def test_a_spawned_worker_finds_the_id_and_plays_the_same_episodes(env_id):
    makers = [maker(env_id, attacker=Quantal(0.5))]
    records = []
    for batch in gym.vector.SyncVectorEnv(makers), gym.vector.AsyncVectorEnv(makers, context="spawn"):
        records.append([batch.reset(seed=0), *map(batch.step, random_actions(batch.action_space))])
        batch.close()
    assert same(*records)


def test_a_spawned_baselines_worker_finds_the_id():
    makers, returns = [maker("payoff_env:SequentialDesign-v0")], []
    for batch in DummyVecEnv(makers), SubprocVecEnv(makers, start_method="spawn"):
        batch.seed(0)
        batch.reset()
        returns.append(vector_returns(batch.step, random_actions(batch.action_space, 25)))
        batch.close()
    assert returns[0] and returns[0] == pytest.approx(returns[1])  # DummyVecEnv keeps rewards as float32
