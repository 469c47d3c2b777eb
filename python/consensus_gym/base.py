"""What the single and the vector environment share, beyond their session."""

import copy
from typing import Any, TypeVar

from .connection import Fields, Target
from .errors import RenderModeError
from .scenario import Scenario, scenario_fields
from .session import Session

Self = TypeVar("Self", bound="Remote")


class Remote:
    render_mode: str | None

    def _connect(
        self, make: Fields, scenario: Scenario | None, render_mode: str | None, target: Target
    ) -> None:
        if render_mode not in (None, "ansi"):
            raise RenderModeError(f"render_mode must be None or 'ansi', not {render_mode!r}.")
        self.render_mode = render_mode
        self._session = Session(target, {**make, **scenario_fields(scenario, target.timeout)})
        #: One name for each feature of an observation.
        self.observation_names: list[str] = self._session.spaces["observationSpace"]["names"]
        #: For each entry of an action, its name and the level that each index stands for.
        self.action_levels: dict[str, list[Any]] = {
            dimension["name"]: dimension["levels"]
            for dimension in self._session.spaces["actionSpace"]["dimensions"]
        }

    @property
    def max_nodes(self) -> int:
        """How many node ids the scenario uses, counting nodes that join later."""
        return int(self._session.spaces["maxNodes"])

    def patch(self, patch: dict[str, Any]) -> None:
        """Changes workload, network or faults from now to the end of the episode."""
        self._session.patch(patch)

    def clone(self: Self) -> Self:
        """An exact copy of the running episode, for what-if. `copy.deepcopy` does the same, with wrappers."""
        return copy.deepcopy(self)
