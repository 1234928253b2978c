"""A model that was trained from Python, as a checkpoint."""

from typing import Any

import gymnasium
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnv, VecEnvWrapper, VecMonitor, VecNormalize

from agents.learning.checkpoint import Checkpoint, save_checkpoint
from agents.learning.policy import SharedPolicy
from agents.learning.settings import ENVIRONMENTS, TABLE, DesignerSettings, as_table
from payoff_env.envs.engine import FIRST, HINTED, Batch
from payoff_env.files import FilePath
from payoff_env.files.attackers import attacker_to_json


def save_model(model: Any, path: FilePath, env: Any = None) -> None:
    """Save a `MaskablePPO` model with a `SharedPolicy` as a checkpoint, for `policy_designer` and the benchmark.

    The record holds the model's steps and PPO settings, and its environment's id, games and attacker.

    Parameters
    ----------
    model
        Trained on `SequentialDesign-v0` or `-v1`.
    path
        The `.safetensors` file, which is written whole or not at all.
    env
        What it was trained on, if the model no longer has it, as after `MaskablePPO.load`.

    Raises
    ------
    ValueError
        For another policy, or an environment whose observations or actions a wrapper changes.

    Examples
    --------
    >>> import tempfile
    >>> from sb3_contrib import MaskablePPO
    >>> from agents.learning import BatchedVecEnv, SharedPolicy, policy_designer, save_model
    >>> model = MaskablePPO(SharedPolicy, BatchedVecEnv("payoff_env:SequentialDesign-v1", 4), n_steps=16).learn(64)
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     save_model(model, f"{folder}/mine.safetensors")
    ...     design = policy_designer(f"{folder}/mine.safetensors")
    """
    if type(getattr(model, "policy", None)) is not SharedPolicy:
        raise ValueError("save_model takes a model with a SharedPolicy: benchmark any other as module:function")
    env = model.get_env() if env is None else env
    if env is None:
        raise ValueError("the model has no environment: pass the one that it was trained on as env")
    envs = env if isinstance(env, VecEnv) else DummyVecEnv([lambda: env])
    if (envs.observation_space, envs.action_space) != (model.observation_space, model.action_space):
        raise ValueError("the model was not trained on env: their spaces differ")
    if not model.num_timesteps:
        raise ValueError("the model has taken no step: call learn first")
    weights = {name: tensor.cpu().numpy().copy() for name, tensor in model.policy.state_dict().items()}
    settings = DesignerSettings(**_what_it_saw(_batches(envs)), **_how_it_learnt(model))
    save_checkpoint(Checkpoint(settings, weights, steps=model.num_timesteps), path)


def _batches(envs: VecEnv) -> list[Batch]:
    """The engines under `envs`. A checkpoint plays on one directly, so nothing may stand between it and the model."""
    while isinstance(envs, VecEnvWrapper):
        if not (isinstance(envs, VecMonitor) or (isinstance(envs, VecNormalize) and not envs.norm_obs)):
            raise ValueError(f"{type(envs).__name__} may change the observations, which a checkpoint cannot record")
        envs = envs.venv
    if any(any(envs.env_is_wrapped(kind)) for kind in (gymnasium.ObservationWrapper, gymnasium.ActionWrapper)):
        raise ValueError("a wrapper changes the observations or the actions, which a checkpoint cannot record")
    if any(attacker is not None for attacker in envs.get_attr("_sampled")):
        raise ValueError(
            "a checkpoint cannot record sampled attacks: train against the attacker on SequentialDesign-v1"
        )
    return envs.get_attr("_episodes")


def _what_it_saw(batches: list[Batch]) -> dict[str, Any]:
    records = [_record(batch) for batch in batches]
    families = tuple(dict.fromkeys(record.pop("family") for record in records))
    if any(record != records[0] for record in records):
        raise ValueError("the environments differ in more than their family, which a checkpoint cannot record")
    return records[0] | {"families": families}


def _record(batch: Batch) -> dict[str, Any]:
    source, attacker = batch.source, batch.opponent
    is_one = attacker is not None and not isinstance(attacker, str) and not callable(attacker)
    return {
        "environment": ENVIRONMENTS[batch.view != FIRST],
        "hints": batch.view == HINTED,
        "norm": source.norm,
        "family": TABLE if source.fixed else _name(source.family),
        "table": as_table(source.fixed) if source.fixed else None,
        "sizes": (source.n_targets,),
        "slices": batch.slices or None,
        "attacker": attacker_to_json(attacker) if is_one else _name(attacker),
    }


def _name(drawing: Any) -> Any:
    """`module:function` for a callable, and otherwise the built-in name that it is."""
    if not callable(drawing):
        return drawing
    named = drawing if hasattr(drawing, "__qualname__") else type(drawing)
    return f"{named.__module__}:{named.__qualname__}"


def _how_it_learnt(model: Any) -> dict[str, Any]:
    return {
        "steps": model.num_timesteps,
        "seed": model.seed,
        "learning_rate": model.lr_schedule(1.0),
        "entropy": model.ent_coef,
        "envs": model.n_envs,
        "rollout_steps": model.n_steps,
        "batch_size": model.batch_size,
        "epochs": model.n_epochs,
        "gamma": model.gamma,
        "gae_lambda": model.gae_lambda,
        "clip_range": model.clip_range(1.0),
    }
