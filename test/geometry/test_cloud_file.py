import codecs
import contextlib
import os
import struct
import sys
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


def pcd(encoding, fields=XYZ, stored=None, **changes):
    """The header lists `fields`, and the data holds `stored`. A key set to None is left out."""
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
    blocks = [values.astype(f"<{kind}").reshape(count, -1) for _, kind, values in stored or fields]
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
def test_an_independent_writers_pcd_is_read(tmp_path, encoding):
    pypcd4 = pytest.importorskip("pypcd4")
    points = (np.random.default_rng(1).integers(-999, 999, (500, 4)) / 8).astype("f4")
    pypcd4.PointCloud.from_xyzi_points(points).save(tmp_path / "a.pcd", pypcd4.Encoding(encoding))
    assert_same(read_cloud(tmp_path / "a.pcd"), points[:, :3])


@pytest.mark.parametrize("padding_stored", [True, False])
@pytest.mark.parametrize("encoding", PCD_ENCODINGS)
def test_coordinates_are_found_among_other_fields_and_padding(read, encoding, padding_stored):
    x, y, z = POINTS.T
    padding, histogram = ("_", "u1", np.ones((12, 3))), ("histogram", "f4", np.ones((12, 5)))
    fields = [histogram, ("z", "f8", z), padding, ("X", "i2", x), padding, ("y", "i8", y)]
    stored = [f for f in fields if f is not padding or padding_stored or encoding == "binary"]
    assert_same(read(pcd(encoding, fields, stored)))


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


def test_a_block_that_lzf_could_not_shrink_is_read(read):
    header = pcd("binary_compressed").partition(b"compressed\n")[:2]
    assert_same(read(b"".join(header) + struct.pack("<II36f", 144, 144, *POINTS.T.flat)))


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


def test_a_cloud_of_no_points_is_read(read):
    for encoding in PCD_ENCODINGS:
        assert read(f"FIELDS x y z\nPOINTS 0\nDATA {encoding}\n".encode()).shape == (0, 3)
    for encoding in PLY_ENCODINGS:
        assert read(ply(encoding, (*VERTICES[:2], []))).shape == (0, 3)


def compressed(count, stored, size, block=b"\x00a" * 8):
    header = f"FIELDS x y z\nPOINTS {count}\nDATA binary_compressed\n"
    return header.encode() + struct.pack("<II", stored, size) + block


def claiming(count):
    for encoding in PCD_ENCODINGS:
        yield pcd(encoding, WIDTH=count, POINTS=count)
    for encoding in PLY_ENCODINGS:
        yield ply(encoding, VERTICES).replace(b"vertex 12", b"vertex %d" % count)


TEXT_PCD, TEXT_PLY = b"FIELDS x y z\nPOINTS 1\nDATA ascii\n", ply("ascii", VERTICES)
BAD = [
    (b"", "empty"),
    (b"LASF" + bytes(300), "LAS"),
    (b"1 2 3\n4 5 6\n", "no PCD or PLY header"),
    (TEXT_PCD.decode().encode("utf-16"), "UTF-16"),
    (b"VERSION 0.7\nFIELDS x y z\n", "no DATA line"),
    (TEXT_PCD + b"1,5 2,5 3,5\n", "decimal points"),
    (TEXT_PCD + b"1.5,2.5,3.5\n", "commas do not separate"),
    (TEXT_PCD + b"1 two 3\n", "'two' is not a number"),
    (TEXT_PCD + b"1 2 3 4\n", "point 1 has 4 values, not 3"),
    (pcd("zipped"), "DATA is 'zipped'"),
    (pcd("binary", FIELDS="x y i"), "x, y and z, and has: x y i"),
    (pcd("binary", SIZE="4 4"), "SIZE has 2 entries"),
    (pcd("binary", SIZE="4 4 3"), "z is not one number"),
    (pcd("binary", COUNT="2 1 1"), "x is not one number"),
    (pcd("binary", POINTS=-1), "POINTS must be a whole number"),
    (pcd("binary", HEIGHT=2), "WIDTH x HEIGHT is 24"),
    (pcd("binary", POINTS=None, WIDTH=None), "neither"),
    (compressed(2, 2**32 - 1, 24), "compressed bytes and has 16"),
    (compressed(2, 16, 2**32 - 1), "its points take 24"),
    (compressed(10**7, 16, 12 * 10**7), "cannot hold"),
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


def test_only_a_compressed_file_needs_lzf(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "lzf", None)
    assert_same(read(SAMPLES["pcd binary"]))
    with pytest.raises(InputError, match="python-neo-lzf"):
        read(SAMPLES["pcd binary_compressed"])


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
