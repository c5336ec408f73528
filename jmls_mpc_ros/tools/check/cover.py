"""What `check` says of a scenario's guarantee."""

from collections.abc import Iterator

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.detection import DETECTION_BELIEF
from jmls_mpc_ros.core.guarantee.design import Design
from jmls_mpc_ros.core.guarantee.reach import covers, largest_count, largest_size
from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.vehicles.vehicle import Finding


def cover_findings(scenario: Scenario) -> Iterator[Finding]:
    if (design := scenario.guarantee) is None:
        return
    mode, state = int(scenario.initial_belief.argmax()), scenario.initial_state
    yield _start(scenario, design, mode)
    yield _delay(scenario, design, mode)
    yield _disturbance(design, mode, state)
    if scenario.spec.estimator.type != "oracle" and scenario.system.readback() is None:
        text = (
            "is not measured whole, so the filter is given an estimate, whose error has no bound "
            "of its own; the guarantee holds only while that is within measurement_error"
        )
        yield Finding("state", text, False)
    yield from _simulated_noise(scenario, design)


def _start(scenario: Scenario, design: Design, mode: int) -> Finding:
    name, periods = scenario.mode_names[mode], design.terms.horizon
    if scenario.initial_belief[mode] <= DETECTION_BELIEF:
        text = f"no mode is believed above {DETECTION_BELIEF:g}; set estimator.initial_belief"
    elif covers(design, mode, scenario.initial_state):
        after = ", ".join(scenario.mode_names[each] for each in design.successors(mode))
        jump = f"one jump to {after}" if after else "no jump, as model.transition has none"
        limit = f"it keeps to speeds that it can shed in its horizon of {periods * scenario.dt:g} s"
        return Finding("guarantee", f"covers the start in {name}, and {jump}; {limit}", True)
    else:
        text = (
            f"some mode cannot come to rest inside the walls in {periods} periods; start slower or "
            "further in, or raise controller.guarantee.horizon"
        )
    return Finding("guarantee", f"does not cover the start: {text}", False)


def _delay(scenario: Scenario, design: Design, mode: int) -> Finding:
    if len(design.successors(mode)) <= 1:
        text = "may be any length: the residual test names a jump in one period, before the belief"
        return Finding("detection delay", text, True)
    most, state = design.terms.horizon, scenario.initial_state
    inputs = largest_count(lambda count: covers(design.changed(delay=count), mode, state), most)
    if not inputs:
        return Finding("detection delay", "of no length covers the start", False)
    seconds = (inputs - scenario.system.continuous) * scenario.dt
    or_more = " or more" if inputs == most else ""
    text = f"of up to {seconds:g} s{or_more} covers the start"
    return Finding("detection delay", f"{text}; that the belief is so quick is assumed", True)


def _disturbance(design: Design, mode: int, state: Array) -> Finding:
    given = design.terms.disturbance
    shape = given / given.max() if given.any() else np.ones_like(given)
    size = largest_size(
        lambda size: covers(design.changed(disturbance=size * shape), mode, state), 1e-9, 1e3
    )
    if size is None:
        return Finding("disturbance", "of no size covers the start", False)
    listed = f"[{', '.join(f'{size * share:.3g}' for share in shape)}]"
    bound = f"{size:.2g}" if (shape == 1).all() else listed
    return Finding("disturbance", f"of up to {bound} a step covers the start", True)


def _simulated_noise(scenario: Scenario, design: Design) -> Iterator[Finding]:
    limit, to_state = scenario.spec.simulation.noise_limit, scenario.system.readback()
    sizes = {"disturbance": np.sqrt(scenario.true_process_noise.diagonal())}
    if scenario.spec.estimator.type != "oracle" and to_state is not None:
        deviations = np.sqrt(scenario.true_measurement_noise.diagonal())
        sizes["measurement_error"] = np.abs(to_state) @ deviations
    bounds = {"disturbance": design.terms.disturbance, "measurement_error": design.terms.error}
    past = [
        key
        for key, deviations in sizes.items()
        if deviations.any()
        and (limit is None or (limit * deviations > bounds[key] * 1.000001).any())
    ]
    if past:
        text = f"can pass {' and '.join(past)}, and then cover lapses; see simulation.noise_limit"
        yield Finding("simulated noise", text, False)
