"""A scenario document, checked against its own vehicle's schema and given its defaults."""

from typing import Any

from pydantic import field_validator

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema.fields import choice, validated
from jmls_mpc_ros.schema.model import Model
from jmls_mpc_ros.schema.sections import Sections
from jmls_mpc_ros.schema.waits import check_waits
from jmls_mpc_ros.vehicles.kinds import kinds
from jmls_mpc_ros.vehicles.vehicle import Vehicle


class _TypedSections(Sections):
    """A file's sections, with `model` checked by the schema that its `type` names."""

    @field_validator("model", mode="before")
    @classmethod
    def _typed_model(cls, data: Any) -> Model:
        kind = choice(data.get("type")) if isinstance(data, dict) else None
        if not isinstance(kind, str) or kind not in kinds():
            raise ScenarioError(f"must be one of {', '.join(kinds())}; got {kind}", "type")
        return validated(kinds()[kind].schema, data)


def written_out(document: dict[str, Any]) -> dict[str, Any]:
    """With numbers in place of any objects of another library that its vehicle can read."""
    model = document.get("model")
    name = choice(model.get("type")) if isinstance(model, dict) else None
    if not (isinstance(model, dict) and isinstance(name, str) and name in kinds()):
        return document  # `read_sections` says what is wrong
    return {**document, "model": kinds()[name].written(model)}


def read_sections(document: dict[str, Any]) -> tuple[Sections, Vehicle]:
    spec = validated(_TypedSections, document)
    if spec.model.latency > 100 * spec.model.dt:
        raise ScenarioError("is over 100 control periods; give it in seconds", "model.latency")
    vehicle = kinds()[spec.model.type].build(spec.model)
    filled = {
        name: {**defaults, **(document.get(name) or {})}
        for name, defaults in vehicle.defaults(spec).items()
    }
    if spec.px4 is None and spec.landing is not None and not spec.landing.ground_is_stated:
        raise ScenarioError("is missing; add it", "landing.ground")
    if filled:
        spec = validated(_TypedSections, {**document, **filled})
    vehicle.check(spec)
    check_waits(spec)
    return spec, vehicle
