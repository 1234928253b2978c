import io
import json
import pickle

import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import log_softmax, softmax
from scipy.stats import truncnorm

from payoff_cli.main import main
from payoff_env import Game, L1Budget, fit_attacker, solve
from payoff_env.field.fitting.likelihood import Choices, maximise
from payoff_env.field.fitting.plausible import plausible_attackers
from payoff_env.files.attackers import read_attacker_file
from tests.paths import DATA, ROOT

EXAMPLE = ROOT / "examples" / "records.csv"
HEADER = "period,target,coverage,attacks,attacker_reward,attacker_penalty,detection"
TRUTH = {"subjective": [-4, 0.4, 0.3], "quantal": [0.6], "deterrable": [0.4, 0.5]}


def written(folder, rows, header=HEADER):
    path = folder / "records.csv"
    path.write_text("\n".join([header, *(row if isinstance(row, str) else ",".join(map(str, row)) for row in rows)]))
    return path


def scores(weights, coverage, reward, penalty):
    if len(weights) == 1:
        return weights[0] * ((1 - coverage) * reward + coverage * penalty)
    if len(weights) == 2:
        return weights[0] * reward + weights[1] * coverage * penalty
    return weights[0] * coverage + weights[1] * reward + weights[2] * penalty


def drawn(weights, seed, each=20, hidden=True, **given):
    """Ten periods of six targets. If `hidden`, attacks are found mostly where guards stand."""
    rng, shape = np.random.default_rng(seed), (10, 6)
    coverage, reward = rng.uniform(0, 0.8, shape), rng.uniform(1, 10, shape)
    penalty = given.get("penalty", lambda _: -rng.uniform(1, 10, shape))(reward)
    detection = 0.2 + coverage if hidden else np.ones(shape)
    attacks = rng.binomial(rng.multinomial(each, softmax(scores(weights, coverage, reward, penalty), 1)), detection)
    return np.stack([*np.indices(shape), coverage, attacks, reward, penalty, detection], -1).reshape(-1, 7)


def test_the_fits_to_human_attacks(published):
    humans = published / "human_attacks.csv"
    quantal, subjective = fit_attacker(humans, "quantal"), fit_attacker(humans)
    assert quantal.attacker.rationality == pytest.approx(0.35526, abs=1e-5)
    assert list(subjective.weights.values()) == pytest.approx([-4.58316, 0.49265, 0.48443], abs=1e-5)
    errors = [*quantal.standard_errors, *subjective.standard_errors]
    assert errors == pytest.approx([0.0340, 0.4326, 0.0293, 0.0254], abs=1e-4)
    fitted = [score.fitted for score in subjective.comparison.values()]
    assert fitted == pytest.approx([-1364.238, -1309.562, -1049.280, -1079.028], abs=1e-3)
    assert list(fit_attacker(humans, "deterrable").weights.values()) == pytest.approx([0.4548, 1.2935], abs=5e-5)


@pytest.mark.parametrize("model", TRUTH)
def test_fits_and_held_out_scores_match_a_general_optimiser(model, tmp_path):
    def loss(weights, periods):
        _, _, coverage, attacks, reward, penalty, detection = np.moveaxis(periods, -1, 0)
        return -(attacks * log_softmax(scores(weights, coverage, reward, penalty) + np.log(detection), 1)).sum()

    rows = drawn(TRUTH[model], 0)
    fit = fit_attacker(written(tmp_path, np.random.default_rng(0).permutation(rows)), model)
    periods = rows.reshape(10, 6, 7)
    best = minimize(loss, TRUTH[model], periods)
    assert [*fit.weights.values(), fit.log_likelihood] == pytest.approx([*best.x, -best.fun], abs=1e-4)
    folds = [loss(minimize(loss, best.x, np.delete(periods, out, 0)).x, periods[[out]]) for out in range(10)]
    assert fit.comparison[model].held_out == pytest.approx(-sum(folds), abs=1e-3)


@pytest.mark.parametrize("model", TRUTH)
def test_intervals_hold_the_true_weights(model, tmp_path):
    fits = [fit_attacker(written(tmp_path, drawn(TRUTH[model], seed)), model) for seed in range(200)]
    held = [abs(np.subtract([*fit.weights.values()], TRUTH[model])) < 1.96 * fit.standard_errors for fit in fits]
    assert np.mean(held, axis=0) == pytest.approx(0.95, abs=0.04)


@pytest.mark.parametrize(
    ("penalty", "cause"),
    [
        (lambda reward: 0 * reward - np.arange(10)[:, None], ": penalty_weight cannot .* never differed"),
        (lambda reward: -1 - reward / 3, ": reward_weight and penalty_weight cannot .* in step"),
    ],
)
def test_an_unidentified_weight_is_named_and_can_be_fixed(penalty, cause, tmp_path):
    path = written(tmp_path, drawn(TRUTH["subjective"], 0, 5000, penalty=penalty))
    with pytest.raises(ValueError, match=cause):
        fit_attacker(path)
    fit = fit_attacker(path, fixed={"penalty_weight": 0.3})
    assert list(fit.weights.values()) == pytest.approx(TRUTH["subjective"], rel=0.05)
    assert np.isnan(fit.standard_errors).tolist() == [False, False, True]


def test_separation_by_a_mix_of_columns(tmp_path):
    rows = drawn(np.multiply(TRUTH["subjective"], 1e6), 0, hidden=False)
    with pytest.raises(ValueError, match=r"best mix of low coverage and high attacker_reward.*separation"):
        fit_attacker(written(tmp_path, rows))


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (["1,a,0,0,1,-1,1", "1,b,0,0,2,-1,1"], "no attacks"),
        (["1,a,0,0,1,-1,1", "1,b,0,3,2,-1,1", "1,c,0,1,2,-1,1"], "rationality cannot .* highest .*separation"),
        (["1,a,0.1,2,1,-9,1", "1,b,0.7,3,7,-3,1"], "rationality cannot .* never differed"),
        (["1,a,0,3,1,-1,1", "1,b,0,1,2,-1,1"], "rationality comes out at -1.099"),
        (["1,a,0,1,1,-1,1", "1,a,0,1,1,-1,1"], "row 3.*duplicate: row 2"),
        (["1,a,0,1.5,1,-1,1"], "row 2.*whole number"),
        (["1,a,0,-1,1,-1,1"], "row 2.*whole number"),
        (["1,a,30,1,1,-1,1"], "row 2.*coverage.*0 to 1"),
        (["1,a,0,1,1,-1,0"], "row 2.*detection is 0"),
        (["1,a,0,1,1,-inf,1"], "row 2.*removed"),
        (["1,a,0,1,1,2,1"], "row 2.*penalty-sizes"),
        (["1,a,0,1,1,-1,1", "1,b,0,1,1e300,-1,1"], "row 3.*attacker_reward must be at most 1e.15"),
        (["1,a,0,1,1,-1e20,1"], "row 2.*attacker_penalty must be at most 1e.15"),
        ([",a,0,1,1,-1,1"], "row 2.*period.*empty"),
        (["1,a,0,1,1,-1,1", "1,b,0,perhaps,1,-1,1", "1,c,0,TRUE,1,-1,1"], "row 3.*'perhaps' is not a number"),
    ],
)
def test_bad_records_are_named(rows, cause, tmp_path):
    with pytest.raises(ValueError, match=f"records.csv.*{cause}"):
        fit_attacker(written(tmp_path, rows), "quantal")


def test_rows_that_say_nothing_are_left_out(tmp_path):
    rows = ["1,a,0,1,1,-1,1", "1,b,0,3,2,-1,1", "1,c,0,0,9,-inf,1", "1,d,0,0,9,-1,0", "2,a,0,0,9,-9,1"]
    fit = fit_attacker(written(tmp_path, rows), "quantal")
    assert [fit.attacker.rationality, *fit.standard_errors] == pytest.approx([np.log(3), (4 / 3) ** 0.5])
    assert fit.seen.attacker_reward == (1, 2) and "only one period" in fit.comparison["quantal"].reason


def test_sites_give_payoffs_and_solve_warns_outside_them(tmp_path):
    game = Game([1, 1], [-1, -9], [1, 2], [-1, -1], names=["a", "b"])
    path = written(tmp_path, ["1,b,0,3", "1,a,0,1"], "period,target,coverage,attacks")
    with pytest.raises(ValueError, match="--sites"):
        fit_attacker(path)
    fit = pickle.loads(pickle.dumps(fit_attacker(path, "quantal", sites=game)))
    assert fit.attacker.rationality == pytest.approx(np.log(3))
    with pytest.warns(UserWarning, match="leaves the payoffs"):
        solve(game, L1Budget(5, deter_only=True), attacker=fit.attacker)


def test_a_wrong_sign_is_kept_and_reported(tmp_path):
    with pytest.warns(UserWarning, match="wrong sign: penalty_weight"):
        assert fit_attacker(written(tmp_path, drawn([-4, 0.4, -0.3], 0))).attacker.penalty_weight < 0


def test_the_maximum_is_found_from_afar_and_a_prior_bounds_it():
    choices = Choices(np.array([[0.0], [1.0]]), np.array([1.0, 3.0]), np.array([2]), np.array([0.0, -900.0]))
    assert maximise(choices).weights == pytest.approx([900 + np.log(3)])
    found = maximise(choices._replace(attacks=np.zeros(2)), prior=(np.array([2.0]), np.array([0.5])))
    assert [*found.weights, *found.standard_errors] == pytest.approx([2, 0.5])


def test_the_command_saves_what_it_prints(tmp_path, capsys):
    out, plot = tmp_path / "him.json", tmp_path / "fit.svg"
    assert main(["fit", str(EXAMPLE), "--fix", "penalty_weight=0.3", "--out", str(out), "--plot", str(plot)]) == 0
    assert "Best on periods held out: subjective" in capsys.readouterr().out and "Salt Lick" in plot.read_text("utf-8")
    fit, saved = fit_attacker(EXAMPLE, fixed={"penalty_weight": 0.3}), read_attacker_file(out)
    assert (repr(saved.attacker), saved.seen) == (repr(fit.attacker), fit.seen)
    assert json.loads(out.read_bytes())["standard_errors"]["penalty_weight"] is None
    assert main(["fit", str(EXAMPLE), "--fix", "fine"]) == 1 and "NAME=VALUE" in capsys.readouterr().err
    assert main(["fit", str(EXAMPLE), "--fix", "reward_weight=1e308"]) == 1 and "too large" in capsys.readouterr().err


def test_the_reported_records_with_large_rewards():
    fit = fit_attacker(ROOT / "tests/data/faults/attacks_large_rewards.csv")
    assert list(fit.weights.values()) == pytest.approx([-3.651, 1.143, 0.6538], abs=5e-4)
    assert fit.weights == pytest.approx(fit_attacker(ROOT / "tests/data/faults/attacks_clean.csv").weights)


@pytest.mark.parametrize("offset", [1e6, 1e9, 1e12, 1e14])
@pytest.mark.parametrize("signs", [(1, 0), (0, -1), (1, -1)])
@pytest.mark.parametrize("model", TRUTH)
def test_an_offset_that_a_period_shares_changes_no_weight(model, signs, offset, tmp_path):
    rows = drawn(TRUTH[model], 0)
    rows[:, 4:6] = rows[:, 4:6].round()
    if model != "subjective":  # he ignores an offset only where the targets are guarded alike
        rows[:, 2] = 0.5
    expected = fit_attacker(written(tmp_path, rows), model)
    rows[:, 4:6] += np.outer(1 + rows[:, 0] % 2, signs) * offset
    fit = fit_attacker(written(tmp_path, rows), model)
    assert fit.weights == pytest.approx(expected.weights)
    assert fit.standard_errors == pytest.approx(expected.standard_errors)


def test_fines_that_differ_only_by_rounding_identify_nothing(tmp_path):
    rows = drawn(TRUTH["subjective"], 0, penalty=lambda reward: -np.where(reward > 5, 0.1 + 0.2, 0.3))
    with pytest.raises(ValueError, match=r"penalty_weight cannot .* never differed"):
        fit_attacker(written(tmp_path, rows))


def test_an_absurd_payoff_among_the_sites_is_refused(tmp_path):
    path = written(tmp_path, ["1,0,0,3", "1,1,0,1"], "period,target,coverage,attacks")
    with pytest.raises(ValueError, match=r"row 3.*among the sites, attacker_reward must be at most 1e\+15"):
        fit_attacker(path, sites=Game([1, 1], [-1, -1], [1, 1e300], [-1, -1]))


def loss(weights, rows):
    """Minus the log-likelihood of ten periods of six targets."""
    _, _, coverage, attacks, reward, penalty, detection = rows.reshape(10, 6, 7).transpose(2, 0, 1)
    return -(attacks * log_softmax(scores(weights, coverage, reward, penalty) + np.log(detection), 1)).sum()


def curvature(function, at, step=1e-4):
    moves = np.eye(len(at)) * step
    signs = [(1, 1), (-1, -1), (1, -1), (-1, 1)]
    return [[sum(s * t * function(at + s * a + t * b) for s, t in signs) / 4 / step**2 for a in moves] for b in moves]


def weights_of(mixture):
    return np.array([[getattr(each, name) for name in each._weighs] for each in mixture.attackers])


def test_a_flat_fine_offers_the_deterrable_attacker_who_fits(tmp_path):
    path = written(tmp_path, drawn(TRUTH["deterrable"], 0, 5000, penalty=lambda reward: 0 * reward - 6))
    with pytest.raises(ValueError, match=r"penalty_weight cannot .*--model deterrable"):
        fit_attacker(path)
    assert list(fit_attacker(path, "deterrable").weights.values()) == pytest.approx(TRUTH["deterrable"], rel=0.05)


def test_a_fixed_weight_is_not_held_in_another_model_that_shares_its_name():
    held = fit_attacker(EXAMPLE, fixed={"penalty_weight": 0})
    assert held.comparison["deterrable"].fitted == pytest.approx(fit_attacker(EXAMPLE, "deterrable").log_likelihood)
    assert held.comparison["subjective"].fitted == pytest.approx(held.log_likelihood)


def test_the_covariance_is_the_inverse_of_the_curvature(tmp_path):
    rows = drawn(TRUTH["subjective"], 0)
    fit = fit_attacker(written(tmp_path, rows))
    expected = np.linalg.inv(curvature(lambda at: loss(at, rows), np.array([*fit.weights.values()])))
    assert fit.covariance == pytest.approx(expected, rel=1e-3)
    held = fit_attacker(written(tmp_path, rows), fixed={"reward_weight": 0.4})
    assert not held.covariance[1].any() and set(weights_of(held.plausible(5, 0))[:, 1]) == {0.4}


@pytest.mark.filterwarnings("ignore:penalty_weight stops at 0")
@pytest.mark.parametrize("truth", [[-4, 0.4, 0.3], [-4, 0.4, -0.3]])
def test_a_prior_gives_the_top_of_the_posterior_among_the_usual_signs(truth, tmp_path):
    rows, prior = drawn(truth, 0, 8), {"coverage_weight": (-2, 1), "reward_weight": (1, 2), "penalty_weight": (0, 0.5)}
    means, deviations = np.transpose([*prior.values()])
    best = minimize(
        lambda at: loss(at, rows) + (((at - means) / deviations) ** 2).sum() / 2,
        means,
        bounds=[(None, 0), (0, None), (0, None)],
        tol=1e-13,
    )
    fit = fit_attacker(written(tmp_path, rows), prior=prior)
    assert list(fit.weights.values()) == pytest.approx(best.x, abs=1e-4) and (truth[2] > 0) == (best.x[2] > 0)


@pytest.mark.filterwarnings("ignore:.* stops at 0")
@pytest.mark.parametrize("model", TRUTH)
@pytest.mark.parametrize("attacks", [(0, 1), (1, 0), (30, 1)])
def test_thin_records_give_a_wide_answer_in_any_unit(model, attacks, tmp_path):
    def fitted(unit):
        rows = [(1, "a", 0.5, attacks[0], unit, -unit, 1), (1, "b", 0.2, attacks[1], 2 * unit, -unit, 1)]
        return fit_attacker(written(tmp_path, rows), model, prior="wide")

    small, large = fitted(1), fitted(1000)
    units = [1 if name == "coverage_weight" else 1000 for name in small.weights]
    assert weights_of(large.plausible(20, 0)) * units == pytest.approx(weights_of(small.plausible(20, 0)), abs=1e-5)
    assert all(score.fitted is not None for score in small.comparison.values())
    assert (weights_of(small.plausible(200, 0)) * np.where(np.equal(units, 1), -1, 1) >= 0).all()


@pytest.mark.parametrize(
    ("prior", "cause"),
    [
        ("narrow", "must be 'wide'"),
        ({"fine": (0, 1)}, "unknown weight"),
        ({"reward_weight": 1}, "a mean and a standard deviation"),
        ({"reward_weight": (1, 0)}, "standard deviation of reward_weight must be .* > 0"),
        ({"reward_weight": (1e200, 1)}, "under 1e30"),
        ({"penalty_weight": (1, 1)}, "both be fixed and"),
        ({"effort_power": (1, 1)}, "needs a column effort_km"),
    ],
)
def test_a_bad_prior_is_named(prior, cause):
    with pytest.raises(ValueError, match=cause):
        fit_attacker(EXAMPLE, prior=prior, fixed={"penalty_weight": 0.3})


def test_plausible_attackers_follow_the_normal_distribution_given_the_usual_signs():
    mean, covariance = [0.2, 0.5, -0.1], [[1, 0.3, -0.2], [0.3, 0.25, 0], [-0.2, 0, 0.09]]
    weights = dict(zip(["coverage_weight", "reward_weight", "penalty_weight"], mean, strict=True))
    ours = np.vstack([weights_of(plausible_attackers("subjective", weights, covariance, 200, s)) for s in range(15)])
    kept = np.random.default_rng(0).multivariate_normal(mean, covariance, 200_000)
    kept = kept[(kept * [-1, 1, 1] >= 0).all(axis=1)]
    assert ours.mean(axis=0) == pytest.approx(kept.mean(axis=0), rel=0.05)
    assert ours.std(axis=0) == pytest.approx(kept.std(axis=0), rel=0.06)
    far = weights_of(plausible_attackers("quantal", {"rationality": -50}, [[1]], 200, 0))
    assert far.mean() == pytest.approx(truncnorm.mean(50, np.inf, loc=-50), rel=0.2)


@pytest.mark.parametrize(
    ("covariance", "count", "cause"),
    [
        (np.eye(2), 0, "count must be"),
        (np.eye(2), 201, "the limit is 200"),
        (np.eye(3), 5, "2 by 2"),
        ([[1, 2], [2, 1]], 5, "positive definite"),
        ([[1, 0], [0, 0]], 5, "penalty_weight is -1, but must be >= 0"),
    ],
)
def test_attackers_that_cannot_be_drawn_are_refused(covariance, count, cause):
    with pytest.raises(ValueError, match=cause):
        plausible_attackers("deterrable", {"reward_weight": 1, "penalty_weight": -1}, covariance, count, 0)


def test_the_command_takes_a_prior_and_records_it(capsys):
    assert main(["fit", str(EXAMPLE), "--prior", "penalty-weight=0.9,1e-4", "--json"]) == 0
    saved = json.loads(capsys.readouterr().out)
    assert saved["attacker"]["penalty_weight"] == pytest.approx(0.9, abs=1e-3) and len(saved["prior"]) == 3
    assert np.sqrt(np.diagonal(saved["covariance"])) == pytest.approx(list(saved["standard_errors"].values()))
    assert main(["fit", str(EXAMPLE), "--prior", "wide"]) == 0 and "rest on a prior" in capsys.readouterr().out
    assert main(["fit", str(EXAMPLE), "--prior", "reward_weight=1"]) == 1 and "MEAN,SD" in capsys.readouterr().err


def test_the_effort_stands_in_for_the_detection(tmp_path, caplog):
    rows, header = drawn(TRUTH["subjective"], 0, 200), HEADER.replace("detection", "effort_km")
    known = fit_attacker(written(tmp_path, rows))
    rows[:, 6] = 7 * rows[:, 6] ** 2
    path = written(tmp_path, [*rows, "0.0,unwalked,0,2,1,-1,0"], header)
    assert fit_attacker(path, fixed={"effort_power": 0.5}).weights == pytest.approx(known.weights)
    assert "2 attacks in rows whose effort_km is 0" in caplog.text

    def total(at):
        return loss(at[:3], np.column_stack([rows[:, :6], rows[:, 6] ** at[3]]))

    fit, best = fit_attacker(path), minimize(total, [-4, 0.4, 0.3, 0.5], tol=1e-10).x
    assert fit.columns()["estimate"] == pytest.approx(best, abs=1e-3)
    assert fit.covariance == pytest.approx(np.linalg.inv(curvature(total, best))[:3, :3], rel=1e-2)
    rows[:, 6] = 1 + rows[:, 0]
    assert fit_attacker(written(tmp_path, rows, header)).effort_power is None


@pytest.mark.parametrize("words", [("TRUE", "FALSE"), ("yes", "no"), ("Vrai", "0"), ("Oui", "non")])
def test_attacks_may_be_true_or_false(words, tmp_path):
    text = (DATA / "faults" / "attacks_true_false.csv").read_text().replace("TRUE", words[0]).replace("FALSE", words[1])
    expected = fit_attacker(DATA / "faults" / "attacks_clean.csv").weights
    assert fit_attacker(io.StringIO(text)).weights == expected


@pytest.mark.parametrize("labels", ["Total,", ",TOTAL", "1,Subtotal", "Grand total,all", "1 Total,", ","])
def test_a_totals_row_is_skipped_aloud(labels, tmp_path, caplog):
    fit = fit_attacker(written(tmp_path, ["1,a,0,1,1,-1,1", "1,b,0,3,2,-1,1", f"{labels},,4,,,"]), "quantal")
    assert fit.attacker.rationality == pytest.approx(np.log(3)) and "skipped 1 row of totals: 4" in caplog.text


@pytest.mark.parametrize("model", TRUTH)
def test_a_catch_rate_in_the_records_or_the_sites_multiplies_the_coverage(model, tmp_path):
    rows, rates = drawn(TRUTH[model], 0), np.linspace(0.85, 1, 6)
    right = fit_attacker(written(tmp_path, rows), model).weights
    rows[:, 2] /= (column := np.tile(rates, 10))
    sites = Game([0] * 6, [0] * 6, [1] * 6, [0] * 6, names=list(map(str, np.arange(6.0))), catch_rate=rates)
    assert fit_attacker(written(tmp_path, rows), model, sites=sites).weights == pytest.approx(right)
    with_column = written(tmp_path, np.column_stack([rows, column]), f"{HEADER},catch_rate")
    assert fit_attacker(with_column, model).weights == pytest.approx(right)


def test_a_fit_that_is_given_as_the_attacker_says_what_to_give():
    fit = fit_attacker(DATA / "faults" / "attacks_clean.csv")
    with pytest.raises(ValueError, match=r"give fit\.attacker"):
        solve(Game([1], [-1], [1], [-1]), L1Budget(1), attacker=fit)
