"""Playing a coverage round by round: patrols, attackers, defenders and simulation. Kernels load on first use."""

from payoff_env.play.attackers import Attacker
from payoff_env.play.bandit import Bandit
from payoff_env.play.defenders import Defender
from payoff_env.play.learning import Learning
from payoff_env.play.memoryless import BestResponse, Deterrable, Quantal, Subjective
from payoff_env.play.mixtures import AttackerType, Mixture
from payoff_env.play.simulation import Simulation, sample_patrols, simulate

__all__ = [
    "Attacker",
    "AttackerType",
    "Bandit",
    "BestResponse",
    "Defender",
    "Deterrable",
    "Learning",
    "Mixture",
    "Quantal",
    "Simulation",
    "Subjective",
    "sample_patrols",
    "simulate",
]
