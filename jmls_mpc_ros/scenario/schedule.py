"""What a simulation is to ask of the controller, and to put in its way, checked."""

from operator import itemgetter

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError, ScenarioError
from jmls_mpc_ros.geometry.route import checked_path
from jmls_mpc_ros.schema import shapes
from jmls_mpc_ros.schema.sections import Sections


class Schedule:
    """A simulation's goals, paths and velocities. Each entry begins with its time, in order."""

    def __init__(self, spec: Sections, dimensions: int) -> None:
        settings = spec.simulation
        for name in ("land_at", "land_at_end"):
            given = getattr(settings, name)
            if given is not None and given is not False and spec.landing is None:
                raise ScenarioError("needs a landing section; add one", f"simulation.{name}")
        self.goals = [
            (goal.time, shapes.vector(goal.position, f"simulation.goals.{i}.position", dimensions))
            for i, goal in enumerate(settings.goals)
        ]
        self.paths = [
            (path.time, _path(path.points, f"simulation.paths.{i}.points"))
            for i, path in enumerate(settings.paths)
        ]
        self.velocities = [
            (
                stick.time,
                stick.time + stick.duration,
                shapes.vector(stick.velocity, f"simulation.velocities.{i}.velocity", 3),
            )
            for i, stick in enumerate(settings.velocities)
        ]
        for commands in (self.goals, self.paths, self.velocities):
            commands.sort(key=itemgetter(0))
        for i, boulder in enumerate(settings.boulders):
            if boulder.position is not None:
                shapes.vector(boulder.position, f"simulation.boulders.{i}.position", 3)


def _path(points: Array, key: str) -> Array:
    try:
        return checked_path(points)
    except InputError as error:
        raise ScenarioError(str(error), key) from None
