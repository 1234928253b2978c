"""Security games whose payoffs the defender designs. Importing the package registers its Gymnasium environments."""

from typing import TYPE_CHECKING

import lazy_loader

import solvers

if not hasattr(solvers, "L1Budget"):
    raise ImportError(f"{solvers.__file__} hides payoff-env's own package `solvers`: rename or move it")

from payoff_env.analysis.alternatives import compare_fines, rank_posts
from payoff_env.analysis.comparison import Comparison, compare, save_geojson
from payoff_env.analysis.outside_option import outside_option_for
from payoff_env.analysis.roster import Roster, roster
from payoff_env.analysis.sweep import Tradeoff, sweep_budgets
from payoff_env.analysis.trade import compare_attackers
from payoff_env.analysis.trial import Trial, run_trial
from payoff_env.envs import multi_agent_env
from payoff_env.families import draw_game
from payoff_env.field.fitting import Fit, fit_attacker
from payoff_env.files.attackers import load_attacker, save_attacker
from payoff_env.files.designs import Design, load_design, save_design
from payoff_env.files.tables import Places, read_budget, read_game, read_places, read_teams, read_types
from payoff_env.moved import OldPaths
from payoff_env.play import (
    Attacker,
    AttackerType,
    Bandit,
    BestResponse,
    Defender,
    Deterrable,
    Learning,
    Mixture,
    Quantal,
    Simulation,
    Subjective,
    sample_patrols,
    simulate,
)
from solvers import (
    Budget,
    Equilibrium,
    Game,
    L0Budget,
    L1Budget,
    LinfBudget,
    Post,
    Solution,
    Strategy,
    Team,
    equilibrium,
    expected_value,
    solve,
)

if TYPE_CHECKING:
    from payoff_env.analysis.report import save_report
    from payoff_env.analysis.stability import Stability, stability
    from payoff_env.envs.engine.seasons.prior import AttackerPrior
    from payoff_env.field.patrols import PatrolRecords, patrol_records
    from payoff_env.field.sightings import Grid, grid_sightings
else:  # few commands need these, so they load on first use
    __getattr__, _, _ = lazy_loader.attach(
        __name__,
        submod_attrs={
            "analysis.report": ["save_report"],
            "analysis.stability": ["Stability", "stability"],
            "envs.engine.seasons.prior": ["AttackerPrior"],
            "field.patrols": ["PatrolRecords", "patrol_records"],
            "field.sightings": ["Grid", "grid_sightings"],
        },
    )

    def __dir__():
        return sorted({*globals(), *__all__})


OldPaths.install()

__version__ = solvers.__version__
__all__ = [
    "Attacker",
    "AttackerPrior",
    "AttackerType",
    "Bandit",
    "BestResponse",
    "Budget",
    "Comparison",
    "Defender",
    "Design",
    "Deterrable",
    "Equilibrium",
    "Fit",
    "Game",
    "Grid",
    "L0Budget",
    "L1Budget",
    "Learning",
    "LinfBudget",
    "Mixture",
    "PatrolRecords",
    "Places",
    "Post",
    "Quantal",
    "Roster",
    "Simulation",
    "Solution",
    "Stability",
    "Strategy",
    "Subjective",
    "Team",
    "Tradeoff",
    "Trial",
    "compare",
    "compare_attackers",
    "compare_fines",
    "draw_game",
    "equilibrium",
    "expected_value",
    "fit_attacker",
    "grid_sightings",
    "load_attacker",
    "load_design",
    "multi_agent_env",
    "outside_option_for",
    "patrol_records",
    "rank_posts",
    "read_budget",
    "read_game",
    "read_places",
    "read_teams",
    "read_types",
    "roster",
    "run_trial",
    "sample_patrols",
    "save_attacker",
    "save_design",
    "save_geojson",
    "save_report",
    "simulate",
    "solve",
    "stability",
    "sweep_budgets",
]
