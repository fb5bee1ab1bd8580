"""Prints the true error of known peak stresses over the accuracy that was asked for.

python3 bench/peaks.py [PROGRAM]. It fails if an accuracy is missed without a warning, which is a W.
"""

import json
import math
import subprocess
import sys
import tempfile
from pathlib import Path

from stress import PROGRAM

ACCURACIES = (0.02, 0.01, 0.005, 0.002)
SQUARES = ("square:4", "square:5", "square:7")
RINGS = ("ring.obj", "ring.obj --size 0.17", "ring.obj --size 0.3")
PLANE = "--poisson-ratio 0.3 --slide xmin --slide ymin"
REVOLVED = "--plane axisymmetric --slide ymin --poisson-ratio"
SPINNING = "--slide ymax --density 1 --gravity x,0"
BORE, RIM = "--pressure hypot(x,y)<1.02", "--pressure hypot(x,y)>1.98"


def von_mises(a: float, b: float, c: float) -> float:
    return math.sqrt(((a - b)**2 + (b - c)**2 + (c - a)**2) / 2)


# The meshes, the options and the exact peak. The rings have the radii 1 and 2.
PROBLEMS = {
    **{f"a spinning disk, nu = {nu}": (SQUARES, f"{REVOLVED} {nu} {SPINNING}",
                                       (1 - 2 * nu) * (3 - 2 * nu) / (8 - 8 * nu))
       for nu in (0, 0.3, 0.45)},
    "a pipe": (RINGS, f"{PLANE} {BORE} 1", von_mises(-1, 5 / 3, 0.2)),
    "a pipe under water": (RINGS, f"{PLANE} {BORE} 6 {RIM} 5", von_mises(-6, -10 / 3, -2.8)),
    "a hollow ball": (RINGS, f"{REVOLVED} 0.3 {BORE} 1", 12 / 7),
    "a ball under water": (RINGS, f"{REVOLVED} 0.3 {BORE} 11 {RIM} 10", 12 / 7),
    "a hot ring": (RINGS, f"{PLANE} --plane stress --expansion 1 --temperature 100+(x^2+y^2)^2", 9),
    "a hot bar": (SQUARES, f"{PLANE} --slide ymax --expansion 1 --temperature 1+sin(5*x)", 2 / 0.7),
    "a peak at a support": (SQUARES, f"{PLANE} --slide ymax --source exp(-5*x),0",
                            (1 - math.exp(-5)) * 4 / 35),
    "a peak inside": (SQUARES, f"{PLANE} --slide ymax --source cos(4*x),0", (1 - math.sin(4)) / 7),
}


def write_ring(path: Path) -> None:
    angles = [math.pi / 600 * i for i in range(301)]
    points = [(2, angle) for angle in angles] + [(1, angle) for angle in reversed(angles)]
    path.write_text("".join(f"v {r * math.cos(a)} {r * math.sin(a)} 0\n" for r, a in points)
                    + f"l {' '.join(str(i + 1) for i in range(len(points)))} 1\n")


def main(folder: Path) -> int:
    write_ring(folder / "ring.obj")
    misses = 0
    for name, (meshes, options, peak) in PROBLEMS.items():
        print(f"{name:28}", end="")
        for mesh, accuracy in ((mesh, accuracy) for mesh in meshes for accuracy in ACCURACIES):
            words = f"{mesh} --pde elasticity --young 1 {options} --accuracy {accuracy} --json"
            report = json.loads(subprocess.run([Path(PROGRAM).resolve(), "solve", *words.split()],
                                               cwd=folder, check=True, capture_output=True).stdout)
            share = (report["maximum"]["von_mises"]["value"] / peak - 1) / accuracy
            warned = any("accuracy" in warning for warning in report["warnings"])
            misses += abs(share) > 1 and not warned
            print(f"{share:6.2f}{'W' if warned else ' '}", end="")
        print(flush=True)
    return int(misses > 0)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        sys.exit(main(Path(scratch)))
