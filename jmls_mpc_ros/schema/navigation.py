"""The keys for obstacles, and for the tunnel, lidar and commands that a simulation can have."""

from typing import Annotated

from pydantic import Field

from jmls_mpc_ros.schema.fields import (
    Bound,
    FileName,
    Integer,
    Name,
    NonNegative,
    Number,
    Numbers,
    Positive,
    Section,
)


class Sensor(Section):
    """Where the sensor is on the body, in place of TF."""

    frame: Name = Field(default="lidar", description="Its clouds' `frame_id`.")
    position: Numbers = Field(
        default=[0.0, 0.0, 0.0], description="Forward, left and up of the centre of mass, m."
    )
    angles: Numbers = Field(default=[0.0, 0.0, 0.0], description="Roll, pitch and yaw, rad.")


class ObstaclesSection(Section):
    """Multirotor only. Clouds are taken without this section too."""

    file: FileName | None = Field(
        default=None,
        description="A PCD or PLY map or mesh, in the world, in m: a path from this file's "
        "folder. Live clouds add to it.",
    )
    isolated_points: bool = Field(
        default=False,
        description="Each point is an obstacle of its own, and no sample of a surface. So a "
        "cloud is not refused for its gaps, and a mesh's faces are not sampled.",
    )
    clearance: Number = Field(
        default=0.15,
        ge=0.05,
        le=2,
        description="The least room to keep beyond `model.radius`, m. A narrower gap blocks it.",
    )
    timeout: Annotated[Bound, Field(gt=0)] | None = Field(
        default=None,
        description="The age at which a cloud is stale, s; `.inf` for a map that is sent once. "
        "With this key or `sensor`, it also waits for the first. "
        "Default: 0.5 on the topic, and none in Python.",
    )
    sensor: Sensor | None = None

    def narrowest_gap(self, radius: float) -> float:
        """That a vehicle of this radius passes through, m."""
        return 2 * (radius + self.clearance)


class Tunnel(Section):
    """A rough, winding drift from the origin along x, with its floor at 0. Its path is flown."""

    length: Number = Field(default=20.0, ge=2, le=2000, description="Of the path along it, m.")
    width: Number = Field(default=2.0, ge=0.5, le=20, description="On average, m.")
    height: Number = Field(default=2.2, ge=0.5, le=20, description="m.")
    bend: Number = Field(default=0.3, ge=0, le=0.6, description="The most curvature, 1/m.")
    slope: Number = Field(default=0.1, ge=0, le=0.3, description="The steepest.")
    roughness: Number = Field(
        default=0.05, ge=0, le=0.5, description="Standard deviation of the walls and roof, m."
    )
    path_error: NonNegative = Field(
        default=0.1, description="The most that the path strays to a side of the middle, m."
    )
    seed: Annotated[Integer, Field(ge=0)] | None = Field(
        default=None, description="Default: `simulation.seed`."
    )


class Lidar(Section):
    """It scans all round from `obstacles.sensor`. A tunnel or a boulder brings one by default."""

    rate: Number = Field(default=10.0, gt=0, le=100, description="Hz.")
    range: Number = Field(default=8.0, gt=0, le=200, description="m.")
    min_range: NonNegative = Field(default=0.0, description="What is nearer gives no return, m.")
    field: Number = Field(default=90.0, ge=1, le=180, description="From top to bottom, degrees.")
    resolution: Number = Field(default=2.0, ge=0.2, le=10, description="Degrees.")
    noise: NonNegative = Field(default=0.01, description="Standard deviation of a range, m.")
    fails_at: NonNegative | None = Field(default=None, description="When it goes silent, s.")


class Boulder(Section):
    """A ball of points that appears, for the lidar to find."""

    time: NonNegative = Field(default=0.0, description="s.")
    position: Numbers | None = Field(default=None, description="Of its centre. Default: ahead.")
    ahead: Positive = Field(
        default=2.0, description="From the centre of mass to its surface, along the velocity, m."
    )
    radius: Number = Field(default=0.5, ge=0.01, le=10, description="m.")


class PathCommand(Section):
    """A scheduled path."""

    time: NonNegative = Field(default=0.0, description="s.")
    points: Numbers = Field(description="Rows of x, y and z.")


class VelocityCommand(Section):
    """A stick that is held."""

    time: NonNegative = Field(default=0.0, description="s.")
    duration: Positive = Field(description="s. Then it falls silent.")
    velocity: Numbers = Field(description="In the world, m/s.")
