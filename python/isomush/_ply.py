"""Meshes on their way to and from the command, as binary PLY."""

import re
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

_TYPES = {"float": "<f4", "double": "<f8", "uchar": "u1"}


def encode(vertices: ArrayLike, faces: ArrayLike | None) -> bytes:
    """Checks only the arrays' shapes and types. The command judges the mesh."""
    points = np.asarray(vertices, "<f8")
    if points.ndim != 2 or points.shape[1] != 3:
        raise ValueError(f"the vertices must have the shape (n, 3), not {points.shape}")
    corners = np.zeros((0, 3), int) if faces is None or np.size(faces) == 0 else np.asarray(faces)
    if corners.ndim != 2 or corners.shape[1] not in (3, 4):
        raise ValueError(f"the faces must have the shape (m, 3) or (m, 4), not {corners.shape}")
    rows = np.empty(len(corners), _face(corners.shape[1]))
    with np.errstate(invalid="ignore"):
        rows["count"], rows["corners"] = corners.shape[1], corners
    if not np.array_equal(rows["corners"], corners):
        raise ValueError("the faces must hold vertex numbers")
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(points)}",
        *(f"property double {axis}" for axis in "xyz"),
        f"element face {len(rows)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    return "\n".join(header).encode() + points.tobytes() + rows.tobytes()


def read(path: Path) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The vertices and faces of a file that the command wrote."""
    header, _, body = path.read_bytes().partition(b"end_header\n")
    vertices, faces = map(int, re.findall(r"^element \w+ (\d+)$", header.decode(), re.MULTILINE))
    columns = re.findall(r"^property (\w+) (\w+)$", header.decode(), re.MULTILINE)
    points = np.frombuffer(body, [(name, _TYPES[kind]) for kind, name in columns], vertices)
    corners = _faces(body[points.nbytes :], faces, header)
    return np.stack([points[axis] for axis in "xyz"], 1).astype(np.float64), corners.astype(np.int64)


def _faces(body: bytes, count: int, header: bytes) -> NDArray[np.int32]:
    """Polygons of one size stay as they are. Those of several sizes become triangles."""

    def row(corners: int) -> np.dtype[np.void]:
        paint = (b"texcoord" in header) * (1 + 8 * corners) + (b"texnumber" in header) * 4
        return np.dtype([*_face(corners).descr, ("paint", "u1", (paint,))])

    first = row(body[0] if count else 3)
    if len(body) == count * first.itemsize and len(set(body[:: first.itemsize])) <= 1:
        return np.frombuffer(body, first)["corners"]
    triangles, at = [], 0
    while at < len(body):
        corners = np.frombuffer(body, "<i4", body[at], at + 1)
        triangles += [corners[[0, second, second + 1]] for second in range(1, len(corners) - 1)]
        at += row(len(corners)).itemsize
    return np.array(triangles)


def _face(corners: int) -> np.dtype[np.void]:
    return np.dtype([("count", "u1"), ("corners", "<i4", (corners,))])
