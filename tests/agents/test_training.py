"""Training, checkpoints and the `train` command."""

import json
import runpy
import sys
from pathlib import Path
from unittest.mock import Mock

import gymnasium as gym
import numpy as np
import pytest
import safetensors.torch
import torch
from safetensors.numpy import load_file, save_file

import agents
from agents.learning import BatchedVecEnv, policy_designer
from agents.learning.checkpoint import Checkpoint, load_checkpoint
from agents.learning.network import logits
from agents.learning.ppo import PPOLearner
from agents.learning.settings import DesignerSettings
from payoff_cli.main import main
from payoff_env import L0Budget, Learning, Quantal, equilibrium
from payoff_env.families import draw_game
from tests.paths import ROOT

SEQUENTIAL = "payoff_env:SequentialDesign-v0"
SAMPLE = ROOT / "tests/data/policy-v1.safetensors"
TURN = 2048
QUICK = ["train", "--norm", "l0", "--targets", "4", "--validation-games", "3"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_short_run_beats_random_moves_and_its_own_start():
    trained = agents.train("policy.safetensors", norm="l0", sizes=(4, 6), steps=12 * TURN, validation_games=30)
    design, env, rng = policy_designer("policy.safetensors"), gym.make(SEQUENTIAL, norm="l0"), np.random.default_rng(0)
    learned = at_random = 0
    for seed in range(60):
        (_, info), done = env.reset(seed=seed), False
        while not done:
            _, _, done, _, info = env.step(rng.choice(info["action_mask"].nonzero()[0][1:]))
        at_random += info["value"] - info["baseline_value"]
        learned += equilibrium(design(env.unwrapped.game, env.unwrapped.budget)).defender_value - info["baseline_value"]
    assert learned > 2 * at_random > 0
    assert trained.curve[-1].shares["paper 6"] > trained.curve[0].shares["paper 6"] + 0.2


GAME = draw_game("paper", "l0", 3, np.random.default_rng(0))[0]


def test_a_game_and_an_attacker_are_given_as_objects_and_recorded():
    turns, small = [], {"envs": 4, "validation_games": 1}
    agents.train("a.safetensors", GAME, L0Budget(1), attacker=Quantal(2), steps=64, **small)
    trained = agents.train("a.safetensors", resume=True, steps=192, on_progress=lambda run: turns.append(run.steps))
    assert trained.settings.pair == (GAME, L0Budget(1)) and turns == [128, 192]
    assert (trained.settings.environment, trained.settings.attacker["rationality"]) == ("SequentialDesign-v1", 2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"step": 5}, "step does not apply"),
        ({"games": 5}, "games does not apply"),
        ({"defender": True, "norm": "l0"}, "norm does not apply"),
        ({"defender": True, "game": GAME, "budget": L0Budget(1)}, "game does not apply"),
        ({"game": GAME}, "budget must be"),
        ({"game": GAME, "budget": L0Budget(1), "norm": "l1"}, "norm is l0"),
        ({"game": GAME, "budget": L0Budget(1), "sizes": [3]}, "not both"),
        ({"attacker": Learning()}, "not Learning"),
        ({"attacker": "learners"}, "unknown attacker"),
        ({"sizes": []}, "at least one family and one size"),
        ({"start_from": 3}, "start_from must be"),
        ({"start_from": "absent.safetensors"}, "cannot read"),
        ({"start_from": "learned"}, "needs another network"),
        ({"start_from": SAMPLE, "planner": True}, "is no planner"),
    ],
)
def test_a_bad_call_names_the_cause_and_writes_nothing(arguments, message):
    with pytest.raises(ValueError, match=message):
        agents.train("a.safetensors", **arguments)
    assert not list(Path().iterdir())


@pytest.mark.parametrize("role", [{"planner": True, "seasons": 2}, {"policy": "imitation", "games": 4}], ids=str)
def test_a_run_can_start_from_a_trained_policy(role):
    new, warm = (
        agents.train(f"{start}.safetensors", start_from=start, families="fines", steps=1, validation_games=5, **role)
        for start in (None, "learned")
    )
    assert warm.curve[0].shares["fines 10"] > new.curve[0].shares["fines 10"] + 0.3
    assert load_checkpoint("learned.safetensors").settings.start_from == "learned"


def test_one_seed_gives_one_policy():
    for name, seed in (("a", 1), ("b", 1), ("c", 2)):
        assert main([*QUICK, "--steps", "1", "--seed", str(seed), "--out", f"{name}.safetensors"]) == 0
    a, b, c = (load_file(f"{name}.safetensors")["mlp_extractor.move.weight"] for name in "abc")
    assert np.array_equal(a, b) and not np.array_equal(a, c)


def test_an_interrupted_run_resumes_with_its_weights_and_optimizer(monkeypatch, capsys):
    take_turn = PPOLearner.take_turn

    def interrupt_second_turn(learner):
        if learner.checkpoint.steps:
            raise KeyboardInterrupt
        take_turn(learner)

    with monkeypatch.context() as patch:
        patch.setattr(PPOLearner, "take_turn", interrupt_second_turn)
        assert main([*QUICK, "--steps", str(30 * TURN)]) == 130
    assert "--resume" in capsys.readouterr().err
    stopped, restored = (
        load_checkpoint("policy.safetensors"),
        PPOLearner(load_checkpoint("policy.safetensors")).checkpoint,
    )
    assert stopped.steps == TURN and stopped.optimizer
    np.testing.assert_equal((restored.weights, restored.optimizer), (stopped.weights, stopped.optimizer))

    assert main(["train", "--resume", "--steps", str(2 * TURN), "--json", "--plot", "curve.png"]) == 0
    record = json.loads(capsys.readouterr().out)
    assert (record["settings"]["norm"], [point["steps"] for point in record["curve"]]) == ("l0", [0, 2 * TURN])
    assert sorted(path.name for path in Path().iterdir()) == ["curve.png", "policy.safetensors"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "exists"),
        (["--resume", "--norm", "linf"], "trained with norm l0, not linf"),
        (["--resume", "--out", "absent.safetensors"], "cannot read"),
        (["--out", "new.zip"], "must end in .safetensors"),
        (["--family", "paper,fine"], "unknown family 'fine'"),
        (["--targets", "2.5"], "number of targets"),
        (["--targets", "5,10", "--policy", "mlp"], "one number of targets"),
        (["--steps", "0"], "steps"),
        (["--plot", "curve.gif"], "must end in .png"),
    ],
)
def test_a_bad_command_names_the_cause_and_loses_nothing(arguments, message, capsys):
    Path("policy.safetensors").write_bytes(SAMPLE.read_bytes())
    assert main(["train", *arguments]) == 1
    assert message in capsys.readouterr().err
    assert Path("policy.safetensors").read_bytes() == SAMPLE.read_bytes()


@pytest.mark.parametrize("policy", ["shared", "mlp"])
def test_numpy_plays_what_torch_learnt(policy):
    learner = PPOLearner(Checkpoint(DesignerSettings(sizes=(3,), policy=policy)))
    learner.take_turn()
    observations, _ = gym.make_vec(SEQUENTIAL, 8, n_targets=3).reset(seed=0)
    expected = learner._policy.get_distribution(torch.tensor(observations)).distribution.probs.detach().numpy()
    odds = np.exp(logits(policy, learner.checkpoint.weights, observations))
    assert odds / odds.sum(axis=1, keepdims=True) == pytest.approx(expected, abs=1e-5)


def test_the_stored_sample_opens_and_refuses_other_problems():
    design, rng = policy_designer(SAMPLE), np.random.default_rng(0)
    game, budget = draw_game("paper", "l0", 2, rng)
    assert budget.spent(game, design(game, budget)) == 1
    with pytest.raises(ValueError, match="for l0 budgets, not l1"):
        design(*draw_game("paper", "l1", 2, rng))
    with pytest.raises(ValueError, match="2 targets only, not 3"):
        design(*draw_game("paper", "l0", 3, rng))


def test_other_files_are_refused():
    tensors, record = load_file(SAMPLE), load_checkpoint(SAMPLE).record()
    for message, (weights, changes) in {
        "upgrade payoff-env": (tensors, {"format_version": 3}),
        "not a policy file": (tensors, {"format_version": None}),
        "record .* is damaged": (tensors, {"settings": {"norm": "l3"}}),
        "not those of its network": (tensors | {"action_net.bias": np.zeros(9, np.float32)}, {}),
        "tensors are not those": ({name: np.zeros((), np.float32) for name in tensors}, {}),
        "not finite": (tensors | {"action_net.bias": np.full(5, np.nan, np.float32)}, {}),
    }.items():
        save_file(weights, "bad.safetensors", {"payoff_env": json.dumps(record | changes)})
        with pytest.raises(ValueError, match=message):
            policy_designer("bad.safetensors")
    Path("bad.safetensors").write_bytes(SAMPLE.read_bytes()[:-9])
    with pytest.raises(ValueError, match="cannot read"):
        policy_designer("bad.safetensors")


@pytest.mark.parametrize("kind", ["float8_e4m3fn", "float8_e5m2", "bfloat16", "complex64", "int8", "bool"])
def test_tensors_of_other_types_are_refused(kind):
    tensors = {name: tensor.to(getattr(torch, kind)) for name, tensor in safetensors.torch.load_file(SAMPLE).items()}
    try:
        safetensors.torch.save_file(tensors, "odd", {"payoff_env": json.dumps(load_checkpoint(SAMPLE).record())})
    except KeyError:
        pytest.skip(f"this safetensors cannot write {kind}")
    with pytest.raises(ValueError, match=r"^cannot read the policy odd: .* values, not one of F16, F32, F64$"):
        policy_designer("odd")


def test_a_designer_reads_its_checkpoint_once(monkeypatch):
    opened = Mock(wraps=safetensors.safe_open)
    monkeypatch.setattr("agents.learning.checkpoint.safe_open", opened)
    agents.designer(SAMPLE)
    assert opened.call_count == 1


@pytest.mark.parametrize("env_id", ["payoff_env:PayoffDesign-v0", SEQUENTIAL])
def test_the_vec_env_steps_as_the_one_of_stable_baselines_does(env_id):
    from stable_baselines3.common.vec_env import DummyVecEnv

    game, budget = draw_game("paper", "l0", 6, np.random.default_rng(0))
    ours = BatchedVecEnv(env_id, 3, game=game, budget=budget)
    theirs = DummyVecEnv([lambda: gym.make(env_id, game=game, budget=budget)] * 3)
    np.testing.assert_equal(ours.reset(), theirs.reset())
    ours.action_space.seed(0)
    for _ in range(10):
        actions = np.array([ours.action_space.sample() for _ in range(3)])
        got, expected = ours.step(actions), theirs.step(actions)
        np.testing.assert_equal(got[:3], expected[:3])
        for index in got[2].nonzero()[0]:
            np.testing.assert_equal(got[3][index], expected[3][index])
        if env_id == SEQUENTIAL:
            np.testing.assert_equal(ours.env_method("action_masks"), theirs.env_method("action_masks"))


@pytest.mark.filterwarnings("always")
def test_a_default_run_warns_of_nothing(capsys):
    assert main(["train", "--steps", "1", "--validation-games", "1"]) == 0
    assert "Warning" not in capsys.readouterr().err


def run_example(name, monkeypatch):
    monkeypatch.setattr(sys, "argv", [name])
    return runpy.run_path(str(ROOT / "examples" / name))


def test_the_stock_ppo_example_gains(monkeypatch):
    info = run_example("stock_ppo.py", monkeypatch)["info"]
    assert info["baseline_value"] + 0.5 < info["value"] <= info["optimal_value"]


def test_the_maskable_ppo_example_transfers_to_larger_games(monkeypatch):
    result = run_example("maskable_ppo.py", monkeypatch)
    assert 0.6 < result["gained"] / result["possible"] <= 1
