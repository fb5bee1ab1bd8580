"""Hex meshes in the unit cube, in a format that both polyspline and deal.II read."""

import math
import subprocess
from pathlib import Path
from typing import Sequence

Point = tuple[float, ...]


def write_msh(path: Path, points: Sequence[Point], hexes: Sequence[Sequence[int]]) -> None:
    """Writes Gmsh's format 2.2, moved to the origin and with the longest side scaled to 1."""
    low = [min(axis) for axis in zip(*points)]
    longest = max(max(axis) - min(axis) for axis in zip(*points))
    lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", str(len(points))]
    for number, point in enumerate(points, 1):
        lines.append(f"{number} " + " ".join(repr((x - a) / longest) for x, a in zip(point, low)))
    lines += ["$EndNodes", "$Elements", str(len(hexes))]
    for number, corners in enumerate(hexes, 1):
        lines.append(f"{number} 5 2 0 1 " + " ".join(str(corner + 1) for corner in corners))
    path.write_text("\n".join([*lines, "$EndElements", ""]))


def disc(cells: int) -> tuple[list[Point], list[list[int]]]:
    """The unit disc as a square of quads inside rings of quads, all counter-clockwise."""
    row = cells + 1
    points: list[Point] = [(0.9 * (i / cells - 0.5), 0.9 * (j / cells - 0.5))
                           for j in range(row) for i in range(row)]
    quads = [[v, v + 1, v + row + 1, v + row]
             for v in (i + row * j for j in range(cells) for i in range(cells))]
    sides = [(0, 1), (cells, row), (row * row - 1, -1), (row * cells, -row)]
    inner = [start + k * step for start, step in sides for k in range(cells)]
    square = [points[v] for v in inner]
    for ring in range(1, cells + 1):
        outer = list(range(len(points), len(points) + len(inner)))
        for x, y in square:
            scale = 1 + ring / cells * (1 / math.hypot(x, y) - 1)
            points.append((scale * x, scale * y))
        quads += [[inner[k - 1], outer[k - 1], outer[k], inner[k]] for k in range(len(inner))]
        inner = outer
    return points, quads


def write_horn(path: Path, cells: int) -> None:
    """A bent, twisted and widening rod of 40 cells^3 hexes, with four singular edges along it."""
    section, quads = disc(cells)
    layers = 8 * cells
    points: list[Point] = []
    for layer in range(layers + 1):
        t = layer / layers
        radius, twist, bend = 0.3 + 0.3 * t, 1.5 * t, 1.5 * math.pi * t
        for x, y in section:
            out = 1 + radius * (x * math.cos(twist) - y * math.sin(twist))
            down = radius * (x * math.sin(twist) + y * math.cos(twist))
            points.append((out * math.cos(bend), out * math.sin(bend), 0.8 * t - down))
    write_msh(path, points, [[v + (layer + top) * len(section) for top in (0, 1) for v in quad]
                             for layer in range(layers) for quad in quads])


def write_converted(path: Path, source: Path, program: str) -> None:
    """Copies the hexes of any file that polyspline reads, without its groups."""
    import meshio  # Only this mode needs it.

    converted = path.with_suffix(".vtu")
    subprocess.run([program, "convert", str(source), str(converted)], check=True,
                   stdout=subprocess.DEVNULL)
    refusal = f"{source}: deal.II's side takes only straight hexes. Give a mesh of those."
    try:
        mesh = meshio.read(converted)
    except (ValueError, SystemExit) as error:  # meshio cannot read polyhedra among other cells.
        raise ValueError(refusal) from error
    hexes = [block.data.tolist() for block in mesh.cells if block.type == "hexahedron"]
    if not hexes or any(block.dim == 3 and block.type != "hexahedron" for block in mesh.cells):
        raise ValueError(refusal)
    write_msh(path, mesh.points.tolist(), [corners for block in hexes for corners in block])
