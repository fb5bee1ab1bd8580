"""Times meshio and polyspline on the same files of N^3 hexes, which meshio writes.

Both run on one thread, and the times are seconds of the processor.

Usage: read_meshio.py BENCHMARK_PROGRAM [N]
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from pathlib import Path

import meshio
import numpy

FORMS: dict[str, tuple[str, dict[str, object]]] = {
    "2.2-text.msh": ("gmsh22", {"binary": False}),
    "2.2-binary.msh": ("gmsh22", {"binary": True}),
    "4.1-text.msh": ("gmsh", {"binary": False}),
    "4.1-binary.msh": ("gmsh", {"binary": True}),
    "text.vtk": ("vtk", {"binary": False}),
    "binary.vtk": ("vtk", {"binary": True}),
    "base64.vtu": ("vtu", {"compression": None}),
    "zlib.vtu": ("vtu", {"compression": "zlib"}),
    "text.mesh": ("medit", {}),
    "text.inp": ("abaqus", {}),
}


def grid(n: int) -> meshio.Mesh:
    points = numpy.indices((n + 1,) * 3).reshape(3, -1).T / n
    number = numpy.arange(len(points)).reshape((n + 1,) * 3)
    corners = [number[i:n + i, j:n + j, k:n + k].ravel()
               for k in (0, 1) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    return meshio.Mesh(points.copy(), [("hexahedron", numpy.stack(corners, axis=1))])


def ours(program: str, folder: str) -> list[float]:
    """The least seconds to parse the file in the folder, and to make a mesh of it as well."""
    command = [program, "--benchmark_filter=^(parse|read)_file/", "--benchmark_format=json",
               "--benchmark_repetitions=2", "--benchmark_min_time=0.001"]
    settings = {"POLYSPLINE_BENCH_FILES": folder, "OMP_NUM_THREADS": "1"}
    output = subprocess.check_output(command, env={**os.environ, **settings})
    runs = [run for run in json.loads(output)["benchmarks"] if run["run_type"] == "iteration"]
    return [min(run["cpu_time"] for run in runs if run["name"].startswith(step)) / 1e9
            for step in ("parse", "read")]


def main(program: str, n: str = "100") -> None:
    print("| file | meshio | parse | parse, orient and check |\n|---|---|---|---|")
    for name, (kind, options) in FORMS.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, name)
            meshio.write(path, grid(int(n)), kind, **options)
            theirs = timeit.timeit(lambda: meshio.read(path), timer=time.process_time, number=1)
            seconds = " | ".join(f"{cost:.2f}" for cost in [theirs, *ours(program, folder)])
            print(f"| `{name}` | {seconds} |", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
