import numpy as np
import pytest

import jmls_mpc_ros as jm
from jmls_mpc_ros.simulation.closed_loop import simulate
from jmls_mpc_ros.tools.report.plots import margin_unit
from jmls_mpc_ros.tools.report.run_report import run_figure, write_results


def briefly(name):
    scenario = jm.load_scenario(name, {"simulation.duration": 0.2})
    return scenario, simulate(scenario)


def test_a_multirotors_plots_have_units():
    labels = {panel.get_ylabel() for panel in run_figure(*briefly("hexacopter")).axes}
    assert {"x (m)", "barrier margin (m)", "input (N)", "h* (steps)"} <= labels


def test_a_cart_has_no_units_and_no_view(tmp_path):
    scenario, run = briefly("cart")
    labels = {panel.get_ylabel() for panel in run_figure(scenario, run).axes}
    assert {"barrier margin", "input"} <= labels
    write_results(tmp_path, scenario, run)
    page = (tmp_path / "report.html").read_text()
    assert ("<canvas" in page, "Dashed lines" in page) == (False, True)


@pytest.mark.parametrize("normal", [[2, 0, 0], [1, 0, 0, 0, 0, 0, 1, 0, 0, 0, 0, 0]])
def test_a_margin_that_is_no_distance_has_no_unit(normal):
    scenario = jm.load_scenario("hexacopter", {"safe_set": [{"a": normal, "max": 9}]})
    assert margin_unit(scenario) == ""


def test_a_path_takes_the_place_of_the_reference_lines():
    scenario, run = briefly("hexacopter")
    for run.path, count in ((None, 1), (np.eye(3), 0)):
        lines = run_figure(scenario, run).axes[0].lines
        assert [line.get_linestyle() for line in lines].count("--") == count
