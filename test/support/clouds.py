"""Obstacles that are made for a test."""

import struct

import numpy as np

PLY_ENCODINGS = ["ascii", "binary_little_endian", "binary_big_endian"]
PLY_CODES = {"uchar": "B", "char": "b", "short": "h", "int": "i", "float": "f", "double": "d"}


def sheet(x, y, z, spacing=0.05):
    """A grid of points. Each argument is a number or a span."""
    axes = [np.arange(a[0], a[1] + 1e-9, spacing) if np.ndim(a) else [a] for a in (x, y, z)]
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, 3).astype(float)


def rubble(x, y, depth=0.6):
    points = sheet(x, y, 0, 0.1)
    points[:, 2] = np.random.default_rng(0).uniform(0, depth, len(points))
    return points


def wall_with_a_door(x, width):
    wall = sheet(x, (-2, 2), (0, 2.5))
    return wall[(np.abs(wall[:, 1]) > width / 2 - 1e-6) | (wall[:, 2] > 2)]


def write_pcd(path, points):
    count = len(points)
    header = (
        "VERSION 0.7\nFIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1\n"
        f"WIDTH {count}\nHEIGHT 1\nPOINTS {count}\nDATA binary\n"
    )
    path.write_bytes(header.encode() + np.asarray(points, "<f4").tobytes())
    return str(path)


def lines(rows):
    return "".join(" ".join(map(str, row)) + "\n" for row in rows).encode()


def ply(encoding, *elements):
    header = [["ply"], ["format", encoding, "1.0"], ["comment", "café"], ["obj_info", "a", "scan"]]
    data, order = b"", ">" if "big" in encoding else "<"
    for name, properties, rows in elements:
        header += [["element", name, len(rows)], *(["property", each] for each in properties)]
        for row in rows:
            codes, values = order, []
            for words, value in zip(map(str.split, properties), row, strict=True):
                items = [len(value), *value] if words[0] == "list" else [value]
                kinds = [words[1], *[words[2]] * len(value)] if words[0] == "list" else words[:1]
                codes, values = codes + "".join(map(PLY_CODES.get, kinds)), values + items
            data += lines([values]) if encoding == "ascii" else struct.pack(codes, *values)
    return lines([*header, ["end_header"]]) + data


def on_a_map(folder, *parts):
    """Changes to `tunnel`, for these points from a file in place of its drift and its lidar."""
    file = write_pcd(folder / "map.pcd", np.vstack(parts))
    alone = {"simulation.tunnel": None, "simulation.lidar": None}
    return {**alone, "simulation.initial_state": [0, 0, 1.1], "obstacles": {"file": file}}
