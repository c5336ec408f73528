"""RViz markers: the safe set, the vehicle, and each mode's plan."""

import colorsys
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.plans import ModePlan
from jmls_mpc_ros.geometry.region import Region
from jmls_mpc_ros.geometry.wireframe import polyhedron_edges, safe_set_edges
from jmls_mpc_ros.ros.nodes.messages import to_point, to_time
from jmls_mpc_ros.scenario.scenario import Scenario

_WALL = (1.0, 0.6, 0.1)  # orange, as red, green and blue
_BODY = (0.9, 0.9, 0.9)  # light grey
_HEALTHY = (0.2, 0.8, 0.3)  # green
_FAILED = (1.0, 0.1, 0.1)  # red
_REGION = (0.3, 0.8, 1.0)  # light blue
_PATH = (1.0, 1.0, 0.3)  # yellow
_OPEN_SIDE = 1.0  # how far past the start and the reference an open side is drawn


def safe_set_markers(scenario: Scenario, frame_id: str) -> MarkerArray:
    """The set's edges over the position states, with every other state at zero."""
    states = scenario.position_states
    route = np.array(
        [scenario.position(scenario.initial_state), scenario.position(scenario.reference)]
    )
    box = np.array([route.min(axis=0) - _OPEN_SIDE, route.max(axis=0) + _OPEN_SIDE])
    low, high = np.hstack([box, np.tile([[-0.2], [0.2]], 3 - len(states))])
    edges = safe_set_edges(scenario.safe_set, states, low, high)
    walled = len(scenario.safe_set) or scenario.spec.obstacles is None
    ends = [end for edge in edges for end in edge] if walled else []
    return MarkerArray(markers=[_marker(frame_id, "safe_set", Marker.LINE_LIST, ends, 0.02, _WALL)])


def way_markers(region: Region | None, path: Array | None, frame_id: str) -> MarkerArray:
    """The region's edges, and the path that is left."""
    edges = [] if region is None else polyhedron_edges(*region)
    ends, path = [end for edge in edges for end in edge], np.zeros((0, 3)) if path is None else path
    markers = [
        _marker(frame_id, "region", Marker.LINE_LIST, ends, 0.01, _REGION),
        _marker(frame_id, "path", Marker.LINE_STRIP, path, 0.02, _PATH),
    ]
    for marker in markers:
        marker.action = Marker.ADD if len(marker.points) > 1 else Marker.DELETE
    return MarkerArray(markers=markers)


def vehicle_markers(scenario: Scenario, state: Array, belief: Array, frame_id: str) -> MarkerArray:
    """The estimated vehicle, with the rotors that the likeliest mode has lost in red."""
    centre, mode, vehicle = scenario.position(state), int(belief.argmax()), scenario.vehicle
    label = _marker(frame_id, "mode", Marker.TEXT_VIEW_FACING, [], 0.15, _BODY)
    label.text, label.pose.position = scenario.mode_names[mode], to_point(centre)
    label.pose.position.z += 0.3
    markers = [label, _marker(frame_id, "body", Marker.SPHERE_LIST, [centre], 0.1, _BODY)]
    if (hubs := vehicle.actuator_positions(state)) is not None:
        arms = [end for hub in hubs for end in (centre, hub)]
        rotors = _marker(frame_id, "rotors", Marker.SPHERE_LIST, hubs, 0.09, _HEALTHY)
        rotors.colors = [
            _colour(_FAILED if share < 1 else _HEALTHY) for share in vehicle.actuator_shares(mode)
        ]
        markers += [_marker(frame_id, "arms", Marker.LINE_LIST, arms, 0.015, _BODY), rotors]
    return MarkerArray(markers=markers)


def plan_markers(
    scenario: Scenario, plans: Mapping[str, ModePlan], frame_id: str, stamp: int = 0
) -> MarkerArray:
    """One line per planned mode. The lines of modes no longer planned for are removed."""
    paths = {name: scenario.position(plan.states) for name, plan in plans.items()}
    markers = []
    for mode, name in enumerate(scenario.mode_names):
        colour = colorsys.hsv_to_rgb((0.55 + mode / len(scenario.mode_names)) % 1, 0.8, 1.0)
        markers.append(
            _marker(frame_id, name, Marker.LINE_STRIP, paths.get(name, []), 0.012, colour)
        )
        markers[-1].header.stamp = to_time(stamp)
        markers[-1].action = Marker.ADD if name in paths else Marker.DELETE
    return MarkerArray(markers=markers)


def _colour(rgb: Sequence[float]) -> ColorRGBA:
    return ColorRGBA(r=float(rgb[0]), g=float(rgb[1]), b=float(rgb[2]), a=1.0)


def _marker(
    frame_id: str, name: str, kind: int, points: Iterable[Array], size: float, rgb: Sequence[float]
) -> Marker:
    marker = Marker(
        ns=name, type=kind, points=[to_point(point) for point in points], color=_colour(rgb)
    )
    marker.header.frame_id = frame_id
    marker.scale.x = 0.0 if kind == Marker.TEXT_VIEW_FACING else size
    if kind == Marker.SPHERE_LIST:
        marker.scale.y = size
    if kind in (Marker.SPHERE_LIST, Marker.TEXT_VIEW_FACING):
        marker.scale.z = size
    return marker
