"""Fly the tutorial's pendulum over a grid of horizons and gammas, under walls drawn at random."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from jmls_mpc_ros.tools.quiet import quietly

_TUTORIAL = Path(__file__).parents[1] / "docs/tutorial.md"
_HORIZONS = (20, 30, 40, 50, 60)
_GAMMAS = (0.05, 0.1, 0.3, 1.0)
# rad; the range of the wall's widest opening. The motor needs a back-swing to about 3.5.
_OPENINGS = (3.55, 4.0)


def succeeds(
    horizon: int, gamma: float, random: np.random.Generator, openings: Sequence[float] = _OPENINGS
) -> bool:
    """By the tutorial's own code and assertions: it keeps under the wall, and ends upright."""
    code = re.findall(r"```python\n(.*?)```", _TUTORIAL.read_text(), re.S)[-1]
    widest = random.uniform(openings[0], openings[1])
    times = [0, random.uniform(0.5, 3), random.uniform(7, 8), 10]
    angles = [random.uniform(3.2, widest), widest, widest, random.uniform(0.1, 1)]
    for own, other in {
        ", 40, ": f", {horizon}, ",
        '"max": wall': f'"max": wall, "gamma": {gamma}',
        "[0, 2, 7, 10], [3.2, 3.6, 3.6, 0.1]": f"{times}, {angles}",
    }.items():
        if code.count(own) != 1:
            raise LookupError(f"the tutorial's pendulum does not have '{own}' just once")
        code = code.replace(own, other)
    try:
        exec(code, {})
    except AssertionError:
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser("python -m scripts.swing_up", description=__doc__)
    parser.add_argument("--walls", type=int, default=20, help="for each horizon and gamma")
    parser.add_argument("--seed", type=int, default=2040)
    parser.add_argument("--horizons", type=int, nargs="+", default=_HORIZONS)
    parser.add_argument("--openings", type=float, nargs=2, default=_OPENINGS, help="in rad")
    arguments = parser.parse_args()
    random = np.random.default_rng(arguments.seed)
    print(f"| Horizon | `gamma` {' | '.join(f'{gamma:g}' for gamma in _GAMMAS)} |")
    print("| --- " * (len(_GAMMAS) + 1) + "|")
    for horizon in arguments.horizons:
        with quietly():
            counts = [
                sum(
                    succeeds(horizon, gamma, random, arguments.openings)
                    for _ in range(arguments.walls)
                )
                for gamma in _GAMMAS
            ]
        print(f"| {horizon} | {' | '.join(map(str, counts))} |")


if __name__ == "__main__":
    main()
