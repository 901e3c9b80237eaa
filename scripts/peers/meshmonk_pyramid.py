"""MeshMonk, as in its demo for faces: a rigid fit with scaling, then its non-rigid pyramid, with the rims flagged.

MeshMonk does not find the rotation, for which its users click landmarks. So the driver aligns the scans by the truth.
"""

import igl
import meshmonk
import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from peers.driver import DenseMaps, drive
from peers.meshes import Indices, Mesh, Points

# The root of a face's area in millimetres, which MeshMonk's default smoothing assumes.
SIZE = 200


def match(scans: dict[str, Mesh], template_name: str) -> DenseMaps:
    if not all(len(it.faces) for it in scans.values()):
        raise SystemExit("MeshMonk needs faces, and a scan is a point cloud")
    first = scans[template_name]
    scale = SIZE / np.sqrt(igl.doublearea(first.vertices, first.faces).sum() / 2)
    scans = {name: Mesh((it.vertices - first.vertices.mean(axis=0)) * scale, it.faces) for name, it in scans.items()}
    template = scans[template_name]
    fits = {name: template.vertices if name == template_name else fit(template, it) for name, it in scans.items()}
    places = {name: locate(it.vertices, Mesh(fits[name], template.faces)) for name, it in scans.items()}
    trees = {name: KDTree(it.vertices) for name, it in scans.items()}

    def dense_map(source: str, target: str) -> Indices:
        corners, weights = places[source]
        return np.asarray(trees[target].query((fits[target][corners] * weights[..., None]).sum(axis=1))[1], np.int64)

    return dense_map


def fit(template: Mesh, scan: Mesh) -> Points:
    result = meshmonk.pyramid_register(
        floating_features=meshmonk.features_from_vertices(template.vertices, template.faces),
        target_features=meshmonk.features_from_vertices(scan.vertices, scan.faces),
        floating_faces=template.faces,
        target_faces=scan.faces,
        floating_flags=inner_vertices(template),
        target_flags=inner_vertices(scan),
        rigid_params={"use_scaling": True},
    )
    return np.asarray(result.aligned_vertices, np.float64)


def inner_vertices(mesh: Mesh) -> NDArray[np.float32]:
    """0 on the rims, and 1 elsewhere."""
    flags = np.ones(len(mesh.vertices), np.float32)
    flags[igl.boundary_facets(mesh.faces)[0]] = 0
    return flags


def locate(points: Points, mesh: Mesh) -> tuple[Indices, Points]:
    """The corners and barycentric weights of each point's closest point on the mesh."""
    _, faces, closest = igl.point_mesh_squared_distance(points, mesh.vertices, mesh.faces)
    corners = mesh.faces[faces]
    weights = igl.barycentric_coordinates(closest, *(mesh.vertices[it] for it in corners.T))
    # A face without area has no such weights.
    return corners, np.where(np.isfinite(weights).all(axis=1, keepdims=True), weights, 1 / 3)


if __name__ == "__main__":
    drive(match)
