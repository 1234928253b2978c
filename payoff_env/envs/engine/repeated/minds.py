"""The built-in attackers as records, so that one kernel can play a batch of them, and their populations."""

import numpy as np
from numpy.random import Generator

from payoff_env.families.dice import Dice
from payoff_env.families.populations import draw_logits, largest_rewards
from payoff_env.play import Attacker, Bandit, BestResponse, Learning
from payoff_env.play.bandit import bandit_chances, scaled_payoff
from payoff_env.play.kinds import BEST_RESPONSE_LIMIT, attacker_of
from payoff_env.play.learning import learner_weights
from payoff_env.play.memoryless import pick
from payoff_env.play.patrols import MAX_ROUNDS, Flags, Integers
from solvers.attackers import TIE_RULES, BestChoice, Logit, LogitChoice, logit_weights
from solvers.game import Payoffs
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats
from solvers.ties import attack_set, defender_utility

TIES_TO_DEFENDER, TIES_AGAINST_HER, TIES_AT_RANDOM, LOGIT, LEARNING, BANDIT, OUTSIDE = range(7)
"""The kinds. The first three follow `TIE_RULES`, and the attacks of the last come from Python."""

MIND = np.dtype(
    [
        ("kind", np.int64),
        ("memory", np.int64),
        ("exploration", np.float64),
        *((name, np.float64) for name in Logit._fields),
    ]
)
"""`sharpness` also holds a learner's rationality and a bandit's rate. A `memory` of 0 has no end."""

SHARE_OF_LEARNERS = {"logit": 0.0, "learners": 1.0, "any": 0.4}
POPULATIONS = tuple(SHARE_OF_LEARNERS)


def draw_minds(population: str, rng: Generator, payoffs: Floats) -> Records:
    """One attacker for each game of `Games.payoffs`. The docstring of `RepeatedAttack-v1` gives the recipe."""
    count, dice = len(payoffs), Dice(rng, len(payoffs))
    minds = np.zeros(count, MIND)
    logits = draw_logits("logit" if population == "logit" else "any", rng, payoffs)
    for name, column in zip(Logit._fields, logits.T, strict=True):
        minds[name] = column
    minds["kind"] = np.where(minds["sharpness"] < np.inf, LOGIT, TIES_TO_DEFENDER)

    learners, bandits = minds.copy(), minds.copy()
    learners["kind"], learners["sharpness"] = LEARNING, dice.log_uniform(4, 60) / largest_rewards(payoffs)
    learners["memory"] = dice.log_uniform(2, 40).round() * dice.chance(0.75)
    bandits["kind"], bandits["sharpness"] = BANDIT, dice.log_uniform(0.03, 0.3)
    bandits["exploration"] = dice.uniform(0.05, 0.3)
    learners = np.where(dice.chance(1 / 3), bandits, learners)
    return np.where(dice.chance(SHARE_OF_LEARNERS[population]), learners, minds)


def mind_of(attacker: Attacker) -> tuple[float, ...]:
    """The fields of `MIND`. A subclass that plays in a way of its own is `OUTSIDE`."""
    rule = getattr(attacker, "choice_rule", None)
    if type(rule) is LogitChoice:
        return LOGIT, 0, 0, *rule.logit
    if type(rule) is BestChoice:
        return TIE_RULES.index(rule.ties), 0, 0, *BEST_RESPONSE_LIMIT
    if type(attacker) is Learning:
        rationality = np.inf if attacker.rationality is None else attacker.rationality
        return LEARNING, min(attacker.memory or 0, MAX_ROUNDS), 0, *BEST_RESPONSE_LIMIT._replace(sharpness=rationality)
    if type(attacker) is Bandit:
        return BANDIT, 0, attacker.exploration, *BEST_RESPONSE_LIMIT._replace(sharpness=attacker.rate)
    return OUTSIDE, 0, 0, *BEST_RESPONSE_LIMIT


def attacker_with(mind: Record) -> Attacker:
    """A new attacker like the one whom `mind` stands for, who is not `OUTSIDE`."""
    kind, memory, exploration, *logit = mind.item()
    if kind == LEARNING:
        return Learning(memory or None, logit[0] if logit[0] < np.inf else None)
    if kind == BANDIT:
        return Bandit(logit[0], exploration)
    return attacker_of(np.array(logit)) if kind == LOGIT else BestResponse(TIE_RULES[kind])


class Minds:
    """The attackers of `size` series, and what they remember."""

    def __init__(self, size: int, n_targets: int, rounds: int) -> None:
        self.records, self._rounds = np.zeros(size, MIND), rounds
        self._guarded, self._tallies = np.zeros((size, n_targets), np.int64), np.zeros((size, n_targets))
        self._remembered = np.zeros((size, 1, n_targets), np.bool_)  # rings, as long as the longest memory so far

    @property
    def learns(self) -> Flags:
        """Which of them do not see the coverage."""
        return np.isin(self.records["kind"], (LEARNING, BANDIT))

    def start(self, slots: Indices, minds: Records) -> None:
        """Put these attackers in `slots`, with nothing learned."""
        self.records[slots], self._guarded[slots], self._tallies[slots] = minds, 0, 0
        longest = minds["memory"].max(where=minds["memory"] < self._rounds, initial=0)
        if (more := longest - self._remembered.shape[1]) > 0:
            self._remembered = np.pad(self._remembered, ((0, 0), (0, more), (0, 0)))

    def chances(self, slots: Indices, payoffs: Floats, guards: Floats, played: Integers, coverage: Floats) -> Floats:
        """Each target's probability of attack, in the rows `slots`. The other arguments have a row for every series."""
        chances = np.zeros(coverage.shape)
        _fill_chances(self.records, self._guarded, self._tallies, slots, payoffs, guards, played, coverage, chances)
        return chances

    def learn(
        self, slots: Indices, payoffs: Floats, played: Integers, chances: Floats, patrols: Flags, attacked: Integers
    ) -> None:
        """Show them the round that follows `played` others."""
        state = self.records, self._guarded, self._tallies, self._remembered
        _learn(*state, slots, payoffs, played, chances, patrols, attacked)


@kernel
def draw_attacks(chances: Floats, draws: Floats) -> Integers:
    """One target a row."""
    attacked = np.empty(draws.size, np.int64)
    for slot in range(draws.size):
        attacked[slot] = pick(chances[slot], draws[slot])
    return attacked


@kernel
def _fill_chances(
    minds: Records,
    guarded: Integers,
    tallies: Floats,
    slots: Indices,
    payoffs: Floats,
    guards: Floats,
    played: Integers,
    coverage: Floats,
    chances: Floats,
) -> None:
    for slot in slots:
        mind, reward, penalty = minds[slot], payoffs[slot, 2], payoffs[slot, 3]
        if mind.kind == OUTSIDE:
            continue
        if mind.kind == LOGIT:
            logit = Logit(
                mind.sharpness, mind.coverage_weight, mind.reward_weight, mind.penalty_weight, mind.expectation
            )
            weights = logit_weights(logit, reward, penalty, coverage[slot])
        elif mind.kind == LEARNING:
            seen = min(played[slot], mind.memory) if mind.memory else played[slot]
            weights = learner_weights(reward, penalty, guards[slot], mind.sharpness, guarded[slot], seen)
        elif mind.kind == BANDIT:
            weights = bandit_chances(penalty, tallies[slot], mind.sharpness, mind.exploration)
        else:
            game = Payoffs(payoffs[slot, 0], payoffs[slot, 1], reward, penalty, guards[slot])
            weights = _best_weights(game, coverage[slot], mind.kind)
        total = 0.0
        for target in range(weights.size):
            total += weights[target]
        for target in range(weights.size):
            chances[slot, target] = weights[target] / total


@kernel
def _best_weights(game: Payoffs, coverage: Floats, kind: int) -> Floats:
    tied, weights = attack_set(game.attacker_reward, game.attacker_penalty, coverage), np.zeros(coverage.size)
    chosen, highest = 0, -np.inf
    for target in range(tied.size):
        liking = defender_utility(game, target, coverage[target]) * (1 if kind == TIES_TO_DEFENDER else -1)
        if tied[target] and liking > highest:
            chosen, highest = target, liking
        weights[target] = tied[target] and kind == TIES_AT_RANDOM
    weights[chosen] = 1
    return weights


@kernel
def _learn(
    minds: Records,
    guarded: Integers,
    tallies: Floats,
    remembered: Flags,
    slots: Indices,
    payoffs: Floats,
    played: Integers,
    chances: Floats,
    patrols: Flags,
    attacked: Integers,
) -> None:
    for slot in slots:
        kind, memory, hit = minds[slot].kind, minds[slot].memory, attacked[slot]
        if kind == BANDIT:
            payoff = scaled_payoff(payoffs[slot, 2], payoffs[slot, 3], hit, patrols[slot, hit])
            tallies[slot, hit] += payoff / chances[slot, hit]
        elif kind == LEARNING:
            for target in range(patrols.shape[1]):
                guarded[slot, target] += patrols[slot, target]
            if 0 < memory <= remembered.shape[1]:  # a longer one outlasts the series
                oldest = played[slot] % memory
                for target in range(patrols.shape[1]):
                    guarded[slot, target] -= remembered[slot, oldest, target] and played[slot] >= memory
                    remembered[slot, oldest, target] = patrols[slot, target]
