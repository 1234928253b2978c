"""The shipped policies' share of the possible gain, on games drawn afresh and on tables that they never saw."""

import argparse
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from agents.learning.checkpoint import load_checkpoint
from agents.learning.designer import SHIPPED, policy_designer, roll_out
from agents.learning.tasks import Draw
from payoff_env import Budget, Game, L1Budget, Quantal, draw_game, equilibrium, read_budget, read_game, solve
from payoff_env.families import NORMS, PLAIN_FAMILIES
from payoff_env.families.populations import draw_attacker

KINDS = [(family, (10, 50)) for family in PLAIN_FAMILIES] + [("mixed", (20, 100)), ("logit", (20, 100))]
PARK = Path(__file__).parents[1] / "examples" / "park.csv"


def near_twins(rng: np.random.Generator, n: int) -> tuple[Game, Budget]:
    """The targets look almost alike to the attacker, but differ tenfold in what they cost the defender."""
    loss = rng.uniform(1, 10, n)
    game = Game(np.zeros(n), -loss, rng.uniform(9.8, 10.2, n), -np.ones(n), 2)
    return game, L1Budget(6 * n, loss, loss / 3, deter_only=True, max_fine=12, min_reward=4)


def many_guards(rng: np.random.Generator, n: int) -> tuple[Game, Budget]:
    """Guards and fines abound, and the attacker wants most what the defender values least."""
    reward, guards = rng.uniform(1, 10, n), round(n * rng.uniform(0.6, 0.85))
    game = Game(rng.uniform(1, 10, n), reward - 11, reward, -rng.uniform(5, 40, n), guards)
    return game, L1Budget(n * rng.uniform(0.3, 3), *rng.uniform(0.5, 2, (2, n)), deter_only=bool(rng.random() < 0.5))


HARD_FAMILIES = (near_twins, many_guards)


def shares(problems: list[Draw], policies: list[Path]) -> str:
    """The optimum is the solver's upper bound, so an unproved game counts against a policy."""

    def total(games: list) -> float:
        return sum(
            equilibrium(game, attacker=each[2]).defender_value for game, each in zip(games, problems, strict=True)
        )

    baseline, found = total([game for game, _, _ in problems]), []
    optimum = sum(solve(game, budget, attacker=one, time_limit=2).upper_bound for game, budget, one in problems)
    for path in policies:
        pairs, attackers = [each[:2] for each in problems], [each[2] for each in problems]
        designs = roll_out(load_checkpoint(path), pairs, attackers, keep_best=True)
        for (game, budget, _), designed in zip(problems, designs, strict=True):
            budget.spent(game, designed)
        found.append((total(designs) - baseline) / (optimum - baseline))
    return ", ".join(f"{share:.1%}" for share in found)


def fresh(kind: str, norm: str, n_targets: int, count: int, seed: int) -> Iterator[Draw]:
    rng = np.random.default_rng([seed, n_targets])
    for _ in range(count):
        game, budget = draw_game("mixed" if kind == "logit" else kind, norm, n_targets, rng)
        yield game, budget, draw_attacker("logit", rng, game) if kind == "logit" else None


def print_families(policies: dict[str, list[Path]], count: int, seed: int) -> None:
    print("| Games | Targets |", " | ".join(f"`{norm}`" for norm in policies), "|\n|---|---|" + "---|" * len(policies))
    for kind, sizes in KINDS:
        for n_targets, games in zip(sizes, (count, max(1, count // 4)), strict=True):
            cells = (shares(list(fresh(kind, norm, n_targets, games, seed)), policies[norm]) for norm in policies)
            print(f"| `{kind}` | {n_targets} | {' | '.join(cells)} |", flush=True)


def print_hard_families(policies: list[Path], count: int, seed: int) -> None:
    print("\n| Games of 15 targets | `l1` |\n|---|---|")
    for family in HARD_FAMILIES:
        rng = np.random.default_rng(seed)
        print(f"| `{family.__name__}` | {shares([(*family(rng, 15), None) for _ in range(count)], policies)} |")


def print_tables(tables: list[list[str]], policies: list[Path]) -> None:
    print("\n| Table | Best response | With `deter_only` | `Quantal(0.76)` | With `deter_only` |\n" + "|---" * 5 + "|")
    for path, guards, money in tables:
        game = read_game(path, resources=float(guards))
        budgets = [read_budget(path, float(money), deter_only=deter_only) for deter_only in (False, True)]
        cells = (shares([(game, budget, one)], policies) for one in (None, Quantal(0.76)) for budget in budgets)
        print(f"| {Path(path).stem}, budget {money} | {' | '.join(cells)} |", flush=True)


def print_slowest(seed: int) -> None:
    design, seconds = policy_designer(), []
    for problem in (each for kind, _ in KINDS for norm in NORMS for each in fresh(kind, norm, 1000, 2, seed)):
        start = time.process_time()
        design(*problem)
        seconds.append(time.process_time() - start)
    print(f"\n1,000 targets: {np.median(seconds):.2f} s of CPU in the median, and {max(seconds):.2f} s at most")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("policies", nargs="*", type=Path, help="checkpoints, in place of the shipped ones")
    parser.add_argument("--games", type=int, default=600, help="of the smaller size; a quarter as many of the larger")
    parser.add_argument("--seed", type=int, default=2026)
    parser.add_argument("--table", nargs=3, action="append", default=[], metavar=("FILE", "GUARDS", "MONEY"))
    asked, by_norm = parser.parse_args(), {}
    for policy in asked.policies or [SHIPPED / f"{norm}.safetensors" for norm in NORMS]:
        by_norm.setdefault(load_checkpoint(policy).settings.norm, []).append(policy)
    print_families(by_norm, asked.games, asked.seed)
    if "l1" in by_norm:
        print_hard_families(by_norm["l1"], max(1, asked.games // 4), asked.seed)
        print_tables([[str(PARK), "3", "25"], [str(PARK), "3", "40"], *asked.table], by_norm["l1"])
    if not asked.policies:
        print_slowest(asked.seed)
