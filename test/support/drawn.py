"""Flying one trial of a bundled suite."""

from unittest.mock import patch

from jmls_mpc_ros.tools.campaign import suite as suites
from jmls_mpc_ros.tools.campaign.trial import run_trial


class Drawn:
    """`overrides` may be changed before the flight."""

    def __init__(self, seed, number, name="nuisances_failing"):
        # To check the suite's other trials would take as long as to fly this one.
        with patch.object(suites, "_CHECKED_TRIALS", 1):
            suite = suites.load_suite(name, {"seed": seed})
        self._document = suite.scenario.document
        self._trial = suite.trial(number)._replace(checked=False)
        self.overrides = self._trial.overrides

    def flown(self):
        return run_trial(self._document, self._trial)
