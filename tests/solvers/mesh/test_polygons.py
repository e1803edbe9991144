import numpy as np

from meshwright.solvers.mesh.polygons import NONE, Polygons

# A square with a triangle on top and a concave pentagon to the right.
POINTS = np.array([(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0.5, 2, 0), (3, 0, 0), (2, 0.5, 0), (3, 1, 0)])
FACES = [[0, 1, 2, 3], [3, 2, 4], [1, 5, 6, 7, 2]]


def test_connectivity_of_mixed_faces():
    mesh = Polygons.from_faces(FACES, 8)
    assert mesh.faces() == FACES
    assert (len(mesh.edges), len(mesh.border_edges), len(mesh.triangles)) == (10, 8, 6)
    inner = np.flatnonzero(mesh.twins != NONE)
    assert len(inner) == 4
    assert np.array_equal(mesh.corners[mesh.twins[inner]], mesh.heads[inner])
    assert np.array_equal(mesh.following[mesh.preceding], np.arange(12))


def test_given_edges_keep_their_order():
    plain = Polygons.from_faces(FACES, 8)
    mesh = Polygons(plain.corners, plain.sizes, 8, np.vstack([[4, 7], plain.edges[::-1, ::-1]]))
    assert np.array_equal(np.sort(mesh.edges[mesh.corner_edges]), np.sort(np.c_[mesh.corners, mesh.heads]))
    assert mesh.edge_face_counts[0] == 0


def test_areas_and_angles_far_from_the_origin():
    mesh, points = Polygons.from_faces(FACES, 8), POINTS + 1e8
    assert np.allclose(mesh.area_vectors(points), [(0, 0, 1), (0, 0, 0.5), (0, 0, 1.5)])
    assert np.allclose(mesh.face_sums(mesh.corner_angles(points)), (mesh.sizes - 2) * np.pi)
