import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from conftest import SMALL, holding_action, serving, status, wait_until

from consensus_gym import ConsensusEnv, ServerError


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on open files")
def test_thousands_of_clones_fit_in_the_file_limit_of_macos() -> None:
    script = f"""
import resource, consensus_gym
resource.setrlimit(resource.RLIMIT_NOFILE, (256, 256))
env = consensus_gym.ConsensusEnv("Switch-v0", {SMALL})
env.reset(seed=1)
clones = [env.clone() for _ in range(2000)]
others = [consensus_gym.ConsensusEnv("Switch-v0", {SMALL}) for _ in range(100)]
reward = env.step(1)[1]
env.close()
assert [clone.step(1)[1] for clone in clones[::100]] == [reward] * 20"""
    subprocess.run([sys.executable, "-c", script], check=True, timeout=120)


def test_a_refused_clone_names_the_limit_and_dropped_ones_make_room() -> None:
    with (
        serving("--max-sessions=3") as server,
        ConsensusEnv("Switch-v0", SMALL, address=server.address) as env,
    ):
        clones = [env.clone(), env.clone()]
        with pytest.raises(ServerError, match="sessions: 4"):
            env.clone()
        clones.clear()
        assert status(server.address)["sessions"] == 1


def test_one_thread_does_not_wait_for_anothers_request(tmp_path: Path) -> None:
    with (
        serving("--workers=2") as server,
        ConsensusEnv("Switch-v0", SMALL, address=server.address) as slow,
        ConsensusEnv("Switch-v0", SMALL, address=server.address) as quick,
        ThreadPoolExecutor() as threads,
    ):
        slow.reset(seed=1)
        held = threads.submit(slow.step, holding_action(tmp_path / "gate"))
        wait_until((tmp_path / "gate.entered").exists)
        quick.reset(seed=1)
        assert not held.done()
        (tmp_path / "gate.open").touch()
        assert held.result()[4]["timeSeconds"] == quick.step(0)[4]["timeSeconds"]
