"""Writes the key reference of docs/scenarios.md from the schema: `make docs`."""

import json
import sys
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.schema import model as model_schema
from jmls_mpc_ros.schema import px4 as px4_schema
from jmls_mpc_ros.schema import sections as schema
from jmls_mpc_ros.schema import suite as suite_schema

MARKER = "<!-- `make docs` writes the rest of this page from the schema. -->"

# Each with the section whose keys it inherits and does not repeat.
_SECTIONS: list[tuple[str, type[BaseModel], type[BaseModel]]] = [
    ("A scenario file", schema.ScenarioFile, BaseModel),
    ("`model`", model_schema.Model, BaseModel),
    ("`model`, with listed modes", model_schema.ModelWithListedModes, model_schema.Model),
    ("`model`, linear", model_schema.LinearModel, model_schema.ModelWithListedModes),
    ("`model.modes[]`, linear", model_schema.LinearMode, BaseModel),
    ("`model`, orbital", model_schema.OrbitModel, model_schema.ModelWithListedModes),
    ("`model.modes[]`, orbital", model_schema.OrbitMode, BaseModel),
    ("`model`, multirotor", model_schema.MultirotorModel, model_schema.Model),
    ("`model.rotor`", model_schema.RotorProperties, BaseModel),
    ("`model.rotors[]`", model_schema.Rotor, model_schema.RotorProperties),
    ("`model.failures`", model_schema.Failures, BaseModel),
    ("`safe_set[]`", schema.Barrier, BaseModel),
    ("`controller`", schema.ControllerSection, BaseModel),
    ("`estimator`", schema.EstimatorSection, BaseModel),
    ("`simulation`", schema.SimulationSection, BaseModel),
    ("`simulation.switches[]`", schema.Switch, BaseModel),
    ("`simulation.goals[]`", schema.Goal, BaseModel),
    ("`simulation.plant`", schema.TruePlant, BaseModel),
    ("`px4`", px4_schema.Px4Section, BaseModel),
    ("A suite file", suite_schema.SuiteFile, BaseModel),
    ("`draws.KEY`", suite_schema.Draw, BaseModel),
    ("`published.POLICY`", suite_schema.Published, BaseModel),
]
_LIMITS = {
    "Bytes in a file": limits.FILE_BYTES,
    "Levels of nesting": limits.NESTING,
    "Values in a file, with aliases expanded": limits.VALUES,
    "States, and measurements": limits.STATES,
    "Inputs": limits.INPUTS,
    "Modes": limits.MODES,
    "Rows of the safe set": limits.BARRIERS,
    "Horizon": limits.HORIZON,
    "modes x H x (states + inputs + rows) x (H x inputs + 2 states)": limits.PROBLEM_ENTRIES,
    "Simulated steps": limits.SIMULATION_STEPS,
    "Trials in a suite": limits.TRIALS,
    "Size of a number": limits.MAGNITUDE,
}


def with_reference(page: str) -> str:
    """The page up to its marker, and then the generated part."""
    lines = [
        page.partition(MARKER)[0] + MARKER,
        "",
        "## Limits",
        "",
        "| What | At most |",
        "| --- | --- |",
    ]
    lines += [f"| {name} | {limit:,.0f} |" for name, limit in _LIMITS.items()]
    lines += ["", "## Keys"]
    for title, section, parent in _SECTIONS:
        multirotor = schema.MULTIROTOR_DEFAULTS.get(title.strip("`"), {})
        lines += ["", f"### {title}", "", section.__doc__ or "", ""]
        lines += ["| Key | Default | Meaning |", "| --- | --- | --- |"]
        inherited = set() if parent is BaseModel else set(parent.model_fields)
        for name, field in section.model_fields.items():
            if name not in inherited:
                defaults = [_default(field)]
                if name in multirotor:
                    defaults.append(f"multirotor: {_shown(multirotor[name])}")
                meaning = f"{field.description}{_choices(field)}"
                lines.append(f"| `{name}` | {'; '.join(filter(None, defaults))} | {meaning} |")
    return "\n".join(lines) + "\n"


def _default(field: FieldInfo) -> str:
    if field.is_required():
        return "required"
    return (
        ""
        if field.default is None or isinstance(field.default, BaseModel)
        else _shown(field.default)
    )


def _shown(value: Any) -> str:
    return f"`{value if isinstance(value, str) else json.dumps(value)}`"


def _choices(field: FieldInfo) -> str:
    choices = [f"`{choice}`" for choice in get_args(field.annotation) if isinstance(choice, str)]
    return f" One of {', '.join(choices)}." if choices else ""


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_reference(path.read_text(encoding="utf-8")), encoding="utf-8")
