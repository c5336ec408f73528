"""Write the multirotor's equations as C and as Python."""

import subprocess
import sys
from pathlib import Path

from scripts.derivation.equations import FUNCTIONS
from scripts.derivation.printing import NOTICE, as_c, as_python

_FOLDER = Path(__file__).parents[2] / "jmls_mpc_ros" / "vehicles" / "multirotor"
_PYTHON = f'''"""{NOTICE}

Each argument has a row for each of its values. A row is a float, or an array that broadcasts.
"""

from collections.abc import Sequence

import numpy as np

from jmls_mpc_ros.arrays import Array

Rows = Array | Sequence[Array | float]
'''
_C = f"""/* {NOTICE}
 * ../model/generated.py is the same, and says what each function gives. */
#ifndef JMLS_GENERATED_H
#define JMLS_GENERATED_H

#include "../../../core/c/vector.h"

/* clang-format off */"""


def generated_files() -> dict[Path, str]:
    functions = [derive() for derive in FUNCTIONS]
    module = _FOLDER / "model" / "generated.py"
    formatted = subprocess.run(
        [sys.executable, "-m", "ruff", "format", "--stdin-filename", str(module)],
        input="\n\n".join([_PYTHON, *map(as_python, functions)]),
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    ).stdout
    header = "\n\n".join([_C, *map(as_c, functions), "#endif\n"])
    return {module: formatted, _FOLDER / "c" / "generated.h": header}


if __name__ == "__main__":
    for path, text in generated_files().items():
        path.write_text(text)
