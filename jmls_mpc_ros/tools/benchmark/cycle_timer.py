"""Times `Estimator.update` and `Controller.step` on recorded measurements, as JSON in and out.

It runs as a script and uses the public names alone, so it can time any release.
"""

import json
import logging
import sys
import time

import numpy as np

import jmls_mpc_ros as jm


def main() -> None:
    job = json.load(sys.stdin)
    logging.disable(logging.WARNING)
    scenario = jm.load_scenario(job["scenario"], job["overrides"])
    estimator, controller = jm.Estimator(scenario), jm.Controller(scenario)
    last_input, seconds = None, []
    for measurement, applied in zip(
        np.array(job["measurements"]), np.array(job["inputs"]), strict=True
    ):
        started = time.perf_counter()
        estimate = estimator.update(measurement, last_input)
        between = time.perf_counter()
        controller.step(estimate.state, estimate.belief, covariance=estimate.covariance)
        seconds.append((between - started, time.perf_counter() - between))
        last_input = applied
    json.dump(seconds, sys.stdout)


if __name__ == "__main__":
    main()
