"""Has Gmsh, meshio and VTK check the files that write.cpp put in a folder, and write their own.

Each line of expected.txt then gives a file, its cells (0 for any), its measure and some groups.
"""

import itertools
import math
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, Iterator

import meshio
import numpy
from vtkmodules.vtkCommonCore import vtkBitArray, vtkStringArray
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOLegacy import vtkUnstructuredGridReader, vtkUnstructuredGridWriter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader, vtkXMLUnstructuredGridWriter

Files = Iterator[tuple[str, int, float, str]]

# A quarter of a ring between the radii 1 and 2, one unit thick, as 1 x 2 x 2 hexes.
RING = """
Point(1) = {1, 0, 0}; Point(2) = {2, 0, 0}; Line(1) = {1, 2}; Transfinite Curve{1} = 2;
a[] = Extrude {{0, 0, 1}, {0, 0, 0}, Pi/2} { Curve{1}; Layers{2}; Recombine; };
b[] = Extrude {0, 0, 1} { Surface{a[1]}; Layers{2}; Recombine; };
Physical Volume("ring", 7) = {b[1]}; Physical Volume("again", 8) = {b[1]};
Physical Surface("base", 9) = {a[1]};
Mesh 3;
"""
BOX = """
SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 2, 3}; Physical Volume(1) = {1};
Mesh.CharacteristicLengthMin = 1.5; Mesh 3;
"""


def run_gmsh(script: str) -> None:
    Path("script.geo").write_text(script)
    subprocess.run(["gmsh", "-v", "1", "-parse_and_exit", "script.geo"], check=True)


def gmsh_files() -> Files:
    straight = 3 * math.sin(math.pi / 4)
    # A parabola through three points of an arc adds two thirds of chord times height.
    curved = straight + 8 * math.sin(math.pi / 8) * (1 - math.cos(math.pi / 8))
    named = "ring/3/4 again/3/4 base/2/2"
    for order, incomplete in (1, 0), (2, 0), (2, 1):
        script = f"Mesh.SecondOrderIncomplete = {incomplete}; Mesh.ElementOrder = {order};{RING}"
        forms = [(".msh", version, binary) for version in (2.2, 4.1) for binary in (0, 1)]
        forms += [(".msh", 4.0, 0), (".vtk", 0, 0), (".vtk", 0, 1), (".inp", 0, 0)]
        for extension, version, binary in forms + [(".mesh", 0, 0)] * (order == 1):
            name = f"gmsh-{order}-{incomplete}-{version}-{binary}{extension}"
            script += f"Mesh.MshFileVersion = {version or 4.1}; Mesh.Binary = {binary};"
            script += f'Save "{name}";\n'
            groups = named if extension in (".msh", ".inp") else ""
            yield name, 4, straight if order == 1 else curved, groups
        run_gmsh(script)
    script = f"Mesh.ElementOrder = 2; Mesh.SaveParametric = 1;{RING}"
    for version in 2.2, 4.1:
        script += f'Mesh.MshFileVersion = {version}; Save "parametric-{version}.msh";\n'
        yield f"parametric-{version}.msh", 4, curved, named
    script += 'Mesh.SaveParametric = 0; PartitionMesh 2; Save "partitioned.msh";\n'
    yield "partitioned.msh", 4, curved, named
    run_gmsh(script)
    for order in 2, 3:
        run_gmsh(f'Mesh.ElementOrder = {order};{BOX}Save "tets-{order}.msh";\n')
        yield f"tets-{order}.msh", 0, 6, ""
    script = ""
    for name, cells, volume in ("house", 4, 2), ("vault", 1, 7 / 6):
        script += f'Delete All; Merge "{name}.msh"; Save "{name}-gmsh.msh";\n'
        groups = "roof/3/1 floor/2/3 porch/2/1 ridge/1/2 pins/0/2" if name == "house" else ""
        yield f"{name}-gmsh.msh", cells, volume, groups
    for name, cells, volume in ("house.vtk", 4, 2), ("plate.vtk", 1, 2), ("plate.mesh", 1, 2):
        script += f'Delete All; Merge "{name}"; Mesh.SaveAll = 1; Save "{name}.msh";\n'
        yield f"{name}.msh", cells, volume, ""
    run_gmsh(script)


def meshio_files() -> Files:
    for extension in ".vtu", ".vtk", ".msh", ".mesh":
        cells = meshio.read("house" + extension).cells_dict
        prism = {".vtu": "VTK_LAGRANGE_WEDGE", ".vtk": "hexahedron"}.get(extension, "wedge")
        assert sum(len(cells[kind]) for kind in {"hexahedron", prism, "pyramid", "tetra"}) == 4
    corners = [(0, 0), (1, 0), (1, 1), (0, 1)]
    points = numpy.array([(x, y, z) for z in (0, 1, 3) for x, y in corners], dtype=float)
    hexes = [("hexahedron", numpy.array([range(8), range(4, 12)]))]
    forms: list[tuple[str, str, dict[str, object]]] = [("inp", "abaqus", {}), ("mesh", "medit", {})]
    for binary in False, True:
        forms += [("msh", kind, {"binary": binary}) for kind in ("gmsh22", "gmsh")]
        forms += [("vtk", kind, {"binary": binary}) for kind in ("vtk42", "vtk")]
        forms += [("vtu", "vtu", {"binary": binary, "compression": kind})
                  for kind in (None, "zlib", "lzma")]
    for number, (extension, kind, options) in enumerate(forms):
        tagged = kind not in ("abaqus", "gmsh")
        data = {"gmsh:physical": [[3, 4]], "gmsh:geometrical": [[1, 1]]} if tagged else {}
        name = f"meshio-{number}.{extension}"
        meshio.write(name, meshio.Mesh(points, hexes, cell_data=data), kind, **options)
        yield name, 2, 3, "3/3/1 4/3/1" if tagged else ""


def vtk_grid(name: str) -> Any:
    reader = vtkXMLUnstructuredGridReader() if name[-1] == "u" else vtkUnstructuredGridReader()
    reader.SetFileName(name)
    reader.Update()
    return reader.GetOutput()


def vtk_volumes(grid: Any) -> list[float]:
    sizes = vtkCellSizeFilter()
    sizes.SetInputData(grid)
    sizes.Update()
    volumes = sizes.GetOutput().GetCellData().GetArray("Volume")
    return [volumes.GetTuple1(i) for i in range(grid.GetNumberOfCells())]


def vtk_files() -> Files:
    for extension in ".vtu", ".vtk":
        volumes = vtk_volumes(vtk_grid("polyhedra" + extension))
        assert numpy.allclose(volumes[:5], [1, 1 / 3, 1 / 2, 1 / 6, 1 / 2]), volumes
        cell = vtk_grid("vault" + extension).GetCell(0)
        for i, (x, y, z) in enumerate(numpy.reshape(cell.GetParametricCoords(), (27, 3))):
            assert numpy.allclose(cell.GetPoints().GetPoint(i), (x, y * (1 + x - x * x), z))
    yield save(vtkUnstructuredGridWriter(), vtk_grid("plate.vtk"), "vtk-plate.vtk"), 1, 2, (
        "ж" * 100 + "/0/1")
    grid = vtk_grid("polyhedra.vtu")
    notes: list[tuple[Any, Any]] = [(vtkStringArray(), ["", "a b", "c" * 300]),
                                    (vtkBitArray(), [1] * 9)]
    for array, values in notes:
        array.SetComponentName(0, "its only component")
        for value in values:
            array.InsertNextValue(value)
        array.SetName(array.GetClassName())
        grid.GetFieldData().AddArray(array)
    grid.GetPoints().GetData().GetRange(-1)  # Makes the writers add metadata.
    groups = "roof/3/1 floor/2/3 porch/2/1 ridge/1/2 pins/0/2"
    for mode, compressor, wide in itertools.product(range(4), range(4), (0, 1)):
        writer = vtkXMLUnstructuredGridWriter()
        writer.SetDataMode(min(mode, 2))
        writer.SetEncodeAppendedData(mode == 2)
        writer.SetCompressorType(compressor)
        writer.SetHeaderType(64 if wide else 32)
        writer.SetByteOrder((mode + compressor + wide) % 2)
        writer.SetBlockSize(64)
        yield save(writer, grid, f"vtk-{mode}-{compressor}-{wide}.vtu"), 5, 2.5, groups
    for form, version in itertools.product((1, 2), (42, 51)):
        writer = vtkUnstructuredGridWriter()
        writer.SetFileType(form)
        writer.SetFileVersion(version)
        yield save(writer, grid, f"vtk-{form}-{version}.vtk"), 5, 2.5, groups


def save(writer: Any, grid: Any, name: str) -> str:
    writer.SetInputData(grid)
    writer.SetFileName(name)
    assert writer.Write()
    return name


if __name__ == "__main__":
    os.chdir(sys.argv[1])
    files = [*gmsh_files(), *meshio_files(), *vtk_files()]
    lines = "".join(" ".join(map(str, file)) + "\n" for file in files)
    Path("expected.txt").write_text(lines, encoding="utf-8")
