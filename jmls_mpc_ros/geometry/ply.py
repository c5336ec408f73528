"""PLY files: ascii, and binary of either byte order."""

import struct
from array import array
from collections.abc import Iterator
from itertools import islice
from typing import BinaryIO, NamedTuple

import numpy as np

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_header import (
    Columns,
    axis_places,
    check_padding,
    check_room,
    header_lines,
)
from jmls_mpc_ros.geometry.cloud_text import text_columns, text_rows
from jmls_mpc_ros.geometry.mesh import NO_FACES, Faces, strip_faces
from jmls_mpc_ros.geometry.points import check_count

_BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}
# These codes mean the same to struct and to numpy.
_INTEGERS = {
    **{"char": "b", "uchar": "B", "short": "h", "ushort": "H", "int": "i", "uint": "I"},
    **{"int8": "b", "uint8": "B", "int16": "h", "uint16": "H", "int32": "i", "uint32": "I"},
    **{"int64": "q", "uint64": "Q"},
}
_NUMBERS = {**_INTEGERS, "float": "f", "float32": "f", "double": "d", "float64": "d"}
_FACE_ELEMENTS = ("face", "tristrips")
_CORNER_LISTS = ("vertex_indices", "vertex_index")


class _Property(NamedTuple):
    """One value of a row, or one list of values."""

    name: str
    value: struct.Struct
    length: struct.Struct | None  # of a list


class _Element(NamedTuple):
    """A table that the header declares, such as the vertices or the faces."""

    name: str
    rows: int
    properties: list[_Property]

    @property
    def shortest_row(self) -> int:
        return sum((each.length or each.value).size for each in self.properties)


class _Layout(NamedTuple):
    """The file's tables in their order, and which parts of them are wanted."""

    elements: list[_Element]
    vertex: _Element
    axes: list[int]  # the places of x, y and z among the vertex's properties
    mesh: _Element | None


def read_ply(file: BinaryIO, with_faces: bool) -> tuple[Columns, Faces]:
    """From after the line `ply`. Other elements are passed over, which checks the counts."""
    binary, elements = _header(file)
    found = [element for element in elements if element.name == "vertex"]
    if len(found) != 1:
        raise InputError(f"it needs one vertex element, and has {len(found)}")
    (vertex,) = found
    check_count(vertex.rows, "its header")
    axes = axis_places([each.name for each in vertex.properties])
    if any(vertex.properties[place].length for place in axes):
        raise InputError("its x, y and z must be numbers, not lists")
    elements = [element for element in elements if element.rows and element.properties]
    meshes = [element for element in elements if with_faces and element.name in _FACE_ELEMENTS]
    if len(meshes) > 1:
        raise InputError(f"it needs its faces in one element, and has {len(meshes)}")
    mesh = meshes[0] if meshes else None
    columns, faces = (_binary if binary else _ascii)(file, _Layout(elements, vertex, axes, mesh))
    return columns, strip_faces(faces) if mesh and mesh.name == "tristrips" else faces


def _corner_place(mesh: _Element) -> int:
    """Which of its properties lists the corners."""
    for place, each in enumerate(mesh.properties):
        if each.length and each.name.lower() in _CORNER_LISTS:
            return place
    raise InputError(f"its {mesh.name} element has no list named {' or '.join(_CORNER_LISTS)}")


def _header(file: BinaryIO) -> tuple[bool, list[_Element]]:
    order = None
    elements: list[_Element] = []
    for words in header_lines(file):
        match words:
            case ["format", encoding, *_] if encoding in _BYTE_ORDERS:
                order = _BYTE_ORDERS[encoding]
            case ["element" | "end_header", *_] if order is None:
                raise InputError("its header has no format line")
            case ["element", name, rows]:
                elements.append(_Element(name.lower(), _whole_number(rows, f"{name} count"), []))
            case ["property", kind, name] if elements and kind in _NUMBERS:
                value = struct.Struct(f"{order}{_NUMBERS[kind]}")
                elements[-1].properties.append(_Property(name, value, None))
            case ["property", "list", counter, kind, name] if (
                elements and counter in _INTEGERS and kind in _NUMBERS
            ):
                value, length = (struct.Struct(f"{order}{_NUMBERS[k]}") for k in (kind, counter))
                elements[-1].properties.append(_Property(name, value, length))
            case ["end_header"]:
                return bool(order), elements
            case ["format" | "element" | "property", *_]:
                raise InputError(f"its header line {' '.join(words)[:80]!r} is not understood")
    raise InputError("its header has no end_header line; it may be truncated")


def _whole_number(word: str, what: str) -> int:
    if not (word.isascii() and word.isdigit() and len(word) < 30):
        raise InputError(f"its {what} must be a whole number, and is {word[:40]!r}")
    return int(word)


def _ascii(file: BinaryIO, layout: _Layout) -> tuple[Columns, Faces]:
    elements, vertex, axes, mesh = layout
    check_room(file, sum(2 * each.rows * len(each.properties) for each in elements) - 1)
    rows = text_rows(file)
    columns, faces = list(np.zeros((3, 0))), NO_FACES
    for element in elements:
        if element is vertex:
            has_lists = any(each.length for each in vertex.properties)
            flat = _without_lists(rows, vertex) if has_lists else rows
            columns = text_columns(flat, vertex.rows, len(vertex.properties), axes)
        elif element is mesh:
            faces = _text_faces(rows, element)
        elif sum(1 for _ in islice(rows, element.rows)) < element.rows:
            raise _cut_short(element)
    if next(rows, None):
        raise InputError("it has more rows than its header claims")
    return columns, faces


def _text_faces(rows: Iterator[list[bytes]], mesh: _Element) -> Faces:
    before = mesh.properties[: _corner_place(mesh)]
    corners, sizes = array("d"), array("q")
    for number, words in enumerate(islice(rows, mesh.rows), 1):
        try:
            at = 0
            for each in before:
                at += 1 + int(words[at]) if each.length else 1
            size = int(words[at])
            listed = [float(word) for word in words[at + 1 : at + 1 + size]]
        except (ValueError, IndexError):
            raise InputError(f"{mesh.name} {number:,} is not a list of vertex numbers") from None
        if len(listed) != size:
            raise _cut_short(mesh)
        corners.fromlist(listed)
        sizes.append(size)
    if len(sizes) < mesh.rows:
        raise _cut_short(mesh)
    return Faces(np.array(corners), np.array(sizes))


def _without_lists(rows: Iterator[list[bytes]], vertex: _Element) -> Iterator[list[bytes]]:
    """Of each list only the length is left, so that a property is one word."""
    lists = [place for place, each in enumerate(vertex.properties) if each.length]
    for words in rows:
        for place in lists:
            length = _whole_number(
                b"".join(words[place : place + 1]).decode("latin-1"), "list size"
            )
            if place + length >= len(words):
                raise _cut_short(vertex)
            del words[place + 1 : place + 1 + length]
        yield words


def _binary(file: BinaryIO, layout: _Layout) -> tuple[Columns, Faces]:
    elements, vertex, axes, mesh = layout
    check_room(file, sum(element.rows * element.shortest_row for element in elements))
    data, start = file.read(), 0
    columns, faces = list(np.zeros((3, 0))), NO_FACES
    for element in elements:
        if element is mesh:
            faces, start = _binary_faces(data, start, element)
            continue
        wanted = axes if element is vertex else []
        values, start = _even_rows(data, start, element, wanted) or _uneven_rows(
            data, start, element, wanted
        )
        columns = values or columns
    check_padding(data[start:], vertex.shortest_row)
    return columns, faces


def _binary_faces(data: bytes, start: int, mesh: _Element) -> tuple[Faces, int]:
    """And the element's end."""
    place = _corner_place(mesh)
    _, value, length = mesh.properties[place]
    assert length is not None
    if (even := _even_rows(data, start, mesh, [place])) is not None:
        (sizes,), end = even
        shape, strides = (mesh.rows, int(sizes[0])), (sizes.strides[0], value.size)
        first = _row(data, start, mesh)[0][place] + length.size
        table = np.ndarray(shape, value.format, data, first, strides)
        return Faces(table.ravel(), sizes.astype(int)), end
    packed, lengths = bytearray(), array("q")
    for _ in range(mesh.rows):
        starts, start = _row(data, start, mesh)
        lengths.extend(length.unpack_from(data, starts[place]))
        first = starts[place] + length.size
        packed += data[first : first + lengths[-1] * value.size]
    return Faces(np.frombuffer(packed, value.format), np.array(lengths)), start


def _even_rows(
    data: bytes, start: int, element: _Element, wanted: list[int]
) -> tuple[Columns, int] | None:
    """The wanted properties and the element's end, if each list is as long as in the first row."""
    starts, row_end = _row(data, start, element)
    step = row_end - start
    if (end := start + element.rows * step) > len(data):
        return None
    columns: Columns = [
        np.ndarray(element.rows, (each.length or each.value).format, data, at, (step,))
        for each, at in zip(element.properties, starts, strict=True)
    ]
    for each, column in zip(element.properties, columns, strict=True):
        if each.length and (column != column[0]).any():
            return None
    return [columns[place] for place in wanted], end


def _uneven_rows(
    data: bytes, start: int, element: _Element, wanted: list[int]
) -> tuple[Columns, int]:
    columns = [array("d") for _ in wanted]
    for _ in range(element.rows):
        starts, start = _row(data, start, element)
        for place, column in zip(wanted, columns, strict=True):
            column.extend(element.properties[place].value.unpack_from(data, starts[place]))
    return [np.array(column) for column in columns], start


def _row(data: bytes, at: int, element: _Element) -> tuple[list[int], int]:
    """Where each property starts, and where the row ends."""
    starts = []
    for _, value, length in element.properties:
        starts.append(at)
        items = 1
        if length:
            if at + length.size > len(data) or (items := length.unpack_from(data, at)[0]) < 0:
                raise _cut_short(element)
            at += length.size
        at += items * value.size
    if at > len(data):
        raise _cut_short(element)
    return starts, at


def _cut_short(element: _Element) -> InputError:
    return InputError(f"it is truncated, or a count is wrong, in its {element.name} element")
