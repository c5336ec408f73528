"""The fixed safe set, as faces and edges to draw."""

from typing import Any

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.safe_set import SafeSet
from jmls_mpc_ros.geometry.wireframe import safe_set_edges
from jmls_mpc_ros.scenario.scenario import Scenario


def walls(scenario: Scenario, low: Array, high: Array, origin: Array) -> dict[str, Any]:
    """`edges` are where two walls meet, and `cuts` where one goes on past `low` or `high`."""
    whole = scenario.safe_set
    rows = scenario.position(whole.normals).any(axis=1)
    shown = SafeSet(whole.normals[rows], whole.lower[rows], whole.upper[rows], whole.gamma[rows])
    edges = np.reshape(safe_set_edges(shown, scenario.position_states, low, high), (-1, 2, 3))
    normals = scenario.position(shown.normals)
    sides = np.column_stack([np.vstack([normals, -normals]), np.append(shown.upper, -shown.lower)])
    sides = sides[np.isfinite(sides[:, 3])]
    sides /= np.linalg.norm(sides[:, :3], axis=1, keepdims=True)
    gaps = np.abs(edges @ sides[:, :3].T - sides[:, 3]).max(axis=1)
    on_side, edges = gaps < 1e-7 * np.linalg.norm(high - low), edges - origin
    return {
        "edges": edges[on_side.sum(axis=1) > 1].tolist(),
        "cuts": edges[on_side.sum(axis=1) == 1].tolist(),
        "faces": [
            {"outward": side[:3].tolist(), "corners": _ring(edges[own], side[:3]).tolist()}
            for side, own in zip(sides, on_side.T, strict=True)
            if own.sum() > 2
        ],
    }


def _ring(edges: Array, normal: Array) -> Array:
    corners = edges.reshape(-1, 3)
    spokes = corners - corners.mean(axis=0)
    return corners[np.arctan2(spokes @ np.cross(normal, spokes[0]), spokes @ spokes[0]).argsort()]
