"""The planners, their suites, and the commands that train and score them."""

import itertools
import json
import pickle
import re
import shlex
import subprocess
import sys

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy.optimize import minimize
from scipy.stats import multinomial

import agents
from agents import training
from agents.learning.checkpoint import load_checkpoint
from agents.learning.planner.learner import PlannerValidation, surrogate
from agents.planning.ascent import climb
from agents.planning.bayesian import PriorPlanner
from agents.planning.learned import SHIPPED
from agents.planning.planners import BUILT_IN
from agents.planning.posterior import Posterior
from agents.suites.seasonal import SEASONAL_SUITES, told_solution
from agents.suites.suite import cases_of
from payoff_cli.main import main
from payoff_env import AttackerPrior, Deterrable, Game, L0Budget, L1Budget, Mixture, Quantal, equilibrium, solve
from payoff_env.envs.engine import SeasonalAttacker, SeasonGames
from tests.paths import ROOT
from tests.seasons import AWKWARD, AWKWARD_BUDGET, KINDS, chances_by_hand, value_by_hand

GAMES = SeasonGames.one(AWKWARD, AWKWARD_BUDGET)
SPENDING, COVERAGE = np.array([0.3, 0, 0.5, 0.1, 0]), np.array([0.6, 0.3, 0.4, 0.2, 0])
OWN = """
class Idle:
    def __init__(self, attacker, attacks):
        self.median = attacker.median
    def reset(self, game, budget, rng):
        self.game = game
    def plan(self):
        from payoff_env import equilibrium
        return self.game, equilibrium(self.game, attacker=self.median).coverage
    def observe(self, recorded):
        pass
class Bribing(Idle):
    def plan(self):
        return self.game.redesigned(attacker_penalty=self.game.attacker_penalty * 0.99), super().plan()[1]
"""

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
every_planner = pytest.mark.parametrize("name", BUILT_IN)


@pytest.fixture(autouse=True)
def few_draws(monkeypatch):
    monkeypatch.setattr(PriorPlanner, "draws", 256)


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "own_planners.py").write_text(OWN)

    def command(line):
        code = main(line.replace("PARK", f"{ROOT / 'examples/park.csv'} --resources 3 --budget 40").split())
        return code, *capsys.readouterr()

    return command


def designed_by(spending):
    return AWKWARD.redesigned(attacker_penalty=AWKWARD.attacker_penalty - spending * [6, 0, 3, 12, 0])


@pytest.mark.parametrize("median", [KINDS[0], Mixture(KINDS[1:], [1, 3])], ids=repr)
def test_the_posterior_agrees_with_weighted_draws_from_the_prior(median):
    prior, rng = AttackerPrior(median), np.random.default_rng(0)
    seasons = [(SPENDING, COVERAGE, np.array([0, 2, 1, 0, 0])), (0 * SPENDING, COVERAGE / 2, np.array([3, 0, 0, 0, 0]))]
    posterior, traits = Posterior(prior, GAMES, 10, 2000, rng), prior._traits(*prior._draw(rng, 40_000, 5))
    weights = np.ones(40_000)
    for spending, coverage, recorded in seasons:
        posterior.update(spending, coverage, recorded)
        found = traits.scores(GAMES).chances(spending, coverage) * coverage
        weights *= (found**recorded).prod(axis=1) * (1 - found.sum(axis=1)) ** (10 - recorded.sum())
    for plan in (0 * SPENDING, 0 * COVERAGE), (SPENDING, COVERAGE):
        chances = traits.scores(GAMES).chances(*plan)
        expected = np.average(chances, axis=0, weights=weights)
        assert posterior.scores().chances(*plan).mean(axis=0) == pytest.approx(expected, abs=0.015)
    assert np.abs(expected - chances.mean(axis=0)).max() > 0.05  # the records told her something


@pytest.mark.parametrize("median", KINDS, ids=repr)
def test_the_posteriors_gradient_is_that_of_the_likelihood_by_hand(median):
    prior, recorded = AttackerPrior(median), np.array([4, 0, 1, 1, 0])
    posterior, members = Posterior(prior, GAMES, 20, 4, np.random.default_rng(0)), np.zeros(1, int)
    posterior.update(SPENDING, COVERAGE, recorded)

    def log_likelihood(normals):
        hidden = SeasonalAttacker.of(prior._traits(members, normals[None]), 0, prior)
        found = chances_by_hand(designed_by(SPENDING), COVERAGE, hidden) * COVERAGE
        return multinomial.logpmf([*recorded, 14], 20, [*found, 1 - found.sum()])

    normals = np.random.default_rng(1).normal(size=13)
    slopes = [(log_likelihood(normals + step) - log_likelihood(normals - step)) / 2e-5 for step in 1e-5 * np.eye(13)]
    assert posterior._evaluate(members, normals[None])[1][0] == pytest.approx(slopes, abs=1e-3)


@pytest.mark.parametrize("median", KINDS, ids=repr)
def test_the_ascent_does_as_well_as_slsqp_against_several_attackers(median):
    prior, rng, weights = AttackerPrior(median), np.random.default_rng(0), np.array([0.5, 0.3, 0.2])
    traits = prior._traits(*prior._draw(rng, 3, 5))
    hidden = [SeasonalAttacker.of(traits, index, prior) for index in range(3)]

    def loss(plan):
        return -weights @ [value_by_hand(designed_by(plan[:5].clip(0)), plan[5:], each) for each in hidden]

    best = climb(GAMES, traits.scores(GAMES), weights, rng.random((8, 2, 5)), 60)[0]
    AWKWARD_BUDGET.spent(AWKWARD, designed_by(best[0]))
    supplies = {"type": "ineq", "fun": lambda plan: [1 - plan[:5].sum(), 1.5 - plan[5:].sum()]}
    bounds = [(0, most) for most in (1 / 3, 0, 1, 1, 0, 1, 1, 1, 1, 0)]
    rival = minimize(loss, np.append(SPENDING, COVERAGE), bounds=bounds, constraints=supplies)
    assert best[1].sum() <= 1.5 and loss(best.ravel()) < rival.fun + 1e-4


@pytest.mark.parametrize("name", BUILT_IN[:-1])
def test_a_planner_who_knows_the_attacker_finds_the_optimum(name):
    planner, attacker = agents.planner(name, attacker=Deterrable(0.45, 1.3)), Deterrable(0.45, 1.3)
    planner.reset(AWKWARD, AWKWARD_BUDGET, np.random.default_rng(0))
    designed, coverage = planner.plan()
    fines_only = AWKWARD_BUDGET._with(reward_cost=np.inf, deter_only=True)
    known = SeasonalAttacker(attacker, 0, 1, None)
    assert value_by_hand(designed, coverage, known) == pytest.approx(
        solve(AWKWARD, fines_only, attacker=attacker).value, abs=1e-3
    )


@every_planner
def test_extreme_games_get_plans_that_the_environment_takes(name):
    pairs = [
        (AWKWARD, AWKWARD_BUDGET),
        (AWKWARD.replace(resources=9), L1Budget(1e12, 1, 1e-9)),
        (Game([0, 0], [0, 0], [0, 0], [0, 0], 0), L1Budget(0)),
        (Game([1], [-1], [1], [-1]), L1Budget(3, np.inf, np.inf)),
        (Game([1, 1e9], [-1e-9, -1], [1e-12, 1e6], [-1e15, 0]), L1Budget(1)),
    ]
    planner = agents.planner(name, seasons=2)
    for game, budget in pairs:
        env = gym.make("payoff_env:SeasonalDesign-v0", game=game, budget=budget, seasons=2).unwrapped
        env.reset(seed=0)
        planner.reset(game, budget, np.random.default_rng(0))
        for _ in range(2):
            _, reward, _, _, info = env.step(env.action_for(*planner.plan()))
            planner.observe(info["recorded"])
            assert np.isfinite(reward)


@every_planner
def test_bad_calls_and_rules_that_seasons_cannot_honour_are_refused(name):
    planner, rng = agents.planner(name), np.random.default_rng(0)
    for game, budget, message in (
        (AWKWARD, L0Budget(1), "must be an? L1Budget"),
        (AWKWARD, L1Budget(1, step=1), "has step"),
        (AWKWARD, L1Budget(1, zones=list("aabbc")), "has zones"),
        (AWKWARD.replace(catch_rate=0.5), L1Budget(1), "has catch_rate"),
    ):
        with pytest.raises(ValueError, match=message):
            planner.reset(game, budget, rng)
    with pytest.raises(ValueError, match="call reset"):
        planner.plan()
    planner.reset(AWKWARD, AWKWARD_BUDGET, rng)
    with pytest.raises(ValueError, match="call plan"):
        planner.observe([0] * 5)
    assert (planner.plan()[1] == planner.plan()[1]).all()
    for recorded, message in ([0] * 4, "each of the 5"), ([0.5] * 5, "a count"), ([9, 9, 9, 0, 0], "attacks=20"):
        with pytest.raises(ValueError, match=message):
            planner.observe(recorded)


def test_the_order_of_targets_and_her_units_change_nothing_for_the_learned_planner():
    order = np.array([2, 4, 0, 3, 1])
    payoffs = (
        AWKWARD.defender_reward * 8,
        AWKWARD.defender_penalty * 8,
        AWKWARD.attacker_reward,
        AWKWARD.attacker_penalty,
    )
    first, second = agents.planner("learned"), agents.planner("learned")
    first.reset(AWKWARD, L1Budget(6), None)
    second.reset(Game(*(each[order] for each in payoffs), 1.5), L1Budget(60, 1, 10), None)
    for recorded in np.array([[3, 0, 1, 0, 0], [0, 2, 0, 0, 0]] * 20):  # for longer than she was trained for
        (one, covered), (other, other_covered) = first.plan(), second.plan()
        assert other.attacker_penalty == pytest.approx(one.attacker_penalty[order], abs=1e-2)
        assert other_covered == pytest.approx(covered[order], abs=1e-3)
        first.observe(recorded)
        second.observe(recorded[order])


def test_the_surrogates_gradient_is_unbiased():
    chance = torch.tensor(0.3, dtype=torch.float64, requires_grad=True)  # of a record, in each of two seasons
    true = estimated = 0
    for records in itertools.product([0.0, 1.0], repeat=4):
        first, second = torch.tensor(records).double().reshape(2, 1, 2)
        values = torch.stack([chance**2 + 0 * first, first * (2 - chance), 3 * first * second - chance * second])
        likelihoods = torch.distributions.Bernoulli(chance).log_prob(torch.stack([first, second]))
        odds = likelihoods.sum().exp()
        true = true + odds * values.mean()
        estimated = estimated + odds.detach() * surrogate(values, torch.cat([likelihoods, 0 * first[None]]))
    assert torch.allclose(*(torch.autograd.grad(each, chance, retain_graph=True)[0] for each in (true, estimated)))


@pytest.mark.parametrize("name", SEASONAL_SUITES)
def test_a_suites_baselines_and_ceilings_are_found_again(name):
    suite = agents.load_suite(name)
    assert (suite.upper_bounds - suite.optima).max() < 1e-5 and (suite.optima > suite.baselines).all()
    for case in cases_of(suite, range(0, len(suite.games), 50)):
        coverage = equilibrium(case.game, attacker=KINDS[0]).coverage
        assert suite.baselines[case.number] == pytest.approx(value_by_hand(case.game, coverage, case.attacker))
        assert told_solution(case, 60).value == pytest.approx(suite.optima[case.number], abs=1e-5)


def test_the_planners_learn_and_the_learned_one_does_well_at_both_sizes():
    prior, hedged = (agents.score(name, SEASONAL_SUITES[0], games=3) for name in ("prior", "hedged"))
    assert hedged.lead_over(prior)[0] == hedged.share - prior.share > 0.1 and hedged.lead_over(hedged) == (0, (0, 0))
    small, large = (agents.score("learned", suite, games=40) for suite in SEASONAL_SUITES)
    assert 0.55 < small.share < 0.95 and 0.4 < large.share < 0.95
    with pytest.raises(ValueError, match="same games"):
        small.lead_over(large)


def test_the_command_scores_planners_in_pairs(run):
    line = "benchmark prior hedged own_planners:Idle own_planners:Bribing --planners --table PARK --games 2"
    code, output, notes = run(f"{line} --attacker deterrable --weights .2,.6 --results run.jsonl --json")
    prior, hedged, idle, bribing = json.loads(output)["scores"]
    assert code == 0 and hedged["lead"] is None and prior["lead"] == pytest.approx(prior["share"] - hedged["share"])
    assert idle["share"] == pytest.approx(0, abs=1e-9) and idle["lead_low"] <= idle["lead"] <= idle["lead_high"] < 0
    assert bribing["failed"] == 2 and "a surcharge" in notes
    output = run(f"{line} --attacker deterrable --weights .2,.6 --results run.jsonl")[1]
    assert "Lead over" in output and "a proved ceiling" in output and f"{(11 + prior['share']) / 12:.1%}" in output
    assert (
        "another run" in run(f"{line} --attacker deterrable --weights .2,.6 --deviations 0,1,1 --results run.jsonl")[2]
    )


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("benchmark --suite seasonal-*,paper-l1-10", "run them apart"),
        ("benchmark --suite seasonal-* --family fines", "with --planners"),
        ("benchmark --planners", "--planners is for --table or --family"),
        ("benchmark --planners --family fines --norm l0", "L1Budget"),
        ("benchmark --planners --family fines --attacker best", "must be a Quantal"),
        ("benchmark --planners --family fines --deviations 1,1", "three numbers"),
        ("benchmark --family fines --deviations 1,1,1", "is for --planners"),
        ("benchmark exact --suite seasonal-fines-10", "unknown planner"),
        (f"benchmark {SHIPPED}", "is no designer"),
        ("train --planner --defender", "not both"),
        ("train --planner --policy mlp", "--policy does not apply"),
        ("train --planner --norm l0", "norm of a planner"),
        ("train --planner PARK --step 1", "has step"),
        ("train --seasons 3", "--seasons does not apply"),
        ("train --deviations 1,1,1", "--deviations does not apply"),
    ],
)
def test_a_command_that_makes_no_sense_is_refused(run, line, message):
    code, _, notes = run(line)
    assert code != 0 and message in " ".join(notes.split())


def test_training_raises_the_share_and_can_be_resumed_and_scored(run):
    line = "train --planner PARK --attacker quantal --rationality .3 --seasons 2 --validation-games 20 --json"
    record = json.loads(run(f"{line} --steps 3000")[1])
    first, *_, last = (point["shares"]["table 12"] for point in record["curve"])
    assert last > first + 0.3 and record["environment"] == "SeasonalDesign-v0"
    assert json.loads(run("train --resume --steps 3300 --validation-games 2 --json")[1])["steps"] >= 3300
    assert repr(load_checkpoint("policy.safetensors").settings.prior) == repr(AttackerPrior(Quantal(0.3)))
    assert run("benchmark policy.safetensors --suite seasonal-fines-30 --games 1")[0] == 0


def test_the_shipped_policy_was_made_by_its_documented_command(monkeypatch, tmp_path):
    shipped, asked = load_checkpoint(SHIPPED), []
    monkeypatch.setattr(training, "_carry_out", lambda checkpoint, *_: asked.append(checkpoint.settings))
    monkeypatch.setattr(training, "_first_weights", lambda settings: {})
    monkeypatch.chdir(tmp_path)
    page = (ROOT / "docs/seasons.md").read_text(encoding="utf-8").replace("\\\n", "")
    assert main(shlex.split(re.search(r"^payoff-env (train .*shipped.*)", page, re.MULTILINE)[1])) == 0
    assert asked == [shipped.settings] and shipped.steps >= shipped.settings.steps
    assert PlannerValidation(shipped.settings, "fines", 10, 100).share(shipped) > 0.55


def test_playing_needs_no_torch():
    program = "import sys, agents; agents.planner('learned'); print('torch' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout == "False\n"


def test_a_policy_warns_of_an_attacker_whom_it_was_not_trained_on(recwarn):
    agents.planner("learned", attacker=AttackerPrior())
    assert not recwarn
    with pytest.warns(UserWarning, match="trained on another attacker"):
        agents.planner("learned", attacker=Deterrable(0.1, 2))


def test_a_seed_serves_a_planner_as_a_generator():
    planner, coverages = agents.planner("thompson"), []
    for rng in (3, np.random.default_rng(3)):
        planner.reset(AWKWARD, AWKWARD_BUDGET, rng)
        coverages.append(planner.plan()[1].tolist())
    assert coverages[0] == coverages[1]


def test_no_columns_stand_empty_for_a_rival_who_was_not_scored(capsys):
    assert main(["benchmark", "learned", "--suite", "seasonal-fines-10", "--games", "2"]) == 0
    assert "hedged" not in capsys.readouterr().out


@pytest.mark.parametrize("name", ["thompson", "learned"])
def test_a_pickled_planner_goes_on_as_the_original_does(name):
    planner = agents.planner(name)
    planner.reset(Game([1, 1], [-4, -1], [4, 1], [-1, -1]), L1Budget(2), np.random.default_rng(0))
    planner.plan()
    planner.observe([1, 0])
    assert pickle.loads(pickle.dumps(planner)).plan()[1].tolist() == planner.plan()[1].tolist()


@pytest.mark.parametrize(("name", "suites"), [("hedged", "seasonal-"), ("bayes", "repeated-")])
def test_a_player_without_her_suite_is_pointed_to_it(name, suites, capsys):
    assert main(["benchmark", name]) == 1 and f"give --suite '{suites}*'" in capsys.readouterr().err


def test_a_planner_on_a_suite_for_designers_is_told_what_she_needs():
    with pytest.raises(ValueError, match="hedged is a planner, so it needs a seasonal suite"):
        agents.score("hedged", "paper-l1-10", games=1)
