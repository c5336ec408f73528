"""Replay every ULog under a folder, and count the outcomes.

    python -m scripts.census FOLDER [SCENARIO]

The scenario is for logs that have no geometry. It cannot know which detections are true.
"""

import argparse
import hashlib
import re
import sys
from collections import Counter
from pathlib import Path

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.scenario.scenario import Scenario, load_scenario
from jmls_mpc_ros.text import printable, say
from jmls_mpc_ros.tools.replay.opening import open_flight
from jmls_mpc_ros.tools.replay.outcome import replay
from jmls_mpc_ros.tools.replay.ulog.rotors import NoGeometryError


def census(folder: Path, fallback: Scenario | None = None) -> Counter[str]:
    """Prints a line for each log. Copies of a log count once."""
    logs: dict[bytes, Path] = {}
    for path in sorted(filter(Path.is_file, folder.rglob("*.[uU][lL][gG]"))):
        logs.setdefault(hashlib.sha256(path.read_bytes()).digest(), path)
    if not logs:
        raise InputError(f"{folder} is not a folder with .ulg files")
    counts = Counter({"logs": len(logs)})
    for path in logs.values():
        try:
            told = _replayed(path, fallback, counts)
        except InputError as error:
            told = f"refused: {_cause(error, path)}"
            counts[told] += 1
        say(f"{path.relative_to(folder)}: {told}")
    return counts


def _replayed(path: Path, fallback: Scenario | None, counts: Counter[str]) -> str:
    try:
        flight = open_flight(path)
    except NoGeometryError:
        if fallback is None:
            raise
        flight = open_flight(path, fallback)
    summary = replay(flight).summary()
    found = [f"{each['mode']} at {each['time']:.2f} s" for each in summary["detections"]]
    kind = "given the scenario"
    if flight.fit:
        kind = "fitted, and unusable" if flight.fit["unusable"] else "fitted, and hovers"
        counts["flights with some inertia assumed"] += bool(flight.fit["assumed_inertia"])
    counts["flights"] += 1
    counts[f"flights {kind}"] += 1
    counts["flights with a detection"] += bool(found)
    counts["flights with a suspicion"] += bool(summary["suspicions"])
    found += [f"suspected: {text}" for text in summary["suspicions"]]
    found += [f"inconclusive: {text}" for text in summary["doubts"][:1]]
    counts["seconds in the air"] += round(flight.survey.airborne.duration if flight.survey else 0)
    return f"{', '.join(found) or 'nothing detected'}; {kind}"


def _cause(error: InputError, path: Path) -> str:
    """The first that the message gives, without what is particular to the log."""
    first = re.split(r"[;\n]|\. ", str(error).removeprefix(printable(str(path))))[0]
    return re.sub(r"(?<=: )[\d.]+ s ", "mostly ", first).strip(": ")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("scenario", nargs="?", help="for logs that have no geometry")
    arguments = parser.parse_args()
    try:
        fallback = load_scenario(arguments.scenario) if arguments.scenario else None
        counts = census(arguments.folder, fallback)
    except (InputError, OSError) as error:
        say(*f"census: {error}".splitlines(), file=sys.stderr)
        sys.exit(2)
    for name, count in sorted(counts.items()):
        say(f"{count:6} {name}")


if __name__ == "__main__":
    main()
