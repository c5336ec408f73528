"""A suite, and its numbered trials."""

import math
import zlib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.scenario.overrides import overridden
from jmls_mpc_ros.scenario.reading import bundled_folder, locate, read_document
from jmls_mpc_ros.scenario.scenario import Scenario, read_scenario
from jmls_mpc_ros.scenario.stored_cloud import located
from jmls_mpc_ros.scenario.unused import is_given, unused_in_all
from jmls_mpc_ros.schema import limits, shapes
from jmls_mpc_ros.schema.fields import validated
from jmls_mpc_ros.schema.sections import FORMAT
from jmls_mpc_ros.schema.suite import Draw, SuiteFile
from jmls_mpc_ros.tools.campaign.varied_maps import changes_with_maps, with_maps
from jmls_mpc_ros.tools.results.portable import input_files, portable

_CHECKED_TRIALS = 200  # of each kind, before a campaign starts


class Trial(NamedTuple):
    """One run of a suite, as changes to its scenario."""

    number: int
    policy: str
    case: str
    varied: dict[str, Any]  # what the grid and the draws chose
    overrides: dict[str, Any]  # all that differs from the suite's scenario
    checked: bool = False  # whether its row has what `check` says of its failure


def load_suite(name: str | Path, overrides: Mapping[str, Any] | None = None) -> "Suite":
    """An override changes the suite if its path starts with a suite key, and else the scenario.

    A scenario is taken as a suite of one trial.
    """
    path = _located(name)
    try:
        document = read_document(path)
        if "model" in document:
            document = _suite_of_one(path, document, overrides or {})
        own = {
            k: v for k, v in (overrides or {}).items() if k.split(".")[0] in SuiteFile.model_fields
        }
        document = overridden(document, own)
        for key, value in (overrides or {}).items():
            if key not in own:
                _fix(document, key, value)
        return Suite(document, path)
    except ScenarioError as error:
        raise error.in_file(str(path)) from None


def _located(name: str | Path) -> Path:
    try:
        return locate(name, bundled_folder() / "suites", "suite")
    except ScenarioError as no_suite:
        try:
            return locate(name, bundled_folder(), "scenario")
        except ScenarioError:
            raise no_suite from None


def _suite_of_one(
    path: Path, scenario: dict[str, Any], overrides: Mapping[str, Any]
) -> dict[str, Any]:
    """Its one trial has the file's own noise, as in `sim`, unless trials or a seed are set."""
    seed = Scenario(scenario, str(path)).spec.simulation.seed
    suite = {"format": FORMAT, "scenario": str(path.resolve()), "seed": seed}
    drawn = {"trials", "seed"} & set(overrides)
    return suite if drawn else {**suite, "set": {"simulation.seed": seed}}


def _fix(document: dict[str, Any], key: str, value: Any) -> None:
    """Set a scenario key in every trial, in place of any variation of it."""
    if key == "controller.policy":
        document["policies"] = [value]
        return
    cases = document.get("cases")
    changes = list(cases.values()) if isinstance(cases, dict) else []
    is_inside_varied = False
    for section in [document.get("grid"), document.get("draws"), *changes]:
        if isinstance(section, dict):
            is_inside_varied |= _is_inside(key, section)
            for varied in [k for k in section if f"{k}.".startswith(f"{key}.")]:
                del section[varied]
    if is_inside_varied and isinstance(draws := document.setdefault("draws", {}), dict):
        draws[key] = {"choice": [value]}  # draws come last, after what replaces its section
    if document.get("compare") == key:
        del document["compare"]
    if isinstance(fixed := document.setdefault("set", {}), dict):
        fixed.pop(key, None)
        fixed[key] = value


def _is_inside(key: str, others: Iterable[str]) -> bool:
    return any(key.startswith(f"{other}.") for other in others)


class Suite:
    """A checked suite file, which gives any of its trials by number.

    They are numbered through cases, then grid keys, then draws, with the policy fastest.
    `inputs` are all the files that it reads, and `maps` those of them that its trials fly in.
    """

    def __init__(self, document: dict[str, Any], path: Path) -> None:
        self.document, self.name = document, path.stem
        self._path = path
        self.spec = spec = validated(SuiteFile, document)
        if spec.compare is not None and spec.compare not in spec.grid:
            raise ScenarioError(f"'{spec.compare}' is not a key of grid; name one", "compare")
        if "controller.policy" in {*spec.grid, *spec.draws}:
            raise ScenarioError("cannot be varied here; list them in policies", "controller.policy")
        self.cases = spec.cases or {"": {}}
        policies = len(spec.policies or [None])
        self._shape = (len(self.cases), *map(len, spec.grid.values()), spec.trials, policies)
        shapes.at_most(min(math.prod(self._shape), 10**18), limits.TRIALS, "trials", "grid")

        beside = path.parent / spec.scenario
        base = read_scenario(beside if beside.suffix and beside.is_file() else spec.scenario)
        self.scenario = Scenario(base.document, str(path), spec.set)
        self.scenario.name = base.name
        self.scenario_file = Path(base.source)
        self.maps = set(portable(self.scenario)[1].values())
        with_maps(document, self._note_map)
        self.inputs = [path, *input_files(base), *self.maps]
        self.policies = shapes.distinct(
            spec.policies or [self.scenario.spec.controller.policy], "policies"
        )
        # Every value of every axis once, so that a bad one shows now and not hours in.
        self.unused = unused_in_all(
            self.scenario.changed(self._trial(0, [index % size for size in self._shape]).overrides)
            for index in range(min(max(self._shape), _CHECKED_TRIALS))
        )
        if self.scenario.spec.estimator.type != base.spec.estimator.type:
            # The base file's keys for the filter that the suite replaces are no mistake.
            for key in [key for key in self.unused if key.startswith("estimator.")]:
                if is_given(base.document, key):
                    del self.unused[key]

    def __len__(self) -> int:
        return math.prod(self._shape)

    def map_path(self, name: str) -> Path:
        """A varied map is looked for from the suite's folder, and then from the working one."""
        beside = located(name, str(self._path), overridden=False)
        return beside if beside.exists() else located(name, str(self._path), overridden=True)

    def _note_map(self, name: str) -> str:
        self.maps.add(self.map_path(name))
        return name

    def trial(self, number: int) -> Trial:
        indices = []
        rest = number
        for size in reversed(self._shape):
            rest, index = divmod(rest, size)
            indices.append(index)
        return self._trial(number, indices[::-1])

    def _trial(self, number: int, indices: list[int]) -> Trial:
        spec = self.spec
        case_index, *point, repeat, policy_index = indices
        case, policy = list(self.cases)[case_index], self.policies[policy_index]
        varied = {key: values[i] for (key, values), i in zip(spec.grid.items(), point, strict=True)}

        def stream(key: str) -> np.random.Generator:
            # One per key, so that adding a draw leaves the others as they were.
            return np.random.default_rng([spec.seed, repeat, zlib.crc32(key.encode())])

        if spec.airframes is not None:
            drawn = self.scenario.vehicle.drawn(spec.airframes, stream("airframes"))
            fixed = {*spec.set, *self.cases[case], *varied}
            drawn = {key: value for key, value in drawn.items() if key not in fixed}
            within = {key: value for key, value in spec.set.items() if _is_inside(key, drawn)}
            varied = {**varied, **drawn, **{k: v for k, v in within.items() if k not in varied}}
        for key, draw in spec.draws.items():
            if draw.chance == 1 or stream(f"{key} chance").uniform() < draw.chance:
                varied[key] = _drawn(draw, stream(key))
        if not any("simulation.seed" in given for given in (varied, spec.set, self.cases[case])):
            varied["simulation.seed"] = int(stream("").integers(2**31))
        overrides = {**self.cases[case], **varied, "controller.policy": policy}
        overrides = changes_with_maps(overrides, lambda name: str(self.map_path(name)))
        return Trial(number, policy, case, varied, overrides, spec.airframes is not None)


def _drawn(draw: Draw, random: np.random.Generator) -> Any:
    if draw.uniform is not None:
        return np.asarray(random.uniform(*draw.uniform)).tolist()
    if draw.choice is not None:
        return draw.choice[random.integers(len(draw.choice))]
    direction = random.standard_normal(3)
    return (direction / np.linalg.norm(direction) * random.uniform(0, draw.ball or 0)).tolist()
