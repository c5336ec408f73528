"""Running jmls-mpc as a user would."""

import os
import resource
import subprocess
import sys
from contextlib import contextmanager

COMMAND = [sys.executable, "-m", "jmls_mpc_ros.cli.main"]


def jmls_mpc(*arguments, **options):
    command = [*COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=240, **options)


def contents_of(folder):
    """All that is in a folder, to compare before and after. A link counts as where it points."""
    return {
        path.relative_to(folder): (
            os.readlink(path) if path.is_symlink() else path.is_file() and path.read_bytes()
        )
        for path in folder.rglob("*")
    }


@contextmanager
def full_disk(size):
    """No file can grow beyond `size` bytes, in this process or those that it starts."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
