"""Any jump linear system, from its matrices."""

from jmls_mpc_ros.vehicles.linear.defaults import DEFAULTS
from jmls_mpc_ros.vehicles.linear.schema import LinearMode, LinearModel, ModelWithListedModes
from jmls_mpc_ros.vehicles.linear.state_space import with_matrices
from jmls_mpc_ros.vehicles.linear.system import linear_system
from jmls_mpc_ros.vehicles.linear.vehicle import LinearVehicle
from jmls_mpc_ros.vehicles.vehicle import Kind

KIND = Kind(
    "linear",
    LinearModel,
    lambda model: LinearVehicle(*linear_system(model)),
    [
        ("`model`, with listed modes", ModelWithListedModes),
        ("`model`, linear", LinearModel),
        ("`model.modes[]`, linear", LinearMode),
    ],
    DEFAULTS,
    with_matrices,
)
