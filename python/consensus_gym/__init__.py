"""Gymnasium environments on a consensus-gym server. Importing this package registers their ids."""

import gymnasium

from .env import ConsensusEnv
from .errors import ConsensusGymError, InputError, NoAnswerError, ResetNeededError, ServerError
from .evaluation import Episode, Evaluation, compare, evaluate, evaluation_seeds, play, save_episodes
from .vector import ConsensusVectorEnv
from .wrappers import FixedShapeInfo

__all__ = [
    "ConsensusEnv",
    "ConsensusGymError",
    "ConsensusVectorEnv",
    "Episode",
    "Evaluation",
    "FixedShapeInfo",
    "InputError",
    "NoAnswerError",
    "ResetNeededError",
    "ServerError",
    "compare",
    "evaluate",
    "evaluation_seeds",
    "play",
    "save_episodes",
]

for _id in ("Trilemma-v0", "Switch-v0"):
    gymnasium.register(
        id=f"consensus_gym/{_id}",
        entry_point="consensus_gym:ConsensusEnv",
        vector_entry_point="consensus_gym:ConsensusVectorEnv",
        kwargs={"env_id": _id},
    )
