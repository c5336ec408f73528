"""Reading and writing YAML, with numbers as YAML 1.2 has them, and limits on a file's size."""

import difflib
import re
from pathlib import Path
from typing import Any

import yaml

from jmls_mpc_ros.errors import ScenarioError
from jmls_mpc_ros.schema import limits
from jmls_mpc_ros.text import packed, unpacked

# What word processors and web pages put in place of a space and a minus sign.
_TYPOGRAPHY = str.maketrans({"\u00a0": " ", "\u2212": "-"})
_SafeLoader: Any = getattr(yaml, "CSafeLoader", yaml.SafeLoader)


class _Loader(_SafeLoader):  # type: ignore[misc]
    """Reads YAML 1.2's scalars. In 1.1, 1e-3 is text, 010 is 8, and a mode named `off` is false."""

    yaml_implicit_resolvers: dict[Any, Any] = {}  # noqa: RUF012


class _Dumper(yaml.SafeDumper):
    """Quotes whatever text the loader, or a YAML 1.1 one, would take for something else."""


for _tag, _pattern in (
    ("null", r"~|null|Null|NULL|"),
    ("bool", r"true|True|TRUE|false|False|FALSE"),
    ("int", r"[-+]?[0-9]{1,30}"),
    ("float", r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[-+]?\.(?i:inf|nan)"),
    ("merge", r"<<"),
):
    for _side in (_Loader, _Dumper):
        _side.add_implicit_resolver(
            f"tag:yaml.org,2002:{_tag}", re.compile(f"(?:{_pattern})$"), None
        )
_Loader.add_constructor("tag:yaml.org,2002:int", lambda _, node: int(node.value))
# A file's name need not be UTF-8, and YAML must be.
_Loader.add_constructor("tag:yaml.org,2002:str", lambda _, node: unpacked(node.value))
_Dumper.add_representer(str, lambda dumper, text: dumper.represent_str(packed(text)))


def bundled_folder() -> Path:
    """`config/`: inside the package once installed, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "config" if (package / "config").is_dir() else package.parent / "config"


def locate(name: str | Path, folder: Path, kind: str) -> Path:
    """A file by its path, or by its name in the bundled `folder`."""
    bundled = {path.stem: path for path in sorted(folder.glob("*.yaml"))}
    try:
        path = Path(name).expanduser()
        if isinstance(name, str) and name in bundled:
            return bundled[name]
        if path.exists() and not path.is_dir():
            return path
    except (OSError, ValueError, RuntimeError) as error:
        raise ScenarioError(f"cannot be opened: {error}", file=str(name)[:200]) from error
    close = difflib.get_close_matches(str(name), bundled, n=1)
    hint = f"; did you mean '{close[0]}'?" if close else ""
    problem = f"is not a file, nor a bundled {kind} ({', '.join(bundled)}){hint}"
    raise ScenarioError(problem, file=str(name))


def read_document(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            raw = file.read(limits.FILE_BYTES + 1)
        if len(raw) > limits.FILE_BYTES:
            raise ScenarioError(f"is larger than the limit of {limits.FILE_BYTES:,} bytes")
        # A comment may be in any code page, and so may a file's name.
        document = parse_yaml(raw.decode("utf-8-sig", "surrogateescape"))
        if not isinstance(document, dict):
            raise ScenarioError("must hold YAML keys and values, such as 'format: 1'")
    except OSError as error:
        raise ScenarioError(f"cannot be read: {error.strerror}", file=str(path)) from error
    except ScenarioError as error:
        raise error.in_file(str(path)) from None
    return document


def parse_yaml(text: str) -> Any:
    text = packed(text).translate(_TYPOGRAPHY)
    try:
        _check_size(text)
        loader = _Loader(text)
        root = loader.get_single_node()
        if root is None:
            return None
        _check_keys(root, "")
        return loader.construct_document(root)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        tab = "\t" in "".join(text.splitlines()[line : line + 1])
        remedy = "indent with spaces, not tabs" if tab else "check its brackets and indentation"
        raise ScenarioError(
            f"line {line + 1} is not valid YAML ({error.problem}); {remedy}"
        ) from None
    except yaml.reader.ReaderError as error:
        around = text[max(error.position - 20, 0) : error.position + 20]
        problem = f"has a control character near '{around}'; if it is UTF-16, save it as UTF-8"
        raise ScenarioError(problem) from None
    except ScenarioError:
        raise
    except (yaml.YAMLError, ValueError, TypeError, LookupError, AttributeError) as error:
        raise ScenarioError(f"is not valid YAML text: {error}") from None


def dump_yaml(document: dict[str, Any]) -> str:
    return yaml.dump(document, Dumper=_Dumper, default_flow_style=None, sort_keys=False)


def _check_size(text: str) -> None:
    """Count depth and values from the event stream, which expands nothing and does not recurse."""
    total = 0
    opened: list[tuple[str | None, int]] = []
    anchored: dict[str | None, int] = {}
    for event in yaml.parse(text, _Loader):
        if isinstance(event, yaml.CollectionStartEvent):
            opened.append((event.anchor, total))
            total += 1
        elif isinstance(event, yaml.CollectionEndEvent):
            anchor, before = opened.pop()
            anchored[anchor] = total - before
        elif isinstance(event, yaml.AliasEvent):
            if any(anchor == event.anchor for anchor, _ in opened):
                raise ScenarioError(f"the alias *{event.anchor} is inside its own anchor")
            total += anchored.get(event.anchor, 1)
        else:
            total += 1
        if len(opened) > limits.NESTING:
            raise ScenarioError(f"is nested deeper than the limit of {limits.NESTING} levels")
        if total > limits.VALUES:
            raise ScenarioError(f"has over the limit of {limits.VALUES:,} values, aliases expanded")


def _check_keys(node: yaml.Node, path: str, depth: int = 0) -> None:
    if depth > limits.NESTING:
        raise ScenarioError(f"its aliases nest deeper than the limit of {limits.NESTING} levels")
    if isinstance(node, yaml.SequenceNode):
        for index, item in enumerate(node.value):
            _check_keys(item, f"{path}{index}.", depth + 1)
    elif isinstance(node, yaml.MappingNode):
        lines: dict[str, int] = {}
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if not isinstance(key, yaml.ScalarNode):
                raise ScenarioError(f"line {line} has a key that is not a name", path[:-1])
            if lines and name[:1].isdigit() and value.value == "":
                problem = f"has a decimal comma before '{name}'; write a decimal point"
                raise ScenarioError(problem, path + list(lines)[-1])
            if name in lines:
                problem = f"is repeated, on lines {lines[name]} and {line}; keep one"
                raise ScenarioError(problem, path + name)
            lines[name] = line
            _check_keys(value, f"{path}{name}.", depth + 1)
