"""The motor commands in a ULog, from 0 to 1 as in `actuator_motors`.

Before 1.14 PX4 logs only `actuator_outputs`: what each driver sent, in the driver's own unit, with
no word of which driver that was.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.tools.replay.ulog.reader import MOTORS, OUTPUTS, Ulog
from jmls_mpc_ros.tools.replay.ulog.series import Series
from jmls_mpc_ros.vehicles.motor_map import MOTOR_SLOTS

_DSHOT_MAX = 1999  # PX4's DShot output at full throttle
_CAN_MAX = 8191  # DroneCAN's raw command at full throttle
_LONGEST_PULSE = 2500  # us; an output above this is not PWM
_MOTOR_1 = 101  # PX4's number for the first motor, as an output's function
_BETAFLIGHT_CHANNELS = [1, 2, 3, 0]  # of motors 1 to 4, with MOT_ORDERING 1


class Wiring(NamedTuple):
    """Which of a driver's outputs are motors 1, 2, ..., and their range."""

    unit: str
    channels: list[int]
    low: Array  # the output at a command of 0
    high: Array  # and of 1


class MotorLog:
    """The topic that holds the motors, of which `count` are in use. Raises InputError."""

    def __init__(self, log: Ulog, count: int) -> None:
        self._log = log
        self.topic = MOTORS
        self.wiring: Wiring | None = None
        if log.has(MOTORS):
            return
        found: list[tuple[float, int, str, Wiring]] = []
        for topic in output_topics(log):
            outputs = np.nan_to_num(log.values(topic, ["output"]))
            low, high = outputs.min(axis=0), outputs.max(axis=0)
            for wiring in _wirings(log.parameters, count, float(high.max())):
                if max(wiring.channels) < len(low):
                    swings = (high - low)[wiring.channels] / (wiring.high - wiring.low)
                    found.append((float(swings.min()), -len(found), topic, wiring))
                    break
        # A servo or two may move on another driver, but only the motors all do.
        swing, _, topic, chosen = max(found, default=(0.0, 0, "", None))
        if not swing > 0:
            raise InputError(
                f"{log.path} has no {MOTORS}, and no {OUTPUTS} in which {count} motors ever run"
            )
        self.topic, self.wiring = topic, chosen

    def series(self) -> Series:
        """All of PX4's slots, by the time of publishing."""
        # NaN stops a motor, and older releases have 8 slots.
        shares = np.nan_to_num(self._commands()).clip(0.0, 1.0)
        slots = np.pad(shares, [(0, 0), (0, MOTOR_SLOTS)])[:, :MOTOR_SLOTS]
        return Series(self._log.values(self.topic, ["timestamp"])[:, 0], slots)

    def notes(self) -> list[str]:
        if (wiring := self.wiring) is None:
            return []
        channels = ", ".join(str(channel + 1) for channel in wiring.channels)
        return [
            f"The log has no {MOTORS}. Its motors are taken to be outputs {channels} of "
            f"{self.topic}: {wiring.unit} from {wiring.low[0]:g} to {wiring.high[0]:g}."
        ]

    def _commands(self) -> Array:
        if self.wiring is None:
            return self._log.values(MOTORS, ["control"])
        _, channels, low, high = self.wiring
        outputs = self._log.values(self.topic, ["output"])[:, channels]
        signals = np.clip((outputs - low) / (high - low), 0.0, 1.0)
        curve = thrust_curve(self._log)
        return curve * signals**2 + (1 - curve) * signals


def output_topics(log: Ulog) -> list[str]:
    return [name for name in log.contents.topics if name.split("/")[0] == OUTPUTS]


def thrust_curve(log: Ulog) -> float:
    return float(np.clip(np.nan_to_num(log.parameters.get("THR_MDL_FAC", 0.0)), 0.0, 1.0))


def _wirings(parameters: Mapping[str, float], count: int, highest: float) -> Iterator[Wiring]:
    """The likeliest first."""
    functions = [f"{bank}_FUNC" for bank in ("PWM_MAIN", "PWM_AUX", "UAVCAN_EC")]
    if parameters.get("SYS_CTRL_ALLOC", any(f"{name}1" in parameters for name in functions)):
        # The control allocator puts any motor on any output.
        for name in functions:
            wired = {parameters.get(f"{name}{channel + 1}"): channel for channel in range(16)}
            channels = [wired.get(_MOTOR_1 + motor, -1) for motor in range(count)]
            if min(channels) >= 0:
                yield from _ranged(parameters, name.removesuffix("_FUNC"), channels, highest)
        return
    channels = list(range(max(count, 4)))
    if parameters.get("MOT_ORDERING") == 1:
        channels[:4] = _BETAFLIGHT_CHANNELS
    bank = "UAVCAN_EC" if highest > _LONGEST_PULSE else "PWM_MAIN"
    yield from _ranged(parameters, bank, channels[:count], highest)


def _ranged(
    parameters: Mapping[str, float], bank: str, channels: list[int], highest: float
) -> Iterator[Wiring]:
    def limits(end: str, default: float) -> Array:
        """A channel's own, or its bank's, which -1 defers to."""
        names = ([f"{bank}_{end}{c + 1}", f"{bank}_{end}", f"PWM_{end}"] for c in channels)
        values = ([parameters.get(name, -1) for name in each[: 2 + pulsed]] for each in names)
        return np.array([next((v for v in each if v >= 0), default) for each in values], float)

    pulsed = bank.startswith("PWM")
    ones = np.ones(len(channels))
    # A timer's setting below -1 is a DShot rate.
    dshot = parameters.get("DSHOT_CONFIG", 0) > 0 or parameters.get(f"{bank}_TIM0", 0) < -1
    if not pulsed:
        wiring = Wiring("DroneCAN", channels, limits("MIN", 0), limits("MAX", _CAN_MAX))
    elif dshot and highest <= _DSHOT_MAX:
        low = np.floor(parameters.get("DSHOT_MIN", 0.0) * _DSHOT_MAX * ones)
        wiring = Wiring("DShot", channels, low, _DSHOT_MAX * ones)
    else:
        wiring = Wiring("PWM", channels, limits("MIN", 1000), limits("MAX", 2000))
    if (wiring.low < wiring.high).all():
        yield wiring
