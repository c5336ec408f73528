"""Names the mode, and tells when an assumption of the guarantee has broken.

While a period fits the mode within the bounds, it *is* that mode under a disturbance, whatever
the truth. So a jump counts from the first period that does not fit.
"""

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.core.guarantee.design import Design
from jmls_mpc_ros.core.guarantee.residuals import Residuals


class Watch:
    """Follows the mode by the residual test, and by the belief where that leaves several.

    `mode` is None while none is named. A jump is allowed for only from the first that was.
    """

    def __init__(self, design: Design, first: int) -> None:
        self._design, self._residuals = design, Residuals(design.plant)
        self._names = design.periods.system.mode_names
        self._prepare(first)
        self.reset()

    def reset(self) -> None:
        self.mode: int | None = None
        self._first: int | None = None
        self._believed: int | None = None
        self.unnamed_for = 0  # inputs since a jump that is not yet named
        self._candidates: set[int] = set()

    @property
    def may_jump(self) -> bool:
        return self.mode == self._first

    def observe(self, believed: int | None, past: Array | None, state: Array) -> str:
        """Gives what has broken, if anything. `believed` is the mode above 0.9, if there is one."""
        # A belief that has stood since the residuals overruled it is no news.
        news = None if believed == self._believed else believed
        self._believed = self._believed if believed is None else believed
        fitting = None if past is None else self._residuals.fitting(past, state)
        if self.mode is None:
            self._start(believed, fitting)
            return ""
        broken = ""
        if past is not None and fitting is not None:
            broken = self._follow(self.mode, fitting, past, state)
        if not broken and self._design.terms.by_belief and news not in (None, self.mode):
            broken = self._take_belief(self.mode, news or 0)
        if not broken and self.unnamed_for:
            broken = self._take_residuals()
        if broken:
            self.mode, self.unnamed_for = None, 0
        return broken

    def _start(self, believed: int | None, fitting: set[int] | None) -> None:
        """The first mode's cover includes its successors, so it is taken while it may be true."""
        if self._first is not None and (fitting is None or self._first in fitting):
            self.mode = None if fitting is None else self._first
        elif fitting is None or believed in fitting:
            self.mode = believed
        elif len(fitting) == 1:
            (self.mode,) = fitting
        if self._first is None and self.mode is not None:
            self._first = self.mode
            self._prepare(self.mode)

    def _prepare(self, mode: int) -> None:
        for successor in self._design.successors(mode):
            self._residuals.prepare(mode, successor)

    def _follow(self, mode: int, fitting: set[int], past: Array, state: Array) -> str:
        if self.unnamed_for:
            self._candidates &= fitting
        elif mode in fitting:
            return ""
        else:
            successors = self._design.successors(mode) if self.may_jump else []
            self._candidates = {
                each
                for each in successors
                if each in fitting or self._residuals.fits_a_jump(mode, each, past, state)
            }
        self.unnamed_for += 1
        if self._candidates:
            return ""
        if fitting:
            return self._unforeseen("the motion fits", min(fitting), mode)
        index, residual, bound = self._residuals.largest(mode, past, state)
        name = self._design.periods.system.state_names[index]
        return f"a disturbance is past its bound: {name} is off by {residual:.3g}, over {bound:.3g}"

    def _take_belief(self, mode: int, believed: int) -> str:
        if self.unnamed_for and believed not in self._candidates:
            return f"a false alarm: the motion does not fit {self._names[believed]}"
        if not (self.may_jump and believed in self._design.successors(mode)):
            return self._unforeseen("the belief names", believed, mode)
        self.mode, self.unnamed_for = believed, 0
        return ""

    def _take_residuals(self) -> str:
        if len(self._candidates) == 1:
            (self.mode,) = self._candidates
            self.unnamed_for = 0
        elif self.unnamed_for >= self._design.terms.delay:
            if self._believed in self._candidates:  # it has been, since before the jump showed
                self.mode, self.unnamed_for = self._believed, 0
                return ""
            names = " or ".join(self._names[each] for each in sorted(self._candidates))
            return f"a jump, to {names}, was not named within the detection delay"
        return ""

    def _unforeseen(self, evidence: str, other: int, mode: int) -> str:
        fault = "a second jump, a false alarm"
        if self.may_jump and self.unnamed_for <= 1:
            fault = "a jump that model.transition rules out"
        seen = f"{evidence} {self._names[other]}"
        if other != mode:
            seen += f", after {self._names[mode]}"
        return f"{fault}, or a disturbance past its bound: {seen}"
