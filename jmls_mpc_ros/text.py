"""Text from users' files and file names, on its way to a terminal, a log or a ROS parameter."""

import sys
import unicodedata
from typing import TextIO

# Python holds each byte of a file name that is not UTF-8 as a lone surrogate (PEP 383).
_RAW_BYTES = range(0xDC80, 0xDD00)
_PRIVATE_USE = range(0x10FE80, 0x10FF00)
_TO_PRIVATE_USE = dict(zip(_RAW_BYTES, _PRIVATE_USE, strict=True))
_TO_RAW_BYTES = dict(zip(_PRIVATE_USE, _RAW_BYTES, strict=True))


def printable(line: str) -> str:
    """One line of text, with `?` for each character that a terminal would act on or cannot show.

    Those are control characters, line breaks among them, and bytes that are not UTF-8.
    """
    if line.isprintable():
        return line
    return "".join(
        letter if letter.isprintable() or unicodedata.category(letter) == "Zs" else "?"
        for letter in line
    )


def say(*lines: str, file: TextIO | None = None) -> None:
    """Print each argument as one printable line. Commands print with nothing else."""
    print("\n".join(map(printable, lines)), file=file or sys.stdout, flush=True)


def packed(text: str) -> str:
    """Valid Unicode, as YAML and ROS parameters need, even if a file name in it is not UTF-8.

    Each such byte becomes a private-use character, from which `unpacked` restores it.
    """
    return text.translate(_TO_PRIVATE_USE)


def unpacked(text: str) -> str:
    """The text that `packed` was given."""
    return text.translate(_TO_RAW_BYTES)
