"""Whether a vehicle that could not brake has hit the ground.

It then bounces and tumbles, and a controller that fought that would drive it along the ground.
"""

import math

# A fall is over this fast, m/s, for so many s, and its height bears that out. No glitch or gust
# is, and a descent that is under control is far slower near the ground.
_FALLING, _FALL_TIME = 1.0, 0.3
_BLOW, _MEMORY = 0.8, 0.15  # m/s of climb that its rotors did not give, in about so many s
_FREE_FALL = 1.3  # m/s; a bounce is slower, so what it hit was not the ground
_STILL, _PROOF_TIME = 0.2, 0.3  # m/s, and s


class Impact:
    def __init__(self, gravity: float) -> None:
        self._gravity, self._climb, self._surplus = gravity, math.nan, 0.0
        self._fallen_for = self._fallen_from = self._still_for = 0.0
        self._since_fall, self.struck = math.inf, False

    @property
    def at_rest(self) -> bool:
        return self._still_for > _PROOF_TIME

    def observe(self, dt: float, height: float, climb: float, lift: float, low: bool) -> None:
        """`lift` is a share of the weight, and `low` says that the ground may be here."""
        gained = 0.0 if math.isnan(self._climb) else climb - self._climb
        braked = max(lift - 1, 0.0) * self._gravity * dt
        self._surplus = max(self._surplus * math.exp(-dt / _MEMORY) + gained - braked, 0.0)
        self._climb, self._since_fall = climb, self._since_fall + dt
        if climb < -_FALLING:
            self._fallen_for += dt
            dropped = self._fallen_from - height > _FALLING * self._fallen_for
            if low and dropped and self._fallen_for > _FALL_TIME:
                self._since_fall = 0.0
        else:
            self._fallen_for, self._fallen_from = 0.0, height
        stopped = self._since_fall < _MEMORY and self._surplus > _BLOW and climb > -_FALLING
        self.struck = low and climb > -_FREE_FALL and (self.struck or stopped)
        self._still_for = self._still_for + dt if self.struck and abs(climb) < _STILL else 0.0
