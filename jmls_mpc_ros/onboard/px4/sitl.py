"""Making sure of a simulator before anything arms by itself or cuts a rotor."""

from contextlib import suppress
from pathlib import Path


def sih_is_running(processes: Path = Path("/proc")) -> bool:
    """Whether a PX4 on this computer has the thread of its simulator, SIH."""
    for name in processes.glob("[0-9]*/comm"):
        with suppress(OSError):  # it has ended
            if name.read_bytes() == b"px4\n" and any(
                thread.read_bytes() == b"sih\n" for thread in name.parent.glob("task/*/comm")
            ):
                return True
    return False
