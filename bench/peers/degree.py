"""Plots the error against the unknowns for Q2, Q3 and both splines. Needs matplotlib.

python3 bench/peers/degree.py build/bin/polyspline docs/images/degree.svg
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from matplotlib import rcParams
from matplotlib.figure import Figure

from meshes import write_horn

SPACES = {"Q2": ("lagrange", 2), "quadratic splines": ("spline", 2),
          "Q3": ("lagrange", 3), "cubic splines": ("spline", 3)}


def measure(program: str, mesh: list[str], basis: str, degree: int) -> tuple[int, float]:
    report = json.loads(subprocess.check_output(
        [program, "solve", *mesh, "--exact", "franke", "--basis", basis, "--degree", str(degree),
         "--no-estimate", "--json"]))
    return report["dofs"], report["error"]["l2"]


def main(program: str, target: str) -> None:
    rcParams["svg.fonttype"] = "none"
    figure = Figure(figsize=(9, 3.8), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        horn = Path(folder) / "horn.msh"
        write_horn(horn, 2)
        cases = {"a cube": [[f"cube:{cells}"] for cells in (8, 12, 18, 27)],
                 "an unstructured horn, refined": [
                     [str(horn), "--geometry", "exact", "--refine", str(n)] for n in range(3)]}
        for (title, meshes), axes in zip(cases.items(), figure.subplots(1, 2)):
            for name, space in SPACES.items():
                points = [measure(program, mesh, *space) for mesh in meshes]
                axes.loglog(*zip(*points), marker="o", label=name)
                print(title, name, *(f"{size:,}: {error:.1e}" for size, error in points), sep="; ")
            axes.set(title=title, xlabel="unknowns", ylabel="L2 error")
            axes.grid(color="0.85")
            axes.legend()
    figure.savefig(target, metadata={"Date": None})


if __name__ == "__main__":
    main(*sys.argv[1:])
