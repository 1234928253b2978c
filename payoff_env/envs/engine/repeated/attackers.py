"""Attackers as records, so that one kernel can play a batch of them.

Any kind whose `choice_rule` is a logit needs nothing here. An attacker whom the kernels do not know plays in Python.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.random import Generator

from payoff_env.envs.engine.state import LOGIT_FIELD, logit_in
from payoff_env.families.packing import PayoffRows
from payoff_env.families.populations import POPULATIONS, draw_logits, largest_rewards, logit_columns
from payoff_env.families.sampling import Sampler
from payoff_env.play import Attacker, Bandit, BestResponse, Learning
from payoff_env.play.bandit import bandit_chances, scaled_payoff
from payoff_env.play.kinds import BEST_RESPONSE_LIMIT, arguments_of, attacker_of
from payoff_env.play.learning import learner_logit, learner_weights
from payoff_env.play.memoryless import pick
from solvers.attackers import TIE_RULES, BestChoice, LogitChoice, logit_weights
from solvers.game import Payoffs
from solvers.logit.fixed import score_line
from solvers.strategy import MAX_ROUNDS, Flags
from solvers.support.compiled import Record, Records, kernel
from solvers.support.ordering import Indices
from solvers.support.validation import Floats
from solvers.ties import respond

BEST, LOGIT, LEARNING, BANDIT, IN_PYTHON = range(5)
"""The ways in which an attacker is played."""
WORST, RANDOM = TIE_RULES.index("worst"), TIE_RULES.index("random")

ATTACKER = np.dtype(
    [
        ("way", "i8"),
        ("ties", "i8"),  # a place in `TIE_RULES`
        LOGIT_FIELD,  # how he answers the coverage or, if he is `LEARNING`, his estimate of it
        ("memory", "i8"),  # 0 if it has no end
        ("rate", "f8"),
        ("exploration", "f8"),
    ]
)

NEARLY_BEST = 60
"""The rationality, times the largest reward, of a `Quantal` who is close to a best response."""


def draw_attackers(population: str, rng: Generator, games: PayoffRows) -> Records:
    """One attacker for each game. The docstring of `RepeatedAttack-v1` gives the recipe."""
    others, learners, bandits = np.zeros((3, games.resources.size), ATTACKER)
    others["logit"], sampler = draw_logits(population, rng, games), Sampler(rng, others.size)
    others["way"] = np.where(logit_columns(others["logit"]).sharpness < np.inf, LOGIT, BEST)

    learners["way"], learners["logit"] = LEARNING, learner_logit(Learning())
    logit_columns(learners["logit"]).sharpness[:] = sampler.log_uniform(4, 60) / largest_rewards(games)
    learners["memory"] = sampler.log_uniform(2, 40).round() * sampler.chance(0.75)
    bandits["way"], bandits["rate"] = BANDIT, sampler.log_uniform(0.03, 0.3)
    bandits["exploration"] = sampler.uniform(0.05, 0.3)
    learners = np.where(sampler.chance(1 / 3), bandits, learners)
    return np.where(sampler.chance(POPULATIONS[population].learners), learners, others)


def pack_attackers(attackers: Sequence[Attacker]) -> Records:
    """One record an attacker."""
    records = np.zeros(len(attackers), ATTACKER)
    for record, attacker in zip(records, attackers, strict=True):
        for field, value in _fields(attacker).items():
            record[field] = value
    return records


def _fields(attacker: Attacker) -> dict[str, Any]:
    """Types must match exactly, because a subclass may play in a way of its own."""
    rule = getattr(attacker, "choice_rule", None)
    if type(rule) is LogitChoice:
        return {"way": LOGIT, "logit": rule.logit}
    if type(rule) is BestChoice:
        return {"way": BEST, "ties": TIE_RULES.index(rule.ties), "logit": BEST_RESPONSE_LIMIT}
    if type(attacker) is Learning:
        return {"way": LEARNING, "memory": min(attacker.memory or 0, MAX_ROUNDS), "logit": learner_logit(attacker)}
    return {"way": BANDIT, **arguments_of(attacker)} if type(attacker) is Bandit else {"way": IN_PYTHON}


def unpack_attacker(record: Record) -> Attacker:
    """A new attacker like the one in `record`, who is not `IN_PYTHON`."""
    if record["way"] == LEARNING:
        rationality = logit_columns(record["logit"]).sharpness
        return Learning(record["memory"] or None, rationality if rationality < np.inf else None)
    if record["way"] == BANDIT:
        return Bandit(record["rate"], record["exploration"])
    return attacker_of(record["logit"]) if record["way"] == LOGIT else BestResponse(TIE_RULES[record["ties"]])


class Attackers:
    """The attackers of some series on `games`, and what they remember. Arguments have an entry for every series."""

    def __init__(self, games: PayoffRows, rounds: int) -> None:
        size, n_targets = games.attacker_reward.shape
        self.records, self._games, self._rounds = np.zeros(size, ATTACKER), games, rounds
        self._guarded, self._tallies = np.zeros((size, n_targets), np.int64), np.zeros((size, n_targets))
        self._remembered = np.zeros((size, 1, n_targets), np.bool_)  # rings, as long as the longest memory so far

    @property
    def see_coverage(self) -> Flags:
        """Which of them are known to answer the coverage of the round, and nothing else."""
        return (self.records["way"] == BEST) | (self.records["way"] == LOGIT)

    def start(self, slots: Indices, records: Records) -> None:
        """Put these attackers in `slots`, with nothing learned."""
        self.records[slots], self._guarded[slots], self._tallies[slots] = records, 0, 0
        longest = records["memory"].max(where=records["memory"] < self._rounds, initial=0)
        if (more := longest - self._remembered.shape[1]) > 0:
            self._remembered = np.pad(self._remembered, ((0, 0), (0, more), (0, 0)))

    def chances(self, slots: Indices, played: Indices, coverage: Floats) -> Floats:
        """Each target's probability of attack, in the rows `slots`."""
        chances = np.zeros(coverage.shape)
        _fill_chances(self.records, self._guarded, self._tallies, self._games, slots, played, coverage, chances)
        return chances

    def score_lines(self, chances: Floats) -> Floats:
        """a and s, such that the coming attack has odds exp(a − s·coverage). `NEARLY_BEST` stands in for the best.

        Those who do not see the coverage attack by their `chances`.
        """
        records, is_best = self.records.copy(), self.records["way"] == BEST
        logit_columns(records["logit"]).sharpness[is_best] = (NEARLY_BEST / largest_rewards(self._games))[is_best]
        with np.errstate(divide="ignore"):
            lines = np.stack([np.log(chances), np.zeros(chances.shape)])
        _fill_score_lines(records, self._games, self.see_coverage.nonzero()[0], lines)
        return lines

    def learn(self, slots: Indices, played: Indices, chances: Floats, patrols: Flags, attacked: Indices) -> None:
        """Show those in `slots` the last of the rounds that they have `played`."""
        state = self.records, self._guarded, self._tallies, self._remembered
        _learn(*state, self._games, slots, played, chances, patrols, attacked)


@kernel
def game_at(games: PayoffRows, slot: int) -> Payoffs:
    """One of `games`, as the solvers' kernels take it."""
    reward, penalty = games.attacker_reward[slot], games.attacker_penalty[slot]
    return Payoffs(games.defender_reward[slot], games.defender_penalty[slot], reward, penalty, games.resources[slot])


@kernel
def draw_attacks(chances: Floats, draws: Floats) -> Indices:
    """One target a row."""
    attacked = np.empty(draws.size, np.int64)
    for slot in range(draws.size):
        attacked[slot] = pick(chances[slot], draws[slot])
    return attacked


@kernel
def _fill_chances(
    records: Records,
    guarded: Indices,
    tallies: Floats,
    games: PayoffRows,
    slots: Indices,
    played: Indices,
    coverage: Floats,
    chances: Floats,
) -> None:
    for slot in slots:
        attacker, reward, penalty = records[slot], games.attacker_reward[slot], games.attacker_penalty[slot]
        if attacker.way == BEST:
            weights = _best_weights(game_at(games, slot), coverage[slot], attacker.ties)
        elif attacker.way == LOGIT:
            weights = logit_weights(logit_in(attacker), reward, penalty, coverage[slot])
        elif attacker.way == LEARNING:
            seen = min(played[slot], attacker.memory) if attacker.memory else played[slot]
            weights = learner_weights(reward, penalty, games.resources[slot], logit_in(attacker), guarded[slot], seen)
        elif attacker.way == BANDIT:
            weights = bandit_chances(penalty, tallies[slot], attacker.rate, attacker.exploration)
        else:
            continue
        total = 0.0
        for target in range(weights.size):
            total += weights[target]
        for target in range(weights.size):
            chances[slot, target] = weights[target] / total


@kernel
def _best_weights(game: Payoffs, coverage: Floats, ties: int) -> Floats:
    if ties == WORST:  # the favourite of a defender whose payoffs have the other sign
        reward, penalty = game.attacker_reward, game.attacker_penalty
        game = Payoffs(-game.defender_reward, -game.defender_penalty, reward, penalty, game.resources)
    attacked, tied, _, _ = respond(game, coverage)
    weights = np.empty(coverage.size)
    for target in range(coverage.size):
        weights[target] = tied[target] if ties == RANDOM else target == attacked
    return weights


@kernel
def _fill_score_lines(records: Records, games: PayoffRows, slots: Indices, lines: Floats) -> None:
    for slot in slots:
        logit = logit_in(records[slot])
        for target in range(lines.shape[2]):
            reward, penalty = games.attacker_reward[slot, target], games.attacker_penalty[slot, target]
            lines[0, slot, target], lines[1, slot, target] = score_line(logit, (0.0, 0.0), reward, penalty)


@kernel
def _learn(
    records: Records,
    guarded: Indices,
    tallies: Floats,
    remembered: Flags,
    games: PayoffRows,
    slots: Indices,
    played: Indices,
    chances: Floats,
    patrols: Flags,
    attacked: Indices,
) -> None:
    for slot in slots:
        way, memory, hit = records[slot].way, records[slot].memory, attacked[slot]
        if way == BANDIT:
            payoff = scaled_payoff(games.attacker_reward[slot], games.attacker_penalty[slot], hit, patrols[slot, hit])
            tallies[slot, hit] += payoff / chances[slot, hit]
        elif way == LEARNING:
            for target in range(patrols.shape[1]):
                guarded[slot, target] += patrols[slot, target]
            if 0 < memory <= remembered.shape[1]:  # a longer one outlasts the series
                oldest = (played[slot] - 1) % memory
                for target in range(patrols.shape[1]):
                    guarded[slot, target] -= remembered[slot, oldest, target] and played[slot] > memory
                    remembered[slot, oldest, target] = patrols[slot, target]
