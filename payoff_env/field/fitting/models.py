"""The attackers that can be fitted, as conditional logits, and in words why records may not identify one."""

from collections.abc import Collection, Mapping

import numpy as np

from payoff_env.field.fitting.identification import Obstacle, obstacle
from payoff_env.field.fitting.likelihood import Choices, Estimate, maximise
from payoff_env.field.fitting.records import Records
from payoff_env.play.kinds import LOGITS, parameters
from payoff_env.play.memoryless import LogitAttacker
from payoff_env.text import rounded
from solvers.attackers import Logit, appeal
from solvers.support.compiled import kernel
from solvers.support.tolerances import TIE
from solvers.support.validation import Floats

WEIGHTS = {model: parameters(model) for model in LOGITS}
"""The names of each model's weights, in the order of its arguments."""
EFFORT_POWER = "effort_power"
"""The chance of a find is proportional to the distance walked, to this power. It is fitted as one more weight."""

Prior = dict[str, tuple[float, float]]
"""The mean and the standard deviation of each weight."""

ROUNDING = 4 * np.finfo(float).eps
"""Features that differ by less than this share of their size are equal."""
MAX_SCORE = 1e15
"""Past this, rounding hides what the other weights add."""


def attacker_with(model: str, weights: Mapping[str, float]) -> LogitAttacker:
    """An attacker of this model. Weights that are not given are 0."""
    return LOGITS[model](*(weights.get(name, 0.0) for name in WEIGHTS[model]))


def usual_signs(model: str) -> Floats:
    """The sign that solvers need of each weight: guards put him off, and higher payoffs draw him."""
    return np.array([-1.0 if name == "coverage_weight" else 1.0 for name in WEIGHTS[model]])


def unknowns(records: Records, model: str, fixed: Collection[str] = ()) -> list[str]:
    """The names of what is to be estimated: the model's weights, then the power of the effort if that matters."""
    names = [*WEIGHTS[model], *[EFFORT_POWER] * (records.effort_km is not None)]
    return [name for name in names if name not in fixed]


def features(model: str, reward: Floats, penalty: Floats, coverage: Floats) -> Floats:
    """What a unit of each weight adds to each row's score, by the attacker's own choice rule."""
    units = (attacker_with(model, {name: 1.0})._logit() for name in WEIGHTS[model])
    return np.column_stack([_scores(logit, reward, penalty, coverage) for logit in units])


def choices_of(records: Records, model: str, fixed: Mapping[str, float]) -> Choices:
    """The records, with a feature for each weight that is not `fixed`."""
    payoffs = records.attacker_reward, records.attacker_penalty
    whole = Choices(features(model, *payoffs, records.coverage), records.attacks, records.sizes, records.detection)
    firsts = whole.starts.repeat(whole.sizes)
    gaps = whole.features - whole.features[firsts]
    # Payoffs are taken as they are written, however large an offset they share. A coverage is computed: an
    # equilibrium leaves utilities equal but for its tolerance, which is large beside them where they are near 0.
    by_coverage = whole.features != features(model, *payoffs, records.coverage[firsts])
    size = np.maximum(np.abs(whole.features), np.abs(features(model, *payoffs, 0 * records.coverage)))
    gaps[np.abs(gaps) <= np.where(by_coverage, TIE, ROUNDING) * size] = 0
    if records.effort_km is not None:
        gaps = np.column_stack([gaps, np.log(records.effort_km) - np.log(records.effort_km[firsts])])
    names = unknowns(records, model)
    with np.errstate(over="ignore", invalid="ignore"):
        offsets = np.log(records.detection) + gaps @ [fixed.get(name, 0.0) for name in names]
    if not (np.abs(offsets) < MAX_SCORE).all():
        raise ValueError(f"{' or '.join(fixed)} is fixed at too large a value for these payoffs")
    return whole._replace(features=gaps[:, [name not in fixed for name in names]], offsets=offsets)


def estimate(choices: Choices, model: str, names: list[str], prior: Prior | None = None) -> Estimate:
    """The weights with these `names`. Without a `prior`, raises `ValueError` with those that have none, and why."""
    if prior is not None and names:
        signs = dict(zip(WEIGHTS[model], usual_signs(model), strict=True))
        means, deviations = np.transpose([prior[name] for name in names])
        return maximise(choices, prior=(means, deviations), signs=np.array([signs.get(name, 0) for name in names]))
    if found := obstacle(choices):
        raise ValueError(_explained(found, model, names))
    return maximise(choices)


def require_rational(free: Estimate, names: list[str]) -> None:
    """Refuse a rationality below 0, which no `Quantal` has."""
    if names[:1] == ["rationality"] and free.weights[0] < 0:
        raise ValueError(
            f"rationality comes out at {rounded(free.weights[0])} (standard error {rounded(free.standard_errors[0])}), "
            "but must be >= 0: attacks leaned to targets of lower expected utility"
        )


@kernel
def _scores(logit: Logit, reward: Floats, penalty: Floats, coverage: Floats) -> Floats:
    scores = np.empty(coverage.size)
    for row in range(coverage.size):
        scores[row] = logit.sharpness * appeal(logit, reward[row], penalty[row], coverage[row])
    return scores


def _explained(found: Obstacle, model: str, names: list[str]) -> str:
    weighs = LOGITS[model]._weighs | {EFFORT_POWER: "effort_km"}
    ways = {name: way for name, way in zip(names, found.direction, strict=True) if way}
    columns = " and ".join(weighs[name] for name in ways)
    ends = [f"{'high' if way > 0 else 'low'}{{0}} {weighs[name]}" for name, way in ways.items()]
    endless = "so ever larger weights fit ever better (separation)"
    causes = {
        "constant": f"{columns} never differed between the targets of a period with attacks",
        "collinear": f"{columns} moved in step within every period with attacks, so their effects cannot be told apart",
        "extreme": f"every attack fell on its period's {' and '.join(ends).format('est')}, {endless}",
        "separated": f"every attack fell on its period's best mix of {' and '.join(ends).format('')}, {endless}",
    }
    return f"{' and '.join(ways)} cannot be estimated: {causes[found.cause]}"
