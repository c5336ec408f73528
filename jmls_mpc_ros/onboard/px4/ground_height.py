"""Where the ground is: the height of the centre of mass at rest, in the world."""

import math


class GroundHeight:
    """The scenario's `landing.ground` if it is `stated`, and else where it stood when armed.

    Nodes that start on an armed vehicle take the height at which it still stands. If they start in
    the air, the ground is unknown: PX4's origin is only where its estimator started.
    """

    def __init__(self, stated: float | None) -> None:
        self._is_stated, self._at_rest = stated is not None, stated
        self._raised_by = 0.0  # m

    @property
    def height(self) -> float | None:
        """In m, or None while it is unknown."""
        return None if self._at_rest is None else self._at_rest + self._raised_by

    def observe(self, height: float, disarmed: bool, on_ground: bool) -> None:
        """Once armed, the first height is kept: the rotors' wash upsets a barometer."""
        if disarmed:
            self._raised_by = 0.0
        if not self._is_stated and (disarmed or (on_ground and self._at_rest is None)):
            self._at_rest = height

    def allow_for_reset(self, offset: float, height: float) -> None:
        """Resets have put our `height` of the vehicle `offset` m above PX4's.

        If they mended a drift, the ground is as much higher in our world. A landing only takes
        longer for a ground that is lower than it expects, but hits one that is higher. So the
        higher one is taken, unless the vehicle would be flying below it.
        """
        clearance = -math.inf if self._at_rest is None else height - self._at_rest
        self._raised_by = offset if 0 < offset < clearance else 0.0
