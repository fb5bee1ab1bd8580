"""Times two ranks against one: bench/mpi.py PROGRAM [MESH [OPTIONS...]].

Each rank has one thread. The time runs from the mesh in memory to the solution, and is the best of
three runs. The machine needs two idle cores.
"""

import json
import subprocess
import sys
from typing import Any

PROBLEM = ["cube:16", "--refine", "2", "--exact", "franke"]


def run(program: str, problem: list[str], ranks: int) -> Any:
    command = ["mpirun", "--allow-run-as-root", "--oversubscribe", "-np", str(ranks), program,
               "solve", *problem, "--solver", "petsc", "--threads", "1", "--json"]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main(program: str, *problem: str) -> None:
    print("ranks   unknowns  iterations  assemble s  solve s  total s  largest rank MiB")
    totals = []
    for ranks in (1, 2):
        best = min((run(program, list(problem) or PROBLEM, ranks) for _ in range(3)),
                   key=lambda report: float(report["seconds"]["total"]))
        seconds = best["seconds"]
        totals.append(seconds["total"])
        print(f"{ranks:5} {best['dofs']:10} {best['solver']['iterations']:11}"
              f" {seconds['assemble']:11.2f} {seconds['solve']:8.2f} {seconds['total']:8.2f}"
              f" {best['peak_mib']:17.0f}")
    print(f"Two ranks are {totals[0] / totals[1]:.2f} times as fast as one.")


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    main(*sys.argv[1:])
