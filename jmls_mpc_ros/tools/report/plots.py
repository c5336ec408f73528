"""Panels that the reports share."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from jmls_mpc_ros.scenario.scenario import Scenario
from jmls_mpc_ros.simulation.run import Step

HEALTH_LABEL = "health\n(share of thrust)"
_LARGEST_LEGEND = 20  # entries; a panel with more gets none, as it would crowd out the plot
_STATUS_COLOURS = {
    "deadline": "gold",
    "fallback": "darkorange",
    "held": "black",
    "recovery": "red",
    "grounded": "brown",
}


def plain(name: str) -> str:
    """A name from a file as matplotlib must get it: `$` starts maths, and `_` hides a label."""
    text = "".join(letter if letter.isprintable() else " " for letter in name[:40])
    return (" " if text.startswith("_") else "") + text.replace("$", r"\$")


def with_unit(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def margin_unit(scenario: Scenario) -> str:
    """A margin is a distance only if every row of the safe set is a unit vector over position."""
    normals = scenario.safe_set.normals
    lengths = [np.linalg.norm(rows, axis=1) for rows in (normals, scenario.position(normals))]
    return scenario.system.position_unit if np.allclose(lengths, 1, atol=1e-3) else ""


def time_panels(count: int) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(10, 1.75 * count + 0.4), layout="constrained")
    panels = list(figure.subplots(count, 1, sharex=True, squeeze=False)[:, 0])
    for panel in panels:
        panel.grid(alpha=0.25)
    panels[-1].set_xlabel("time (s)")
    return figure, panels


def legend(panel: Axes) -> None:
    count = len(panel.get_legend_handles_labels()[1])
    if 0 < count <= _LARGEST_LEGEND:
        panel.legend(
            loc="upper left",
            bbox_to_anchor=(1, 1.04),
            fontsize=8,
            frameon=False,
            ncol=1 + count // 10,
        )


def draw_series(
    panel: Axes, times: ArrayLike, values: ArrayLike, names: Sequence[str], label: str
) -> None:
    for series, name in zip(np.reshape(values, (-1, len(names))).T, names, strict=True):
        panel.plot(times, series, label=plain(name), linewidth=1.1)
    panel.set_ylabel(label)
    legend(panel)


def draw_walls(panel: Axes, scenario: Scenario, state: int) -> None:
    """Shade what is outside the safe set along one state. Call it after the data are drawn."""
    low, high = scenario.safe_set.extent(state)
    shown = [*panel.get_ylim(), *(wall for wall in (low, high) if np.isfinite(wall))]
    pad = 0.06 * (max(shown) - min(shown))
    bottom, top = min(shown) - pad, max(shown) + pad
    for wall, edge in ((low, bottom), (high, top)):
        if np.isfinite(wall):
            panel.axhspan(wall, edge, color="red", alpha=0.18, linewidth=0)
    panel.set_ylim(bottom, top)
    system = scenario.system
    panel.set_ylabel(with_unit(plain(system.state_names[state]), system.position_unit))


def draw_horizon(panel: Axes, steps: Sequence[Step]) -> None:
    """h at each step, with a dot wherever the status is not `optimal`."""
    horizons = [step.consensus_horizon for step in steps]
    panel.step([step.time for step in steps], horizons, where="post")
    for status, colour in _STATUS_COLOURS.items():
        marked = [(step.time, step.consensus_horizon) for step in steps if step.status == status]
        if marked:
            panel.plot(*zip(*marked, strict=True), ".", color=colour, label=status)
    panel.set_ylim(-0.3, max(horizons, default=1) + 0.7)
    panel.yaxis.get_major_locator().set_params(integer=True)  # type: ignore[call-arg]
    panel.set_ylabel("h* (steps)")
    legend(panel)
