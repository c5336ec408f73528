"""The former home of `geometry.wireframe`."""

from jmls_mpc_ros.geometry.wireframe import polyhedron_edges

__all__ = ["polyhedron_edges"]
