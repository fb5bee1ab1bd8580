"""Prints the errors of known peak stresses: python3 bench/stress.py [PROGRAM]. Needs Gmsh."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

PARTS = Path(__file__).resolve().parent / "parts"
PROGRAM = sys.argv[1] if len(sys.argv) > 1 else "build/bin/polyspline"
STEEL = "--pde elasticity --young 210e3 --poisson-ratio 0.3"
SYMMETRY = "--dirichlet sx 0,free,free --dirichlet sy free,0,free --dirichlet sz free,free,0"
# The pressure, the peak von Mises stress, and the size of the cells that fill the surface.
PEAKS = {"sphere": (100, 171.43, 2.5), "cylinder": (100, 231.32, 2.5), "hole": (-100, 317.4, 2.5),
         "shaft": (-100, 191.8, 1.0)}
LE10 = ("--dirichlet xmin 0,free,free --dirichlet ymin free,0,free --dirichlet outer 0,0,free "
        "--dirichlet middle free,free,0 --pressure zmax 1 --probe 2,0,0.3")


def solve(part: str, suffix: str, meshing: str, options: str) -> Any:
    with tempfile.TemporaryDirectory() as folder:
        mesh = f"{folder}/part{suffix}"
        subprocess.run(["gmsh", str(PARTS / f"{part}.geo"), *meshing.split(), "-o", mesh],
                       check=True, capture_output=True)
        command = [PROGRAM, "solve", mesh, "--json", *STEEL.split(), *options.split()]
        return json.loads(subprocess.run(command, check=True, capture_output=True).stdout)


def peak_error(part: str, suffix: str, meshing: str, options: str = "") -> str:
    pressure, peak, _ = PEAKS[part]
    report = solve(part, suffix, meshing, f"{SYMMETRY} --pressure load {pressure} {options}")
    return f"{report['maximum']['von_mises']['value'] / peak - 1:+.1%} ({report['dofs']:,})"


def main() -> None:
    for part, (_, peak, size) in PEAKS.items():
        surface = (part, ".stl", "-2 -setnumber n 10")
        print(f"| {part} | {peak}", peak_error(*surface, f"--size {size}"),
              peak_error(*surface, f"--size {2 * size} --refine 1 --geometry exact"),
              peak_error(part, ".msh", "-3 -order 2"), peak_error(part, ".msh", "-3"),
              sep=" | ", end=" |\n", flush=True)
    for order in (1, 2):
        reports = [solve("le10", ".msh", f"-3 -order {order}", f"{LE10} --refine {level}")
                   for level in range(3)]
        stresses = ", ".join(f"{report['probes'][0]['stress'][1][1]:.2f}" for report in reports)
        print(f"LE10 on hexes of order {order}: {stresses}")


if __name__ == "__main__":
    main()
