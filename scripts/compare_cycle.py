"""Time the hexacopter's cycle, estimator and controller, beside that of another checkout."""

import argparse
from pathlib import Path

from jmls_mpc_ros.tools.benchmark.cycle import time_cycles


def main() -> None:
    parser = argparse.ArgumentParser("python -m scripts.compare_cycle", description=__doc__)
    parser.add_argument("checkout", type=Path, help="with its C built in place")
    other = {"PYTHONPATH": str(parser.parse_args().checkout.resolve())}
    timed = time_cycles({"this": {}, "other": other}, {})
    for path, seconds in timed.items():
        print(f"{path}: estimator and controller {(1e6 * seconds.mean(axis=0)).round()} us")
    print(f"this takes {timed['this'].sum() / timed['other'].sum():.3f} of the other's time")


if __name__ == "__main__":
    main()
