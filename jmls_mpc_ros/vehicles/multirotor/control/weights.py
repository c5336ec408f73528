"""The weights of each mode's cost."""

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.problem import Cost
from jmls_mpc_ros.core.system import Dynamics
from jmls_mpc_ros.core.terminal_cost import riccati_by_doubling, riccati_costs
from jmls_mpc_ros.vehicles.multirotor.control import parameters as P
from jmls_mpc_ros.vehicles.multirotor.control.degraded_model import DegradedModel
from jmls_mpc_ros.vehicles.multirotor.control.trajectories import Linearisation
from jmls_mpc_ros.vehicles.multirotor.model.hover import Hover
from jmls_mpc_ros.vehicles.rigid_state import RIGID_BODY, YAW, YAW_RATE
from jmls_mpc_ros.vehicles.settings import Settings

_X, _Y = [0, 6], [1, 7]  # where a state has the parts of its position and its velocity


class Weights:
    """x"""

    def __init__(self, healthy: DegradedModel, settings: Settings, at_hover: Dynamics) -> None:
        hovers, size = healthy.hovers, at_hover.A.shape[1]
        Q, R = _state_weights(hovers, settings.Q, size), settings.R
        self.riccati = riccati_costs(at_hover, Q, R, size)
        # Where yaw cannot be steered, the exact equation has no solution, though the rest has one.
        if adrift := [i for i, hover in enumerate(hovers) if hover.holds_attitude > hover.turns]:
            own = Dynamics(*(part[adrift] for part in at_hover))
            self.riccati[adrift] = riccati_costs(own, Q[adrift], R, size, riccati_by_doubling)
        self._level = Cost(Q, self.riccati if settings.spec.controller.terminal_cost else Q, R)
        self._unit = float(R.diagonal().mean()) * healthy.airframe.hover_thrust**2 / 2
        self._size = size
        self._spinning = self._spin_weights(P.SPIN)
        self._slow = self._spin_weights(P.SLOW)
        limit = settings.spec.controller.spin_limit
        self.fastest = P.SPIN.share_of_limit * (limit or np.inf)

    def _spin_weights(self, s):
        size = self._size
        stage = np.zeros(size)
        stage[:12] = [s.side, s.side, s.height, s.tilt, s.tilt, 0, s.side_speed, s.side_speed, s.climb, s.rate, s.rate, s.spin]
        last = stage.copy()
        last[:12] *= [0, 0, 0, s.last_tilt, s.last_tilt, 0, s.last_speed, s.last_speed, s.last_climb, s.last_rate, s.last_rate, s.last_spin]
        ahead = np.eye(3, size) + s.ahead * np.eye(3, size, 6)
        terminal = np.diag(last) + s.last_position * ahead.T @ np.diag(stage[:3]) @ ahead
        return self._unit * np.diag(stage), self._unit * terminal

    def cost(self, model: DegradedModel, along: Linearisation, spinning: float) -> Cost:
        Q, terminal, R = self._level
        Q, terminal, modes = Q.copy(), terminal.copy(), list(along.modes)
        heading = along.states[:, -1, YAW, None]
        turn = np.tile(np.eye(Q.shape[1]), (len(modes), 1, 1))
        turn[:, _X, _X] = turn[:, _Y, _Y] = np.cos(heading)
        turn[:, _X, _Y] = np.sin(heading)
        turn[:, _Y, _X] = -turn[:, _X, _Y]
        terminal[modes] = turn.swapaxes(1, 2) @ terminal[modes] @ turn
        for mode, states in zip(modes, along.states, strict=True):
            if not model.hovers[mode].holds_attitude:
                Q[mode], terminal[mode] = self._spinning
            elif spinning:
                Q[mode] += spinning * (self._slow[0] - Q[mode])
                terminal[mode] += spinning * (self._slow[1] - terminal[mode])
            else:
                continue
            if np.abs(states[:, YAW_RATE]).max() > self.fastest:
                for weight in (Q, terminal):
                    weight[mode, YAW_RATE, YAW_RATE] += self._unit * P.SPIN.excess_spin
        return Cost(Q, terminal, R)


def _state_weights(hovers: list[Hover], weight: Array, size: int) -> Array:
    Q = np.zeros((len(hovers), size, size))
    Q[:, :RIGID_BODY, :RIGID_BODY] = weight
    for own, hover in zip(Q, hovers, strict=True):
        if not hover.keeps_yaw:
            own[YAW, :] = own[:, YAW] = 0.0
        if not hover.turns:  # to slow its spin, it would have to tilt
            own[YAW_RATE, :] = own[:, YAW_RATE] = 0.0
    return Q
