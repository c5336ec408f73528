"""Where the ground is: the height of the centre of mass at rest, in the world."""

import math

from jmls_mpc_ros.onboard.px4.parameters import PX4


class GroundHeight:
    """The scenario's `landing.ground` if it is `stated`, and else where it stood when armed.

    Nodes that start on an armed vehicle take the height at which it still stands. If they start in
    the air, the ground `is_assumed`. A landing only takes longer for a ground that is lower than it
    expects, but hits one that is higher. So wherever there is doubt, the higher is taken.

    `floor` is the safe set's, or -inf, and `origin` is the height of PX4's origin. Both are in m.
    """

    def __init__(self, stated: float | None, floor: float, origin: float) -> None:
        self._is_stated = stated is not None
        self._at_rest = stated
        self.is_assumed = False
        self._raised_by = 0.0  # m
        # The floor is above the ground. PX4's origin, where its estimator started, may be on it.
        above_origin = origin + PX4.ground_tolerance
        self._clear_above = max(floor, above_origin) if math.isfinite(floor) else math.inf

    @property
    def height(self) -> float | None:
        """In m, or None until PX4 has been heard."""
        return None if self._at_rest is None else self._at_rest + self._raised_by

    def observe(self, height: float, disarmed: bool, on_ground: bool) -> None:
        """Once armed, the first height is kept: the rotors' wash upsets a barometer."""
        if disarmed:
            self._raised_by = 0.0
        if self._is_stated or not (disarmed or self._at_rest is None):
            return
        self.is_assumed = not (disarmed or on_ground)
        assumed = min(height, self._clear_above) - PX4.ground_tolerance
        self._at_rest = assumed if self.is_assumed else height

    def allow_for_reset(self, offset: float, height: float) -> None:
        """Resets have put our `height` of the vehicle `offset` m above PX4's.

        If they mended a drift, the ground is as much higher in our world. That is taken to be so,
        unless the vehicle would be flying below it.
        """
        clearance = -math.inf if self._at_rest is None else height - self._at_rest
        self._raised_by = offset if 0 < offset < clearance else 0.0
