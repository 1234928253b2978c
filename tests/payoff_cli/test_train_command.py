"""Training on a table or on one's own family, imitation, and saving a model that was trained from Python."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from sb3_contrib import MaskablePPO
from stable_baselines3.common.vec_env import VecNormalize

from agents.learning import BatchedVecEnv, SharedPolicy, policy_designer, save_model
from agents.learning.checkpoint import load_checkpoint
from agents.learning.imitation.demonstrations import examples, solve_all
from payoff_cli.main import main
from payoff_env import Game, L1Budget, Quantal, draw_game, read_budget, read_game
from tests.paths import DATA, ROOT

SEQUENTIAL = "payoff_env:SequentialDesign-v1"
PARK = str(ROOT / "examples/park.csv")
SAMPLE = DATA / "policy-v2.safetensors"
SMALL = ["--envs", "8", "--rollout-steps", "4", "--batch-size", "32", "--validation-games", "2"]
OUT = "policy.safetensors"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_table_becomes_a_benchmark_row_in_two_commands(capsys):
    flags = ["--resources", "3", "--budget", "40", "--deter-only", "--max-fine", "10", "--attacker", "quantal"]
    assert main(["train", PARK, *flags, *SMALL, "--steps", "32"]) == 0
    settings = load_checkpoint(OUT).settings
    game, budget = settings.pair
    assert (settings.environment, settings.attacker["rationality"]) == ("SequentialDesign-v1", 0.76)
    assert np.array_equal(game.attacker_reward, read_game(PARK).attacker_reward) and game.resources == 3
    assert np.array_equal(budget.reward_cost, read_budget(PARK, 40).reward_cost) and budget.deter_only
    assert main(["train", "--resume", "--steps", "64"]) == 0 and load_checkpoint(OUT).steps == 64
    assert main(["train", PARK, "--budget", "41", "--resume", "--steps", "96"]) == 1
    assert "another game or budget" in capsys.readouterr().err
    assert main(["benchmark", OUT, "--table", PARK, *flags]) == 0
    assert "policy" in capsys.readouterr().out


def test_own_family_and_ppo_settings_are_used_and_logged(monkeypatch):
    from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

    monkeypatch.syspath_prepend(Path.cwd())
    Path("lopsided.py").write_text(
        "from payoff_env import draw_game\nsizes = []\n"
        "def draw(rng, n):\n    sizes.append(n)\n    return draw_game('fines', 'l0', n, rng)\n"
    )
    flags = ["--family", "lopsided:draw", "--norm", "l0", "--targets", "3", "--hints", "--clip-range", "0.125"]
    assert main(["train", *flags, *SMALL, "--steps", "64", "--tensorboard", "runs"]) == 0
    assert len(__import__("lopsided").sizes) > 8
    logged = EventAccumulator("runs").Reload()
    assert [(event.step, event.value) for event in logged.Scalars("train/clip_range")] == [(32, 0.125), (64, 0.125)]
    assert [event.step for event in logged.Scalars("share/lopsided:draw 3")] == [0, 32, 64]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--budget", "0"], "--budget is for a table"),
        ([PARK, "--budget", "4", "--targets", "5"], "--targets is not for a table"),
        ([PARK], "--budget is missing"),
        (["--env", "SequentialDesign-v0", "--attacker", "logit"], "need SequentialDesign-v1"),
        (["--env", "PayoffDesign-v1"], "unknown environment"),
        (["--family", "absent:draw"], "cannot load the family"),
        (["--policy", "imitation", "--epochs", "3"], "--epochs does not apply"),
        (["--gamma", "1.5"], "gamma must be from 0 to 1"),
    ],
)
def test_flags_that_do_not_fit_are_refused(arguments, message, capsys):
    assert main(["train", *arguments]) == 1
    assert message in capsys.readouterr().err and not Path(OUT).exists()


def test_imitation_learns_and_resumes(capsys):
    flags = ["--policy", "imitation", "--norm", "l0", "--targets", "6", "--games", "150", "--attacker", "any"]
    assert main(["train", *flags, "--steps", "16000", "--validation-games", "30", "--json"]) == 0
    first, *_, last = (point["shares"]["paper 6"] for point in json.loads(capsys.readouterr().out)["curve"])
    assert last > max(0.8, first)
    assert main(["train", "--resume", "--steps", "16001", "--validation-games", "2"]) == 0
    assert load_checkpoint(OUT).steps == 24000


def test_an_example_asks_for_what_is_left_of_the_best_design():
    game, budget = Game([0, 0, 0], [-9, -9, -3], [8, 8, 8], [-1, -1, -1]), L1Budget(6, np.inf, deter_only=True)
    shown = examples(solve_all([(game, budget, None)]), "l1", 40, np.random.default_rng(0))
    running = shown.is_open.any(axis=(1, 2))
    assert shown.shares[running, :2, 1].sum(axis=1) == pytest.approx(1, abs=1e-2) and not shown.shares[:, 2].any()
    assert len(np.unique(shown.shares[:, 0, 1])) > 10


def model_on(envs):
    return MaskablePPO(SharedPolicy, envs, n_steps=8, batch_size=8, n_epochs=1, ent_coef=0.03, seed=4).learn(16)


@pytest.mark.parametrize("batched", [True, False])
def test_a_saved_model_records_what_it_saw_and_plays_as_it_did(batched):
    arguments = {"family": "spread", "norm": "linf", "n_targets": 4, "attacker": Quantal(0.5), "hints": True}
    model = model_on(BatchedVecEnv(SEQUENTIAL, 2, **arguments) if batched else gym.make(SEQUENTIAL, **arguments))
    save_model(model, OUT)
    record = load_checkpoint(OUT).record()
    expected = {"families": ("spread",), "sizes": (4,), "hints": True, "entropy": 0.03, "seed": 4, "gamma": 0.99}
    assert (record["environment"], record["steps"]) == ("SequentialDesign-v1", 16)
    assert expected.items() <= record["settings"].items() and record["settings"]["attacker"]["rationality"] == 0.5
    env = gym.make(SEQUENTIAL, **arguments).unwrapped
    (observation, info), done = env.reset(seed=0), False
    while not done:
        action, _ = model.predict(observation, deterministic=True, action_masks=info["action_mask"])
        observation, _, done, _, info = env.step(action)
    assert policy_designer(OUT)(env.game, env.budget, env.attacker) == env.designed_game != env.game


def test_a_model_that_a_checkpoint_would_misplay_is_refused():
    with pytest.raises(ValueError, match="VecNormalize may change the observations"):
        save_model(model_on(VecNormalize(BatchedVecEnv(SEQUENTIAL, 2))), OUT)
    with pytest.raises(ValueError, match="with a SharedPolicy"):
        save_model(MaskablePPO("MlpPolicy", BatchedVecEnv(SEQUENTIAL, 2)), OUT)
    assert not Path(OUT).exists()


def test_the_stored_sample_of_format_2_plays():
    game, budget = draw_game("paper", "l0", 2, np.random.default_rng(0))
    assert load_checkpoint(SAMPLE).settings.environment == "SequentialDesign-v1"
    assert budget.spent(game, policy_designer(SAMPLE)(game, budget, Quantal(1))) == 1
