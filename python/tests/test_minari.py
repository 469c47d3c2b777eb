from pathlib import Path

import gymnasium
import numpy as np
import pytest
from conftest import SMALL, TRILEMMA

from consensus_gym import FixedShapeInfo

pytestmark = [pytest.mark.learners, pytest.mark.filterwarnings("ignore:.*is set to None")]


@pytest.mark.parametrize("record_infos", [False, True])
def test_minari_stores_episodes_that_replay(
    address: str, record_infos: bool, tmp_path: Path, monkeypatch: pytest.MonkeyPatch
) -> None:
    import minari

    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    scenario = {**SMALL, "timeline": [{"atSeconds": 25, "faults": {"crashed": [2]}}]}
    env = gymnasium.make(TRILEMMA, scenario=scenario, address=address)
    with minari.DataCollector(FixedShapeInfo(env) if record_infos else env, record_infos=record_infos) as env:
        env.action_space.seed(0)
        # Without a seed, Minari draws one of 64 bits.
        for options in (None, {"minari_autoseed": False}):
            env.reset(options=options)
            for _ in range(5):
                env.step(env.action_space.sample())
        dataset = env.create_dataset("random-v0", algorithm_name="random")
    assert (dataset.total_episodes, dataset.total_steps) == (2, 10)
    episode = dataset[0]
    if record_infos:
        np.testing.assert_equal(np.argwhere(episode.infos["crashed"]), [[3, 2], [4, 2], [5, 2]])
        assert episode.infos["config"]["committeeShare"][0] == 1
    with dataset.recover_environment() as again:
        again.reset(seed=next(iter(dataset.storage.get_episode_metadata([0])))["seed"])
        assert [again.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
