"""Writing a file whole or not at all."""

import hashlib
import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from jmls_mpc_ros.errors import JmlsError

_BLOCK = 1 << 20  # bytes read at a time, as a map may be larger than the memory


class WriteError(JmlsError):
    """The disk is full, or refuses for another reason."""

    def __init__(self, path: Path, error: OSError, *remarks: str) -> None:
        super().__init__("; ".join([f"{path} cannot be written: {error.strerror}", *remarks]))


def write_file(path: Path, content: str | Path) -> None:
    """Write text, or a copy of another file. If that fails, `path` stays as it was."""
    with _replacing(path) as partial:
        if isinstance(content, Path):
            shutil.copyfile(content, partial)
        else:
            partial.write_bytes(_encoded(content))


def digest(content: str | Path) -> str:
    """The SHA-256 of a file, or of the file that `write_file` makes of a text."""
    if isinstance(content, str):
        return hashlib.sha256(_encoded(content)).hexdigest()
    total = hashlib.sha256()
    with content.open("rb") as file:
        while block := file.read(_BLOCK):
            total.update(block)
    return total.hexdigest()


def _encoded(text: str) -> bytes:
    return text.encode(errors="replace")  # it may quote a file name that is not UTF-8


@contextmanager
def _replacing(path: Path) -> Iterator[Path]:
    partial = path.with_name(f".jmls_mpc_{os.getpid()}.partial")
    try:
        yield partial
        with partial.open("rb") as file:
            os.fsync(file.fileno())  # some file systems only now tell that they are full
        partial.replace(path)
    except OSError as error:
        raise WriteError(path, error) from error
    finally:
        if os.path.lexists(partial):
            partial.unlink()
