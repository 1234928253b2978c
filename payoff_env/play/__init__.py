"""Playing a coverage round by round: patrols, attackers and simulation. Kernels load on first use."""

from payoff_env.play.attackers import Attacker
from payoff_env.play.learning import Learning
from payoff_env.play.memoryless import BestResponse, Quantal, Subjective
from payoff_env.play.patrols import sample_patrols
from payoff_env.play.simulation import Simulation, simulate

__all__ = ["Attacker", "BestResponse", "Learning", "Quantal", "Simulation", "Subjective", "sample_patrols", "simulate"]
