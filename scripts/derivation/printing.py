"""A `Function` as straight-line C, and as Python that takes floats or numpy's arrays alike."""

import textwrap
from typing import Any

import sympy as sp
from sympy.printing.str import StrPrinter

from scripts.derivation.equations import Function

NOTICE = "Generated from scripts/derivation/equations.py by `python -m scripts.derivation`."
_PYTHON_NAMES = {"atan": "np.arctan", "atan2": "np.arctan2", "Max": "np.maximum"}


class _Printer(StrPrinter):  # type: ignore[misc]
    """Writes powers as products and roots, which are quick in both languages."""

    def __init__(self, in_c: bool) -> None:
        super().__init__({"full_prec": False})
        self._in_c = in_c

    def _call(self, name: str, *arguments: str) -> str:
        own = name.replace("Max", "larger") if self._in_c else _PYTHON_NAMES.get(name, f"np.{name}")
        return f"{own}({', '.join(arguments)})"

    def _print_Function(self, call: Any) -> str:
        return self._call(call.func.__name__, *map(self._print, call.args))

    _print_Max = _print_Function

    def _print_Rational(self, number: Any) -> str:
        return repr(float(number))

    def _print_Pow(self, power: Any, rational: bool = False) -> str:
        base, exponent = self.parenthesize(power.base, 60), power.exp
        whole, part = divmod(abs(exponent.p), exponent.q)
        root = self._print(power.base)
        for _ in range(int(exponent.q).bit_length() - 1):  # each is a half or a quarter
            root = self._call("sqrt", root)
        factors = [base] * whole + [root] * part
        product = factors[0] if len(factors) == 1 else f"({'*'.join(factors)})"
        return product if exponent > 0 else f"(1/{product})"


def _steps(function: Function) -> tuple[list[tuple[Any, Any]], list[Any], set[Any]]:
    """The shared terms, the results, and all the symbols that those use."""
    terms, results = sp.cse(list(function.result), sp.numbered_symbols("t"), order="canonical")
    return terms, results, set(function.result.free_symbols)


def as_python(function: Function) -> str:
    (terms, results, used), show = _steps(function), _Printer(in_c=False).doprint
    arguments = ", ".join(f"{name}: Rows" for name in function.arguments)
    doc = textwrap.fill(f'"""{function.doc}"""', 96).replace("\n", "\n    ")
    lines = [f"def {function.name}({arguments}) -> Array:", doc]
    for name, symbols in function.arguments.items():
        lines.append(f"{''.join(f'{s}, ' if s in used else '_, ' for s in symbols)}= {name}")
    lines += [f"{symbol} = {show(value)}" for symbol, value in terms]
    lines.append(f"return np.array([{', '.join(map(show, results))}])")
    return "\n    ".join(lines)


def as_c(function: Function) -> str:
    (terms, results, used), show = _steps(function), _Printer(in_c=True).doprint
    in_lanes = {symbol for name in function.in_lanes for symbol in function.arguments[name]}

    def kind(is_in_lanes: object) -> str:
        return "Vector" if is_in_lanes else "double"

    arguments = [f"{kind(in_lanes)} *restrict out"]
    arguments += [f"const {kind(name in function.in_lanes)} *{name}" for name in function.arguments]
    lines = []
    for name, symbols in function.arguments.items():
        given = ", ".join(f"{s} = {name}[{i}]" for i, s in enumerate(symbols) if s in used)
        lines.append(f"const {kind(name in function.in_lanes)} {given};")
    for symbol, value in terms:
        in_lanes |= {symbol} if value.free_symbols & in_lanes else set()
        lines.append(f"const {kind(symbol in in_lanes)} {symbol} = {show(value)};")
    lines += [f"out[{i}] = {show(value)};" for i, value in enumerate(results)]
    head = f"ALWAYS_INLINE void {function.name}({', '.join(arguments)})"
    body = "\n".join(_wrapped(line, "    ") for line in lines)
    return f"{_wrapped(head, '')}\n{{\n{body}\n}}"


def _wrapped(line: str, indent: str) -> str:
    return textwrap.fill(
        line, 100, initial_indent=indent, subsequent_indent=" " * 8, break_on_hyphens=False
    )
