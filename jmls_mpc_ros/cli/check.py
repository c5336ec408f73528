"""Validate a scenario, and say what it implies."""

import argparse

from jmls_mpc_ros.text import say


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("scenario", help="a bundled name, or a path")


def run(arguments: argparse.Namespace) -> int:
    """A valid scenario exits 0, whatever its warnings."""
    from jmls_mpc_ros.scenario.overrides import parse_overrides
    from jmls_mpc_ros.scenario.scenario import read_scenario
    from jmls_mpc_ros.tools.check.review import review

    scenario = read_scenario(arguments.scenario, parse_overrides(arguments.set))
    system, settings = scenario.system, scenario.spec.controller
    say(
        f"{scenario.name} is valid: {len(system.state_names)} states, "
        f"{len(system.input_names)} inputs, {len(scenario.safe_set)} barrier rows, "
        f"{1 / scenario.dt:g} Hz, policy {settings.policy}, "
        f"{settings.horizon} steps of {scenario.prediction_step:g} s ahead"
    )
    say(f"modes: {', '.join(scenario.mode_names)}")
    findings = review(scenario)
    width = max(len(finding.subject) for finding in findings)
    for finding in findings:
        say(f"{'ok' if finding.fine else 'WARNING':<8}{finding.subject:<{width}}  {finding.text}")
    return 0
