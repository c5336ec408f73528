"""Each mode's planned motion, as a caller reads it."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.checks import rollout
from jmls_mpc_ros.core.problem import Plan, Problem


class ModePlan(NamedTuple):
    """One mode's planned trajectory."""

    states: Array  # x_0..x_H, in the world, a prediction step apart
    inputs: Array  # u_0..u_{H-1}


class Plans(Mapping[str, ModePlan]):
    """A step's `ModePlan`s, by the name of each planned mode.

    The states are simulated only when they are read. That is safe at any later time, as a
    problem's arrays are never edited.
    """

    __slots__ = ("_in_world", "_names", "_plan", "_problem")

    def __init__(
        self,
        names: Sequence[str],
        plan: Plan,
        problem: Problem,
        in_world: Callable[[Array], Array],
    ) -> None:
        self._names, self._plan, self._problem, self._in_world = names, plan, problem, in_world

    def __getitem__(self, name: str) -> ModePlan:
        for mode, inputs in zip(self._plan.modes, self._plan.inputs, strict=True):
            if self._names[mode] == name:
                states = rollout(self._problem.stages((mode,)), inputs[None])[0]
                return ModePlan(self._in_world(states), inputs.copy())
        raise KeyError(f"{name!r} is not among this step's planned modes: {', '.join(self)}")

    def __iter__(self) -> Iterator[str]:
        return (self._names[mode] for mode in self._plan.modes)

    def __len__(self) -> int:
        return len(self._plan.modes)

    def __repr__(self) -> str:
        return f"<plans for {', '.join(self)}>"
