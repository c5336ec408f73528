"""Sweep the guarantee over random systems. Fails if a covered trial lapses or leaves the set."""

import argparse
import sys
from collections import Counter

from joblib import Parallel, delayed

from jmls_mpc_ros.process import EXIT_FAILED
from scripts.sweep.tally import tally


def main() -> int:
    parser = argparse.ArgumentParser("python -m scripts.sweep", description=__doc__)
    parser.add_argument("--systems", type=int, default=200, help="default: 200")
    parser.add_argument("--seed", type=int, default=2026, help="default: 2026")
    parser.add_argument("--last-jump", type=int, default=24, metavar="STEP", help="default: 24")
    parser.add_argument("--workers", type=int, default=-1, help="default: every core")
    given = parser.parse_args()
    if min(given.systems - 1, given.seed, given.last_jump) < 0 or not given.workers:
        parser.error("it takes at least one system and worker, and no negative seed or step")
    jobs = (delayed(tally)(given.seed, each, given.last_jump) for each in range(given.systems))
    total = Counter({"lapsed": 0, "left the set": 0})
    for number, counts in enumerate(Parallel(given.workers, return_as="generator")(jobs)):
        total.update(counts)
        if counts["lapsed"] or counts["left the set"]:
            print(f"system {number}: {counts['lapsed']} lapsed, {counts['left the set']} left")
    for name, count in sorted(total.items()):
        print(f"{count:7} {name}")
    return EXIT_FAILED if total["lapsed"] or total["left the set"] else 0


if __name__ == "__main__":
    sys.exit(main())
