"""Draws a result: python3 stress.py RESULT.vtu PICTURE.png EXAGGERATION EYE

The bracket takes 10 0.45,-0.72,0.53.
"""

import sys

import matplotlib.pyplot as plt  # type: ignore
import numpy as np
import vtk  # type: ignore
from matplotlib.collections import PolyCollection  # type: ignore
from PIL import Image  # type: ignore
from vtk.util.numpy_support import vtk_to_numpy  # type: ignore


def main(source: str, target: str, exaggeration: str, view: str) -> None:
    reader = vtk.vtkXMLUnstructuredGridReader()
    reader.SetFileName(source)
    skin = vtk.vtkDataSetSurfaceFilter()
    skin.SetInputConnection(reader.GetOutputPort())
    skin.SetNonlinearSubdivisionLevel(2)
    triangles = vtk.vtkTriangleFilter()
    triangles.SetInputConnection(skin.GetOutputPort())
    triangles.Update()
    data = triangles.GetOutput()
    faces = vtk_to_numpy(data.GetPolys().GetData()).reshape(-1, 4)[:, 1:]
    cells = vtk_to_numpy(data.GetCellData().GetArray("cell_id"))
    stress = vtk_to_numpy(data.GetPointData().GetArray("von_mises"))
    rest = vtk_to_numpy(data.GetPoints().GetData())
    points = rest + float(exaggeration) * vtk_to_numpy(data.GetPointData().GetArray("solution"))

    eye = np.array([float(word) for word in view.split(",")])
    right = np.array([-eye[1], eye[0], 0]) / np.hypot(eye[0], eye[1])
    seen = points @ np.array([right, np.cross(eye, right), eye]).T
    normals = np.cross(seen[faces[:, 1]] - seen[faces[:, 0]], seen[faces[:, 2]] - seen[faces[:, 0]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    # A singular peak, as at a clamp, would leave all else one colour.
    top = min(stress.max(), 2 * np.percentile(stress, 99.5))
    scale = plt.cm.ScalarMappable(plt.Normalize(0, top), "turbo")
    colours = scale.to_rgba(stress[faces].mean(axis=1))
    colours[:, :3] *= 0.65 + 0.35 * np.abs(normals @ [0.2, 0.6, 0.77])[:, None]

    # Each edge between two cells is a dark polygon, painted in turn with the faces, far to near.
    shapes = [(seen[f, 2].mean(), seen[f, :2], colour) for f, colour in zip(faces, colours)]
    sides: dict[frozenset[bytes], list[int]] = {}
    for index, face in enumerate(faces):
        for ends in (face[:2], face[1:], face[::2]):
            key = frozenset((rest[end].round(3) + 0).tobytes() for end in ends)
            others = sides.setdefault(key, [])
            if any(cells[k] != cells[index] and normals[k] @ normals[index] > 0.7 for k in others):
                shapes.append((seen[ends, 2].mean() + 0.6, seen[ends, :2], (0.1, 0.1, 0.1, 1)))
            others.append(index)
    shapes.sort(key=lambda shape: shape[0])

    figure, axes = plt.subplots(figsize=(7.2, 4.6))
    paints = [shape[2] for shape in shapes]
    axes.add_collection(PolyCollection([shape[1] for shape in shapes], facecolors=paints,
                                       edgecolors=paints, linewidths=0.45))
    axes.autoscale()
    axes.set_aspect("equal")
    axes.axis("off")
    figure.colorbar(scale, ax=axes, shrink=0.75, label="von Mises stress (MPa)")
    figure.savefig(target, dpi=110, bbox_inches="tight")
    Image.open(target).convert("RGB").save(target, optimize=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
