"""Fly a linear plant's defaults on random plants, beside `controller.defaults: paper`."""

import argparse
from collections import Counter
from collections.abc import Callable

from joblib import Parallel, delayed

from scripts.random_plants.flights import SETTLED, Outcome, judge

_MOST_EFFORT = 3.0  # times that of `first_step`
_KINDS: dict[str, Callable[[Outcome], bool]] = {
    "All": lambda outcome: True,
    "Unstable": lambda outcome: outcome.plant.is_unstable,
    "Badly scaled": lambda outcome: outcome.plant.is_badly_scaled,
    "Loaded": lambda outcome: outcome.plant.is_loaded,
    "Inside under `paper` until the jump": lambda outcome: outcome.paper_inside,
}


def settles(outcome: Outcome) -> bool:
    return outcome.ending in SETTLED and outcome.effort <= _MOST_EFFORT


def main() -> None:
    parser = argparse.ArgumentParser("python -m scripts.random_plants", description=__doc__)
    parser.add_argument("--plants", type=int, default=2000, help="default: 2000")
    parser.add_argument("--seed", type=int, default=2029, help="default: 2029")
    parser.add_argument("--workers", type=int, default=-1, help="default: every core")
    given = parser.parse_args()
    jobs = (delayed(judge)(given.seed, number) for number in range(given.plants))
    outcomes: list[Outcome] = Parallel(given.workers)(jobs)

    print("| Plants | Drawn | Every mode can hold the goal | Settle | Breach | Under `paper` |")
    print("| --- | --- | --- | --- | --- | --- |")
    for name, is_of_kind in _KINDS.items():
        own = list(filter(is_of_kind, outcomes))
        counts = [
            len(own),
            sum(each.holdable for each in own),
            sum(map(settles, own)),
            sum(each.breached for each in own),
            sum(each.paper_breached for each in own),
        ]
        print(f"| {name} | {' | '.join(f'{count:,}' for count in counts)} |")
    holdable = [each for each in outcomes if each.holdable]
    print("\nWith no jump:", dict(Counter(each.ending for each in holdable).most_common()))
    print(f"Breaches where every mode can hold the goal: {sum(each.breached for each in holdable)}")
    for each in holdable:
        if not settles(each):
            print(
                f"plant {each.number}, {each.plant.family}: {each.ending}, effort {each.effort:.1f}"
            )


if __name__ == "__main__":
    main()
