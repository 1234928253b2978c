"""Store the suites for defenders, unless they are there: stored suites are frozen."""

from agents.defending.references import EquilibriumDefender, ToldDefender
from agents.suites.drawing import frozen_games, stream
from agents.suites.repeated import REPEATED_SUITES, STORED, expected_mean, stored_cases
from payoff_env import solve
from payoff_env.envs.engine.repeated.attackers import draw_attackers, unpack_attacker
from payoff_env.families import unpack
from payoff_env.families.packing import payoff_rows
from payoff_env.files import write_json
from payoff_env.play.kinds import arguments_of, kind_of
from solvers.game import PAYOFF_FIELDS

GAMES = 200

if STORED.exists():
    raise SystemExit(f"{STORED} is frozen")
drawn = frozen_games("mixed-l1-10", GAMES)
designs = (solve(*unpack(drawn, number, "l1")).game for number in range(GAMES))
games = [{field: getattr(game, field) for field in (*PAYOFF_FIELDS, "resources")} for game in designs]
suites = {}
for name in REPEATED_SUITES:
    records = draw_attackers(name.split("-")[1], stream(name), payoff_rows(drawn))
    attackers = [(kind_of(attacker), arguments_of(attacker)) for attacker in map(unpack_attacker, records)]
    cases = stored_cases(games, attackers)
    suites[name] = {
        "attackers": attackers,
        "equilibrium": [expected_mean(case, EquilibriumDefender()) for case in cases],
        "told": [expected_mean(case, ToldDefender(case.attacker)) for case in cases],
    }
write_json(STORED, {"games": games, "suites": suites})
