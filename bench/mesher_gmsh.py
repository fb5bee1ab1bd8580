"""From an STL file to a solution: our mesher with splines, beside Gmsh's tets with our P2.

    python3 mesher_gmsh.py PROGRAM PART.stl [CELLS ...]

For each number of cells both fill the surface with about that many. Times are CPU seconds on one
thread, with reading and writing. The error is that of Franke's function in L2.
"""

import argparse
import json
import os
import resource
import subprocess
import tempfile
from pathlib import Path

REMESH = "ClassifySurfaces{Pi / 5, 1, 1, Pi}; CreateGeometry;\n"
TETS_PER_CUBE = 4.8  # Of the tets that Gmsh makes for a size, so many fill a cube of that edge.


def timed(*command: object) -> tuple[float, str]:
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    done = subprocess.run([str(word) for word in command], check=True, capture_output=True,
                          text=True, env={**os.environ, "OMP_NUM_THREADS": "1"})
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, done.stdout


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program")
    parser.add_argument("surface", type=Path)
    parser.add_argument("cells", type=int, nargs="*", default=[2500, 20000, 100000])
    parser.add_argument("--keep-triangles", action="store_true",
                        help="Gmsh fills the file's own triangles, and does not remesh them")
    parser.add_argument("--mesh-only", action="store_true")
    args = parser.parse_args()

    with tempfile.TemporaryDirectory() as folder:
        ours, theirs, script = (Path(folder, name) for name in ("a.vtu", "b.msh", "b.geo"))
        script.write_text(f'Merge "{args.surface.resolve()}";\n'
                          + ("" if args.keep_triangles else REMESH)
                          + "Surface Loop(1) = Surface{:}; Volume(1) = {1};\n"
                          + "Physical Volume(1) = {1};\n")
        timed(args.program, "mesh", args.surface, "-o", ours)
        volume = json.loads(timed(args.program, "info", ours, "--json")[1])["measure"]
        print("mesher       cells  mesh (s)  unknowns  solve (s)     error")
        for cells in args.cells:
            size = (volume / cells) ** (1 / 3)
            runs = [("polyspline", ours, "spline",
                     [args.program, "mesh", args.surface, "--size", size]),
                    ("gmsh", theirs, "q2",
                     ["gmsh", "-3", script, "-bin", "-clmax", size * TETS_PER_CUBE ** (1 / 3)])]
            for name, mesh, basis, command in runs:
                seconds, _ = timed(*command, "-o", mesh)
                made = json.loads(timed(args.program, "info", mesh, "--json")[1])["cells"]
                row = f"{name:10} {made:7} {seconds:9.2f}"
                if not args.mesh_only:
                    seconds, text = timed(args.program, "solve", mesh, "--basis", basis, "--json",
                                          "--normalize", "--exact", "franke")
                    report = json.loads(text)
                    row += f" {report['dofs']:9} {seconds:10.2f} {report['error']['l2']:9.2e}"
                print(row, flush=True)


if __name__ == "__main__":
    main()
