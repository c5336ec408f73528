"""A point cloud from a PCD or PLY file, whatever the file is called."""

import codecs
import stat
from io import BufferedReader
from pathlib import Path

import numpy as np

from jmls_mpc_ros.arrays import Array
from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry import pcd, ply
from jmls_mpc_ros.geometry.cloud_header import Columns, header_lines
from jmls_mpc_ros.geometry.mesh import NO_FACES, Faces, sampled
from jmls_mpc_ros.geometry.points import real_points

_OTHER_FORMATS = {
    b"LASF": "a LAS or LAZ file",
    b"ASTM-E57": "an E57 file",
    b"#ROSBAG": "a ROS bag",
    b"\x89MCAP": "a ROS bag",
    b"\x1f\x8b": "a gzip archive",
    b"PK\x03\x04": "a zip archive",
    b"version https://git-lfs": "a Git LFS pointer",
    codecs.BOM_UTF16_LE: "UTF-16 text",
    codecs.BOM_UTF16_BE: "UTF-16 text",
}


def read_cloud(path: Path, with_faces: bool = False) -> Array:
    """N x 3, in the file's order and frame, without the rows that stand for no return.

    `with_faces` adds points all over a mesh's faces, after its vertices.
    """
    try:
        mode = path.stat().st_mode
        if not stat.S_ISREG(mode):  # opening a pipe could wait for ever
            raise InputError("it is a folder" if stat.S_ISDIR(mode) else "it is not a plain file")
        # The marks for no return include signalling NaNs and the largest floats.
        with path.open("rb") as file, np.errstate(invalid="ignore", over="ignore"):
            columns, faces = _contents(file, with_faces)
            return real_points(sampled(np.array(columns, dtype=float, order="C").T, faces))
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _contents(file: BufferedReader, with_faces: bool) -> tuple[Columns, Faces]:
    head = file.read(64)
    if not head:
        raise InputError("it is empty")
    for mark, name in _OTHER_FORMATS.items():
        if head.startswith(mark):
            raise InputError(f"it is {name}; only PCD and PLY are read")
    start = file.seek(len(codecs.BOM_UTF8) if head.startswith(codecs.BOM_UTF8) else 0)
    first_word = next(header_lines(file), [""])[0].upper()
    if first_word == "PLY":
        return ply.read_ply(file, with_faces)
    if first_word in pcd.FIRST_KEYS:
        file.seek(start)
        return pcd.read_pcd(file), NO_FACES
    raise InputError("it has no PCD or PLY header; only those formats are read")
