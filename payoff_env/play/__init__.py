"""Playing a coverage round by round: patrols, attackers, defenders and simulation. Kernels load on first use."""

from payoff_env.play.attackers import Attacker
from payoff_env.play.bandit import Bandit
from payoff_env.play.defenders import Defender
from payoff_env.play.learning import Learning
from payoff_env.play.memoryless import BestResponse, Quantal, Subjective
from payoff_env.play.patrols import sample_patrols
from payoff_env.play.simulation import Simulation, simulate

__all__ = [
    "Attacker",
    "Bandit",
    "BestResponse",
    "Defender",
    "Learning",
    "Quantal",
    "Simulation",
    "Subjective",
    "sample_patrols",
    "simulate",
]
