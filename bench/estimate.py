"""Prints estimated against true errors: python3 bench/estimate.py [PROGRAM]. Needs Gmsh."""

import json
import math
import subprocess
import tempfile
from pathlib import Path
from typing import Any

from stress import PARTS, PEAKS, PROGRAM, STEEL, SYMMETRY, solve

CORNER = "hypot(x,y)^(2/3)*sin(2/3*(atan2(-x-y,y-x)+3*pi/4))"
FRANKE = "--normalize --exact franke"


def run(words: str) -> Any:
    command = [PROGRAM, "solve", *words.split(), "--json"]
    return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def row(name: str, report: Any, true: float) -> None:
    estimate = report["estimate"]["energy"]
    print(f"| {name} | {report['dofs']:,} | {estimate:.2%} | {true:.2%} | {estimate / true:.2f} |",
          flush=True)


def against_exact(name: str, words: str) -> None:
    report = run(words)
    row(name, report, report["error"]["h1"] / report["estimate"]["norm"])


def against_finer(name: str, words: str) -> None:
    """Under loads alone, the squared error is what the energy lacks of the true one."""
    report, fine = run(words), run(f"{words} --refine 4")
    row(name, report, math.sqrt((fine["estimate"]["norm"] / report["estimate"]["norm"])**2 - 1))


def quads(path: Path, points: list[tuple[float, float]], cells: list[list[int]]) -> Path:
    lines = [f"v {x} {y} 0" for x, y in points] + ["f " + " ".join(map(str, c)) for c in cells]
    path.write_text("\n".join(lines) + "\n")
    return path


def estimates(folder: Path) -> None:
    for grid in ("square:8", "square:16", "square:64", "cube:16"):
        against_exact(f"splines, `{grid}`", f"{grid} {FRANKE}")
    for basis in ("spline", "lagrange"):
        against_exact(f"cubics, `cube:16 --basis {basis}`",
                      f"cube:16 {FRANKE} --basis {basis} --degree 3")
    for basis in ("q2", "q1"):
        against_exact(f"{basis.upper()}, `cube:16`", f"cube:16 {FRANKE} --basis {basis}")
    for name, file, meshing, options in (("curved tetrahedra", "a.msh", "-3 -order 2", ""),
                                         ("a filled surface", "a.stl", "-2", "--size 1.6")):
        command = ["gmsh", str(PARTS / "sphere.geo"), *meshing.split(), "-o", str(folder / file)]
        subprocess.run(command, check=True, capture_output=True)
        against_exact(name, f"{folder / file} {FRANKE} {options}")
    corner = quads(folder / "l.obj",
                   [(0, 0), (1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1)],
                   [[1, 2, 3, 4], [1, 4, 5, 6], [1, 6, 7, 8]])
    for options in ("--refine 4", "--accuracy 1e-3", "--accuracy 1e-4"):
        against_exact(f"the L, `{options}`", f"{corner} --exact {CORNER} {options}")
    beam = quads(folder / "beam.obj", [(10 * i, y) for i in range(11) for y in (0, 1)],
                 [[2 * i + 1, 2 * i + 3, 2 * i + 4, 2 * i + 2] for i in range(10)])
    against_finer("a cantilever of ten cells, each 10 by 1",
                  f"{beam} {STEEL} --dirichlet xmin 0 --neumann xmax 0,-1")


def peaks() -> None:
    for part, (pressure, peak, _) in PEAKS.items():
        options = f"{SYMMETRY} --pressure load {pressure} --accuracy 0.01 --max-unknowns 90000"
        cells = []
        for suffix, meshing in ((".stl", "-2 -setnumber n 10"),
                                (".msh", "-3 -order 2 -setnumber n 2")):
            report = solve(part, suffix, meshing, options)
            warned = any("was not reached" in warning for warning in report["warnings"])
            cells.append(f"{report['dofs']:,} | {report['estimate']['peak']:.1%}{'†' * warned} | "
                         f"{report['maximum']['von_mises']['value'] / peak - 1:+.1%}")
        print(f"| {part}", *cells, sep=" | ", end=" |\n", flush=True)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        estimates(Path(scratch))
    peaks()
