"""Scores a Python policy on the same episodes, and in the same table, as the built-in agents."""

import json
import os
import tempfile
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from typing_extensions import Unpack

from .connection import ConnectionOptions
from .decoding import Observation
from .env import ConsensusEnv
from .output import write_output
from .plain import plain
from .printable import printable
from .program import run_program
from .scenario import Scenario, scenario_argument

#: Maps an observation to an action. If it has a `reset` method, that is called before each episode.
Policy = Callable[[Observation], Any]

BASELINES = ("best-fixed", "fixed:pbft", "rule", "random")
_PURPOSE = "to evaluate"


@dataclass(frozen=True)
class Episode:
    seed: int
    actions: list[Any]
    total_reward: float
    #: Time that the policy took to choose all the actions.
    decision_seconds: float


@dataclass(frozen=True)
class Evaluation:
    #: As `consensus-gym evaluate` prints it.
    table: str
    #: As `consensus-gym evaluate --json` prints it.
    data: dict[str, Any]

    def __getitem__(self, name: str) -> dict[str, Any]:
        """One agent's row."""
        rows: dict[str, dict[str, Any]] = {agent["name"]: agent for agent in self.data["agents"]}
        return rows[name]

    def __repr__(self) -> str:
        return printable(f"Evaluation(table={self.table!r}, data={self.data!r})")

    def __str__(self) -> str:
        return printable(self.table)


def evaluation_seeds(episodes: int = 30, seed: int = 1) -> list[int]:
    """The seeds that `consensus-gym evaluate --episodes N --seed S` plays."""
    arguments = ["evaluate", "--print-seeds", f"--episodes={episodes}", f"--seed={seed}"]
    seeds: list[int] = json.loads(run_program(arguments, _PURPOSE, 60))
    return seeds


def play(policy: Policy, seeds: Sequence[int], env_id: str = "Trilemma-v0", **options: Any) -> list[Episode]:
    """Plays one episode a seed. `options` are those of `ConsensusEnv`."""
    with ConsensusEnv(env_id, **options) as env:
        episodes = [_play_one(policy, env, seed) for seed in seeds]
    return episodes


def _play_one(policy: Policy, env: ConsensusEnv, seed: int) -> Episode:
    if hasattr(policy, "reset"):
        policy.reset()
    observation, _ = env.reset(seed=seed)
    actions, total, seconds, over = [], 0.0, 0.0, False
    while not over:
        started = time.perf_counter()
        action = policy(observation)
        seconds += time.perf_counter() - started
        observation, reward, terminated, truncated, _ = env.step(action)
        # A copy, as a policy may fill the same array again.
        actions.append(json.loads(json.dumps(action, default=plain)))
        total += reward
        over = terminated or truncated
    return Episode(seed, actions, total, seconds)


def save_episodes(
    file: str | os.PathLike[str], name: str, episodes: Sequence[Episode], env_id: str = "Trilemma-v0"
) -> None:
    """Writes what `consensus-gym evaluate --external FILE` reads."""
    steps = sum(len(episode.actions) for episode in episodes)
    record = {
        "version": 1,
        "name": name,
        "env": env_id.removeprefix("consensus_gym/"),
        "decisionMs": 1000 * sum(episode.decision_seconds for episode in episodes) / max(steps, 1),
        "episodes": [
            {"seed": one.seed, "actions": one.actions, "return": one.total_reward} for one in episodes
        ],
    }
    write_output(file, json.dumps(record))


def compare(
    played: Mapping[str, Sequence[Episode]],
    env_id: str = "Trilemma-v0",
    *,
    scenario: Scenario | None = None,
    baselines: Sequence[str] = BASELINES,
    seed: int = 1,
    timeout: float = 3600,
) -> Evaluation:
    """Puts named lists of episodes, played on `evaluation_seeds(n, seed)`, beside the baselines.

    The actions are replayed, so every figure in the table comes from the same code.
    """
    count = max(map(len, played.values()), default=0)
    arguments = [
        "evaluate",
        f"--env={env_id.removeprefix('consensus_gym/')}",
        f"--agents={','.join(baselines)}",
    ]
    arguments += [f"--episodes={count}", f"--seed={seed}"]
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        if scenario is not None:
            arguments.append(f"--scenario={stack.enter_context(scenario_argument(scenario))}")
        for index, (name, episodes) in enumerate(played.items()):
            save_episodes(folder / f"{index}.json", name, episodes, env_id)
            arguments.append(f"--external={folder / f'{index}.json'}")
        result = folder / "result.json"
        table = run_program([*arguments, f"--out={result}"], _PURPOSE, timeout)
        return Evaluation(printable(table), json.loads(result.read_text(encoding="utf-8")))


def evaluate(
    policy: Policy,
    env_id: str = "Trilemma-v0",
    *,
    name: str = "python",
    scenario: Scenario | None = None,
    baselines: Sequence[str] = BASELINES,
    episodes: int = 30,
    seed: int = 1,
    **connection: Unpack[ConnectionOptions],
) -> Evaluation:
    """Plays a policy on the evaluation seeds and compares it with the baselines."""
    played = play(policy, evaluation_seeds(episodes, seed), env_id, scenario=scenario, **connection)
    return compare({name: played}, env_id, scenario=scenario, baselines=baselines, seed=seed)
