import codecs
import contextlib
import os
import struct
import tracemalloc

import lzf
import numpy as np
import pytest

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_file import read_cloud
from support.clouds import PLY_ENCODINGS, lines, ply

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

POINTS = np.random.default_rng(0).integers(-50, 50, (12, 3))
PCD_ENCODINGS = ["ascii", "binary", "binary_compressed"]
XYZ = [(name, "f4", POINTS[:, i]) for i, name in enumerate("xyz")]


def pcd(encoding, fields=XYZ, **changes):
    """A key set to None is left out."""
    count = len(fields[0][2])
    header = {
        "VERSION": "0.7",
        "FIELDS": " ".join(name for name, _, _ in fields),
        "SIZE": " ".join(kind[1] for _, kind, _ in fields),
        "TYPE": " ".join(kind[0].upper() for _, kind, _ in fields),
        "COUNT": " ".join(str(values.size // count) for _, _, values in fields),
        **{"WIDTH": count, "HEIGHT": 1, "VIEWPOINT": "5 6 7 0 1 0 0", "POINTS": count},
        **changes,
        "DATA": encoding,
    }
    blocks = [values.astype(f"<{kind}").reshape(count, -1) for _, kind, values in fields]
    if encoding == "ascii":
        data = lines([value for block in blocks for value in block[i]] for i in range(count))
    elif encoding == "binary":
        data = b"".join(block[i].tobytes() for i in range(count) for block in blocks)
    else:
        plain = b"".join(block.tobytes() for block in blocks)
        data = lzf.compress(plain, 2 * len(plain))
        data = struct.pack("<II", len(data), len(plain)) + data
    return b"# .PCD\n" + lines(item for item in header.items() if item[1] is not None) + data


VERTICES = ("vertex", ["float x", "float y", "float z"], POINTS.tolist())
TRIANGLES = ("face", ["list uchar int vertex_indices"], [[[0, 1, 2]], [[3, 4, 5]]])
POLYGONS = (
    "face",
    ["list char int vertex_indices", "uchar red"],
    [[[0] * n, 7] for n in (4, 3, 5)],
)
SAMPLES = {
    **{f"pcd {encoding}": pcd(encoding) for encoding in PCD_ENCODINGS},
    **{f"ply {encoding}": ply(encoding, VERTICES, POLYGONS) for encoding in PLY_ENCODINGS},
}


@pytest.fixture
def read(tmp_path):
    def read_bytes(content, with_faces=False):
        (tmp_path / "scan.dat").write_bytes(content)
        return read_cloud(tmp_path / "scan.dat", with_faces)

    return read_bytes


def assert_same(points, expected=POINTS):
    np.testing.assert_array_equal(points, expected)
    assert points.dtype == np.float64
    assert points.flags.f_contiguous
    assert points.flags.writeable


@pytest.mark.parametrize("encoding", PCD_ENCODINGS)
def test_coordinates_are_found_among_other_fields_and_padding(read, encoding):
    x, y, z = POINTS.T
    padding, histogram = ("_", "u1", np.ones((12, 3))), ("histogram", "f4", np.ones((12, 5)))
    fields = [histogram, ("z", "f8", z), padding, ("X", "i2", x), padding, ("y", "i8", y)]
    assert_same(read(pcd(encoding, fields)))


@pytest.mark.parametrize("encoding", PCD_ENCODINGS)
def test_an_organised_cloud_loses_its_rows_with_no_return(read, encoding):
    points = POINTS.astype(float)
    points[0], points[1, 2], points[2] = np.nan, np.inf, np.finfo(float).max
    fields = [(name, "f8", points[:, i]) for i, name in enumerate("xyz")]
    assert_same(read(pcd(encoding, fields, WIDTH=4, HEIGHT=3)), POINTS[3:])


def test_old_headers_comments_and_the_nan_of_windows_are_read(read):
    old = b"# .PCD v.5\nCOLUMNS x y z\n\nPOINTS 2\nDATA ascii\n# a\n1\t2 3e0 \n\n0 -nan(ind) 0"
    assert_same(read(old), [[1, 2, 3]])
    assert_same(read(pcd("binary", VERSION=".6", COUNT=None, VIEWPOINT=None, POINTS=None)))


@pytest.mark.parametrize("name", SAMPLES)
def test_a_bom_crlf_and_trailing_padding_change_nothing(read, name):
    content = SAMPLES[name]
    last_line = content.index(b"DATA" if "pcd" in name else b"end_header")
    text = len(content) if "ascii" in name else content.index(b"\n", last_line) + 1
    windows = codecs.BOM_UTF8 + content[:text].replace(b"\n", b"\r\n") + content[text:]
    assert_same(read(windows + bytes(4000)))


def test_a_header_with_no_break_spaces_keeps_its_elements(read):
    assert_same(read(SAMPLES["ply ascii"].replace(b"element face", "element\xa0face".encode())))


@pytest.mark.parametrize("faces", [TRIANGLES, POLYGONS, ("face", [], [])])
@pytest.mark.parametrize("encoding", PLY_ENCODINGS)
def test_a_mesh_gives_its_vertices_wherever_they_stand(read, encoding, faces):
    rows = [[z, 200, x, y] for x, y, z in POINTS.tolist()]
    vertices = ("vertex", ["double z", "uchar red", "short x", "float y"], rows)
    camera = ("camera", ["float x", "float y", "float z"], [[1, 2, 3]])
    assert_same(read(ply(encoding, vertices, faces, camera)))
    assert_same(read(ply(encoding, camera, faces, vertices)))


@pytest.mark.parametrize("lengths", [[2] * 12, [2, 0, 4] * 4])
@pytest.mark.parametrize("encoding", PLY_ENCODINGS)
def test_vertices_may_hold_lists(read, encoding, lengths):
    rows = [[x, [7] * n, y, z] for (x, y, z), n in zip(POINTS.tolist(), lengths, strict=True)]
    properties = ["float x", "list uchar int views", "float y", "float z"]
    assert_same(read(ply(encoding, ("vertex", properties, rows), TRIANGLES)))


def header(count, encoding):
    fields = "FIELDS x y z\nSIZE 4 4 4\nTYPE F F F\nCOUNT 1 1 1"
    return f"{fields}\nWIDTH {count}\nPOINTS {count}\nDATA {encoding}\n".encode()


def test_a_cloud_of_one_point_is_read(read):
    assert_same(read(header(1, "ascii") + b"1 2 3\n"), [[1, 2, 3]])


def test_a_cloud_of_no_points_is_read(read):
    for encoding in PCD_ENCODINGS:
        assert read(header(0, encoding)).shape == (0, 3)
    for encoding in PLY_ENCODINGS:
        assert read(ply(encoding, (*VERTICES[:2], []))).shape == (0, 3)


def compressed(count, stored, size, block=b"\x00a" * 8):
    return header(count, "binary_compressed") + struct.pack("<II", stored, size) + block


def claiming(count):
    for encoding in PCD_ENCODINGS:
        yield pcd(encoding, WIDTH=count, POINTS=count)
    for encoding in PLY_ENCODINGS:
        yield ply(encoding, VERTICES).replace(b"vertex 12", b"vertex %d" % count)


TEXT_PCD, TEXT_PLY = header(1, "ascii"), ply("ascii", VERTICES)
ONE_VERTEX = ply("ascii", (*VERTICES[:2], [])).replace(b"vertex 0", b"vertex 1")
BAD = [
    (b"", "empty"),
    (b"LASF" + bytes(300), "LAS"),
    (b"1 2 3\n4 5 6\n", "no PCD or PLY header"),
    (TEXT_PCD.decode().encode("utf-16"), "UTF-16"),
    (b"VERSION 0.7\nFIELDS x y z\n", "no DATA line"),
    (ONE_VERTEX + b"1,5 2,5 3,5\n", "decimal points"),
    (ONE_VERTEX + b"1.5,2.5,3.5\n", "commas do not separate"),
    (ONE_VERTEX + b"1 two 3\n", "'two' is not a number"),
    (ONE_VERTEX + b"1 2 3 4\n", "point 1 has 4 values, not 3"),
    (TEXT_PCD + b"1 two 3\n", "'two' is not a number"),
    (TEXT_PCD + b"1.0 2.0\n", "point 1 has 2 values, not 3"),
    (TEXT_PCD + b"1,5 2,5 3,5\n", "decimal points"),
    (pcd("zipped"), "its DATA is not as in PCD 0.7"),
    (pcd("binary", FIELDS="x y i"), "x, y and z, and has: x y i"),
    (pcd("binary", SIZE="4 4"), "differ in length"),
    (pcd("binary", SIZE="4 3 5"), "not PCD 0.7"),
    (pcd("binary", COUNT="2 1 1"), "truncated"),
    (pcd("binary", POINTS=-1), "its POINTS is not"),
    (pcd("binary", HEIGHT=2), "WIDTH x HEIGHT is 24"),
    (pcd("binary", POINTS=None, WIDTH=None), "its POINTS is not"),
    (compressed(2, 2**32 - 1, 24), "truncated.*there are 16"),
    (compressed(2, 16, 2**32 - 1), "its points take 24"),
    (compressed(2, 16, 24), "damaged"),
    (compressed(2, 3, 24, b"\xff\xff\xff"), "damaged"),
    (TEXT_PLY.replace(b"vertex", b"point"), "one vertex element"),
    (TEXT_PLY.replace(b"float z", b"float w"), "x, y and z"),
    (TEXT_PLY.replace(b"float z", b"list uchar float z"), "not lists"),
    (TEXT_PLY.replace(b"float z", b"quad z"), "'property quad z' is not understood"),
    (TEXT_PLY.replace(b"format", b"comment"), "no format line"),
    (TEXT_PLY.replace(b"end_header", b""), "no end_header"),
    *((content, "over the limit") for content in claiming(10**12)),
    *((content, "truncated|points take") for n in (13, 10**7) for content in claiming(n)),
    *((content, "more|points take") for n in (0, 11) for content in claiming(n)),
]


@pytest.mark.parametrize(("content", "cause"), BAD, ids=[cause for _, cause in BAD])
def test_a_bad_file_is_refused_by_name_and_cause_with_little_memory(read, content, cause):
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=rf"scan\.dat: .*({cause})"):
            read(content)
        assert tracemalloc.get_traced_memory()[1] < 1e6
    finally:
        tracemalloc.stop()


def test_what_is_not_a_file_is_refused(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "maps").mkdir()
    for name, cause in {"gone": "No such file", "maps": "folder", "pipe": "not a plain"}.items():
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read_cloud(tmp_path / name)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_file_cut_short_is_refused(read, name):
    content = SAMPLES[name]
    # Text that is cut in its last row can look whole.
    last = content.rindex(b"\n", 0, -1) + 2 if "ascii" in name else len(content)
    for length in range(last):
        with pytest.raises(InputError):
            read(content[:length], with_faces=length % 2 == 0)


@pytest.mark.parametrize("name", SAMPLES)
def test_a_damaged_file_raises_nothing_but_input_errors(read, name):
    random = np.random.default_rng(2)
    for _ in range(200):
        content = np.frombuffer(SAMPLES[name], np.uint8).copy()
        content[random.integers(len(content), size=2)] = random.choice(list(b"\0\n -09\x7f\xff"), 2)
        with contextlib.suppress(InputError):
            assert read(content.tobytes(), with_faces=True).shape[1] == 3
