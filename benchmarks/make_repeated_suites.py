"""Store the suites for defenders, unless they are there: stored suites are frozen."""

from agents.defending.references import EquilibriumDefender, ToldDefender
from agents.suites.drawing import frozen_games, stream
from agents.suites.repeated import REPEATED_SUITES, STORED, expected_mean, stored_cases
from payoff_env import solve
from payoff_env.envs.engine import draw_minds
from payoff_env.families import unpack
from payoff_env.files import write_json
from solvers.game import PAYOFF_FIELDS

GAMES = 200

if STORED.exists():
    raise SystemExit(f"{STORED} is frozen")
drawn = frozen_games("mixed-l1-10", GAMES)
designs = (solve(*unpack(drawn, number, "l1")).game for number in range(GAMES))
games = [{field: getattr(game, field) for field in (*PAYOFF_FIELDS, "resources")} for game in designs]
suites = {}
for name in REPEATED_SUITES:
    minds = draw_minds(name.split("-")[1], stream(name), drawn.payoffs).tolist()
    cases = stored_cases(games, minds)
    suites[name] = {
        "attackers": minds,
        "equilibrium": [expected_mean(case, EquilibriumDefender()) for case in cases],
        "told": [expected_mean(case, ToldDefender(case.attacker)) for case in cases],
    }
write_json(STORED, {"games": games, "suites": suites})
