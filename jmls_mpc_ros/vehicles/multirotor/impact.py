"""Whether a vehicle that could not brake has hit the ground.

It then bounces and tumbles, and a controller that fought that would drive it along the ground.
"""

import math

_TOO_FAST = 1.0  # m/s near the ground; a descent that is under control is far slower there
_BLOW, _MEMORY = 0.8, 0.15  # m/s of climb that its rotors did not give, in about so many s
_GAVE_WAY = 0.4  # m; it tumbles by less, so what it hit was not the ground
_STILL, _PROOF_TIME = 0.2, 0.3  # m/s, and s


class Impact:
    def __init__(self, gravity: float) -> None:
        self._gravity, self._climb, self._surplus = gravity, math.nan, 0.0
        self._since_fast, self._still_for = math.inf, 0.0
        self._height: float | None = None  # of the blow

    @property
    def struck(self) -> bool:
        return self._height is not None

    @property
    def at_rest(self) -> bool:
        return self._still_for > _PROOF_TIME

    def observe(self, dt: float, height: float, climb: float, lift: float, low: bool) -> None:
        """`lift` is a share of the weight, and `low` says that the ground may be here."""
        gained = 0.0 if math.isnan(self._climb) else climb - self._climb
        braked = max(lift - 1, 0.0) * self._gravity * dt
        self._surplus = max(self._surplus * math.exp(-dt / _MEMORY) + gained - braked, 0.0)
        self._climb = climb
        self._since_fast = 0.0 if low and climb < -_TOO_FAST else self._since_fast + dt
        if self._height is None:
            if self._since_fast < _MEMORY and self._surplus > _BLOW and climb > -_TOO_FAST:
                self._height = height
        elif height < self._height - _GAVE_WAY:
            self._height = None
        self._still_for = self._still_for + dt if self.struck and abs(climb) < _STILL else 0.0
