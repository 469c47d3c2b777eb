import io
import sys

import pytest
from conftest import SMALL

import consensus_gym


def test_a_python_policy_scores_as_the_built_in_agent_that_it_copies(address: str) -> None:
    result = consensus_gym.evaluate(
        lambda _: {"protocol": "bigfoot"},
        "Switch-v0",
        name="mine",
        scenario=SMALL,
        baselines=["fixed:pbft", "fixed:bigfoot"],
        episodes=3,
        address=address,
    )
    assert result["mine"]["returns"] == result["fixed:bigfoot"]["returns"] != result["fixed:pbft"]["returns"]
    assert result["mine"]["latencyMs"] == result["fixed:bigfoot"]["latencyMs"]
    assert "mine" in str(result) and "fixed:pbft" in str(result)


def test_a_result_prints_under_cp1252(address: str, monkeypatch: pytest.MonkeyPatch) -> None:
    result = consensus_gym.evaluate(
        lambda _: 0,
        "Switch-v0",
        name="é-π",
        scenario=SMALL,
        baselines=["random"],
        episodes=2,
        address=address,
    )
    raw = io.BytesIO()
    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(raw, "cp1252"))
    print(result, [result], flush=True)
    printed = raw.getvalue().decode("cp1252")
    assert "é-?" in printed and "random" in printed
    assert printed.splitlines()[0].count("?") == 0
    assert result["é-π"]["name"] == "é-π"


def test_episodes_on_other_seeds_are_refused(address: str) -> None:
    played = consensus_gym.play(lambda _: 0, [1, 2], "Switch-v0", scenario=SMALL, address=address)
    with pytest.raises(consensus_gym.InputError, match="seed"):
        consensus_gym.compare({"mine": played}, "Switch-v0", scenario=SMALL, baselines=["random"])


def test_a_policy_outside_the_action_space_and_a_stall_are_marked(address: str) -> None:
    result = consensus_gym.evaluate(
        lambda _: {"blockIntervalMs": 123},
        "Switch-v0",
        scenario={"nodes": 4, "durationSeconds": 100, "faults": {"crashed": 2}},
        baselines=["fixed:pbft"],
        episodes=2,
        address=address,
    )
    assert result["python"]["outsideActionSpace"] and not result["fixed:pbft"]["outsideActionSpace"]
    assert result["python"]["longestStallSeconds"] == pytest.approx(100, abs=1)
    assert result["python"]["latencyMs"] > 45_000
    assert "outside the action space" in str(result) and "stalled" in str(result)
