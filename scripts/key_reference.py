"""Writes the key reference of docs/scenarios.md from the schema: `make docs`."""

import json
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel
from pydantic.fields import FieldInfo

from jmls_mpc_ros.geometry.points import MOST_POINTS
from jmls_mpc_ros.geometry.route import LONGEST, MOST_WAYPOINTS
from jmls_mpc_ros.schema import limits, navigation, nuisances, sections, suite
from jmls_mpc_ros.schema.guarantee import GuaranteeSection
from jmls_mpc_ros.schema.model import Model
from jmls_mpc_ros.schema.px4 import Px4Section
from jmls_mpc_ros.vehicles.kinds import kinds

MARKER = "<!-- `make docs` writes the rest of this page from the schema. -->"

SECTIONS: list[tuple[str, type[BaseModel]]] = [
    ("A scenario file", sections.Sections),
    ("`model`", Model),
    *(table for kind in kinds().values() for table in kind.tables),
    ("`safe_set[]`", sections.Barrier),
    ("`controller`", sections.ControllerSection),
    ("`controller.guarantee`", GuaranteeSection),
    ("`estimator`", sections.EstimatorSection),
    ("`landing`", sections.LandingSection),
    ("`obstacles`", navigation.ObstaclesSection),
    ("`obstacles.sensor`", navigation.Sensor),
    ("`simulation`", sections.SimulationSection),
    ("`simulation.switches[]`", sections.Switch),
    ("`simulation.goals[]`", sections.Goal),
    ("`simulation.paths[]`", navigation.PathCommand),
    ("`simulation.velocities[]`", navigation.VelocityCommand),
    ("`simulation.tunnel`", navigation.Tunnel),
    ("`simulation.boulders[]`", navigation.Boulder),
    ("`simulation.lidar`", navigation.Lidar),
    ("`simulation.plant`", sections.TruePlant),
    ("`simulation.nuisances`", nuisances.Nuisances),
    ("`simulation.nuisances.freezes[]`", nuisances.Interval),
    ("`simulation.nuisances.knocks[]`", nuisances.Knock),
    ("`simulation.nuisances.glitches[]`", nuisances.Glitch),
    ("`simulation.nuisances.payloads[]`", nuisances.Payload),
    ("`simulation.nuisances.thrust_losses[]`", nuisances.ThrustLoss),
    ("`px4`", Px4Section),
    ("A suite file", suite.SuiteFile),
    ("`draws.KEY`", suite.Draw),
    ("`published.POLICY`", suite.Published),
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
    "Points in a cloud": MOST_POINTS,
    "Points in a path": MOST_WAYPOINTS,
    "Metres of a path": LONGEST,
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
    lines += ["", "## Keys", "", "A section has a table of its own. `[]` marks a list of them."]
    for title, section in SECTIONS:
        lines += ["", f"### {title}", "", section.__doc__ or "", ""]
        lines += ["| Key | Default | Meaning |", "| --- | --- | --- |"]
        # Keys that it inherits from a section with a table of its own are not repeated.
        inherited = {
            name
            for _, other in SECTIONS
            if other in section.__mro__[1:]
            for name in other.model_fields
        }
        for name, field in section.model_fields.items():
            # A key with no description is a section, which has a table of its own.
            if name not in inherited and field.description:
                defaults = [_default(field)]
                for kind in kinds().values():
                    if name in (own := kind.defaults.get(title.strip("`"), {})):
                        defaults.append(f"{kind.name}: {_shown(own[name])}")
                choices = (
                    kinds() if field is Model.model_fields["type"] else get_args(field.annotation)
                )
                meaning = f"{field.description}{_choices(choices)}"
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


def _choices(values: Iterable[Any]) -> str:
    choices = [f"`{choice}`" for choice in values if isinstance(choice, str)]
    return f" One of {', '.join(choices)}." if choices else ""


if __name__ == "__main__":
    path = Path(sys.argv[1])
    path.write_text(with_reference(path.read_text(encoding="utf-8")), encoding="utf-8")
