"""Running jmls-mpc as a user would."""

import subprocess
import sys

COMMAND = [sys.executable, "-m", "jmls_mpc_ros.cli.main"]


def jmls_mpc(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)
