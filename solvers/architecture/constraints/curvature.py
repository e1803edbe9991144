"""Minimal surfaces and surfaces of constant mean curvature, on meshes of any layout."""

import numpy as np
import scipy.sparse as sp

from ...core.arrays import Floats, Ints
from ...mesh.geometry import norm, sum_at, unit
from ...optimize.guided_projection import Linearisation, Term
from ..shared.model import SHORTEST, Model


class MeanCurvature(Term):
    """At each of `vertices`, the normal part of the area's gradient is twice `curvature` times that of the volume.

    With None, the curvature is one more unknown. The area's gradient is the cotangent Laplacian of the faces, each a
    fan about its centre; its weights and the normals are renewed at each step, which leaves the constraint linear.
    """

    def __init__(self, model: Model, vertices: Ints, curvature: float | None) -> None:
        mesh = self._mesh = model.mesh
        self._points = model.points.indices
        self._vertices = vertices
        faces = [mesh.corners[corners] for _, corners in mesh.by_size()]
        rows = np.concatenate([np.repeat(face, face.shape[1], axis=1).ravel() for face in faces])
        columns = np.concatenate([np.tile(face, face.shape[1]).ravel() for face in faces])
        self._faces = faces
        self._pairs = (rows, columns)
        self._curvature = model.variables.add("mean curvature", curvature or 0.0, fixed=curvature is not None).indices
        _, _, areas = self._laplacian(model.start)
        self._sizes = np.sqrt(np.maximum(areas, SHORTEST**2))
        self.renew(model.variables.x)
        if curvature is None:
            model.variables["mean curvature"] = self.values(model.variables.x) @ self._sizes / (self._sizes**2).sum()
        # An error in curvature moves the surface by the square of its width, so finer meshes need it smaller.
        self.unit = self._sizes * min(1.0, 2 / np.sqrt(len(vertices)))

    def renew(self, x: Floats) -> None:
        laplacian, normals, areas = self._laplacian(x[self._points])
        count = len(self._vertices)
        lengths = np.diff(laplacian.indptr)
        along = np.repeat(normals / (2 * self._sizes[:, None]), lengths, axis=0) * laplacian.data[:, None]
        ends = 3 * laplacian.indptr[1:]
        columns = np.insert(self._points[laplacian.indices].ravel(), ends, self._curvature)
        derivatives = np.insert(along.ravel(), ends, -areas / self._sizes)
        starts = (3 * laplacian.indptr + np.arange(count + 1)).astype(np.int32)
        self._rows = Linearisation(np.zeros(count), starts, columns, derivatives)

    def linearise(self, x: Floats) -> Linearisation:
        return self._rows._replace(values=self._rows.jacobian(len(x)) @ x)

    def _laplacian(self, points: Floats) -> tuple[sp.csr_matrix, Floats, Floats]:
        """For our vertices: the rows of the stiffness matrix, the normals, and the areas."""
        blocks = []
        swell = np.zeros_like(points)
        for face in self._faces:
            size = face.shape[1]
            # Fan triangle t has the corners t, t + 1 and the centre: these are their shares of the face's corners.
            shares = np.stack([np.eye(size), np.roll(np.eye(size), 1, axis=1), np.full((size, size), 1 / size)], axis=1)
            corners = shares.reshape(-1, size) @ points[face]
            corners = corners.reshape(len(face), size, 3, 3)
            opposite = np.roll(corners, 1, axis=2) - np.roll(corners, -1, axis=2)
            vectors = np.cross(opposite[:, :, 0], opposite[:, :, 1]) / 2
            gradients = shares.transpose(0, 2, 1) @ opposite / np.sqrt(4 * norm(vectors) + SHORTEST**4)[..., None, None]
            gradients = gradients.transpose(0, 2, 1, 3).reshape(len(face), size, -1)
            blocks.append((gradients @ gradients.transpose(0, 2, 1)).ravel())
            swell += sum_at(face.ravel(), (shares.sum(axis=1).T @ vectors / 3).reshape(-1, 3), len(points))
        matrix = sp.csr_matrix((np.concatenate(blocks), self._pairs), (len(points),) * 2)
        return matrix[self._vertices], unit(swell[self._vertices]), norm(swell[self._vertices])
