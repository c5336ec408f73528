"""The kinds of value in scenario and suite files, and errors that say how to mend one."""

import difflib
import math
import re
from typing import Annotated, Any, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.text import packed, unpacked

SectionT = TypeVar("SectionT", bound=BaseModel)


def _any_number(value: Any) -> Any:
    if isinstance(value, str):
        if re.fullmatch(r"\s*[-+]?\d*,\d+([eE][-+]?\d+)?\s*", value):
            raise ValueError(f"'{value}' has a decimal comma; write {value.replace(',', '.')}")
        try:
            value = float(value)
        except ValueError:
            raise ValueError(f"'{value[:40]}' is not a number; write one such as 0.5") from None
    if isinstance(value, bool) or not isinstance(value, int | float):
        shown = "an empty value" if value is None else str(value)[:40]
        raise ValueError(f"must be a number, not {shown}")
    if isinstance(value, int) and value.bit_length() > 1000:
        return math.inf
    if math.isnan(value):
        raise ValueError("is NaN; write a finite number")
    return value


def _number(value: Any) -> Any:
    value = _any_number(value)
    if abs(value) > limits.MAGNITUDE:
        raise ValueError(f"must be finite, and no larger than {limits.MAGNITUDE:g}")
    return value


def _numbers(value: Any, depth: int = 0) -> Any:
    if isinstance(value, list) and depth < 2:
        rows = [_numbers(item, depth + 1) for item in value]
        if len({len(row) if isinstance(row, list) else -1 for row in rows}) > 1:
            raise ValueError("has rows of different lengths (a decimal comma splits a number)")
        return rows
    return float(_number(value))


def choice(value: Any) -> Any:
    """A choice in any letter case."""
    return value.strip().lower().replace("-", "_") if isinstance(value, str) else value


Number = Annotated[float, BeforeValidator(_number)]
Bound = Annotated[float, BeforeValidator(_any_number)]  # may be infinite
Positive = Annotated[float, Field(ge=1e-12), BeforeValidator(_number)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_number)]
Integer = Annotated[int, BeforeValidator(_number)]
Name = Annotated[str, Field(min_length=1, max_length=200)]
# pydantic's strings are UTF-8, and a file's name need not be.
FileName = Annotated[
    str,
    Field(min_length=1),
    BeforeValidator(lambda name: packed(name) if isinstance(name, str) else name),
    AfterValidator(unpacked),
]
Numbers = Annotated[Any, BeforeValidator(lambda value: _numbers(value))]  # number, list or matrix
AnyCase = BeforeValidator(choice)


class Section(BaseModel):
    """A mapping in a file. An unknown key is an error, never ignored."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if data is None:
            return {}
        if not isinstance(data, dict):
            raise ValueError(f"must hold keys and values: {', '.join(cls.model_fields)}")
        known = {name.lower(): name for name in cls.model_fields}
        for key in data:
            if key not in cls.model_fields:
                close = difflib.get_close_matches(str(key).lower(), known, n=1)
                keys = f"the keys here are {', '.join(cls.model_fields)}"
                remedy = f"did you mean '{known[close[0]]}'?" if close else keys
                raise ScenarioError(f"is not a known key; {remedy}", str(key))
        return data


_NOT_UTF_8 = "is not UTF-8 text; save the file as UTF-8"


def validated(section: type[SectionT], data: Any, key: str = "") -> SectionT:
    """`data` as a section, or a ScenarioError for its first fault."""
    try:
        return section.model_validate(data)
    except ValidationError as error:
        fault = error.errors()[0]
    except UnicodeEncodeError:  # pydantic cannot word a fault that quotes such text
        raise ScenarioError(f"has a key that {_NOT_UTF_8}", key) from None
    path = [key, *map(str, fault["loc"])]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, ScenarioError):
        path.append(cause.key)
        problem = cause.problem
    elif fault["type"] == "missing":
        problem = "is missing; add it"
    elif fault["type"] == "string_unicode":
        problem = _NOT_UTF_8
    elif cause is not None:
        problem = str(cause)
    else:
        message = re.sub(r"^(Input|String|List) should", "must", fault["msg"])
        problem = f"{message.replace('0.000000000001', '1e-12')}; got {str(fault['input'])[:60]}"
    raise ScenarioError(problem, ".".join(filter(None, path)))
