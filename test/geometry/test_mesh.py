"""A mesh's faces, as points."""

import numpy as np
import pytest
from scipy.spatial import cKDTree

from jmls_mpc_ros.errors import InputError
from jmls_mpc_ros.geometry.cloud_file import read_cloud
from support.clouds import PLY_ENCODINGS, ply, sheet

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

# A wall at x = 1, 4 m by 3 m. Corners 4 to 7 are those of a doorway in it.
OUTLINE = [[1, y, z] for y, z in [(0, 0), (4, 0), (4, 3), (0, 3), (1, 0), (1, 2), (3, 2), (3, 0)]]
WALL = sheet(1, (0, 4), (0, 3), 0.03)
LIST = "list uchar int vertex_indices"


@pytest.fixture
def read(tmp_path):
    def read_mesh(faces, encoding="ascii", vertices=OUTLINE, element="face", properties=(LIST,)):
        rows = faces if len(properties) > 1 else [[face] for face in faces]
        vertex = ("vertex", ["float x", "float y", "float z"], vertices)
        (tmp_path / "mesh.ply").write_bytes(ply(encoding, vertex, (element, properties, rows)))
        return read_cloud(tmp_path / "mesh.ply", with_faces=True)

    return read_mesh


def assert_covers_just(points, surface):
    assert cKDTree(points).query(surface)[0].max() < 0.09
    assert cKDTree(surface).query(points)[0].max() < 0.03


@pytest.mark.parametrize("encoding", PLY_ENCODINGS)
@pytest.mark.parametrize(
    "faces",
    [[[0, 1, 2], [0, 2, 3]], [[0, 1, 2, 3]], [[0, 4, 7, 2, 3], [7, 1, 2], [], [5]]],
    ids=["triangles", "quad", "mixed"],
)
def test_a_wall_has_points_all_over(read, encoding, faces):
    assert_covers_just(read(faces, encoding), WALL)


@pytest.mark.parametrize("encoding", PLY_ENCODINGS)
def test_corners_are_found_among_other_properties_and_in_strips(read, encoding):
    properties = ["uchar red", "list uchar float texcoord", "list uchar short vertex_index"]
    faces = [[9, [0.5] * 6, corners] for corners in ([0, 1, 2], [0, 2, 3])]
    assert_covers_just(read(faces, encoding, properties=properties), WALL)
    assert_covers_just(read([[0, 1, 3, -1, 1, 3, 2]], encoding, element="tristrips"), WALL)


@pytest.mark.parametrize("first", range(8))
@pytest.mark.parametrize("way", [1, -1])
def test_a_doorway_in_a_concave_face_stays_open(read, first, way):
    face = np.roll([0, 4, 5, 6, 7, 1, 2, 3], first)[::way].tolist()
    doorway = (np.abs(WALL[:, 1] - 2) < 1) & (WALL[:, 2] < 2)
    assert_covers_just(read([face]), WALL[~doorway])


def test_a_sliver_takes_points_for_its_length_alone_and_a_fine_mesh_takes_none(read):
    assert 2000 < len(read([[0, 1, 2]], vertices=[[0, 0, 0], [100, 0, 0], [50, 0.01, 0]])) < 2010
    assert len(read([[0, 1, 2]], vertices=[[0, 0, 0], [0.05, 0, 0], [0, 0.05, 0]])) == 3


def test_a_face_with_a_corner_that_is_no_point_is_left_out(read):
    points = read([[0, 1, 2, 3], [0, 1, 4], [0, 1, 4, 2]], vertices=[*OUTLINE[:4], [np.nan] * 3])
    assert_covers_just(points, WALL)


def test_bad_faces_and_too_large_ones_are_refused_with_the_cause(read):
    with pytest.raises(InputError, match="names vertex 8, and its 8 vertices"):
        read([[1, 2, 8]])
    with pytest.raises(InputError, match="no list named vertex_indices"):
        read([[0, 1, 2]], properties=["list uchar int corners"])
    with pytest.raises(InputError, match=r"cover 12,000,000 m\^2.*limit of 20,000,000.*not in mm"):
        read([[0, 1, 2, 3]], vertices=(1000 * np.array(OUTLINE)).tolist())
