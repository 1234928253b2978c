from .designer import policy_designer
from .policy import SharedPolicy
from .saving import save_model
from .vec_env import BatchedVecEnv

__all__ = ["BatchedVecEnv", "SharedPolicy", "policy_designer", "save_model"]
