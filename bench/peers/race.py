#!/usr/bin/python3
"""Times polyspline beside deal.II on Poisson's equation with Franke's function.

Both run on the same cells and cores, in turn, and the best of several runs counts. Use an idle
machine. Needs libdeal.ii-dev; `sweep` also python3-matplotlib, and --mesh python3-meshio.

  matrix-free  the whole solve, against Q2 with matrix-free geometric multigrid
  assembled    the whole solve, against Q2 with a stored matrix and algebraic multigrid
  assembly     all but the solve, against Q2 with a stored matrix
  sweep        time to accuracy over sizes, against matrix-free Q2 and Q3: a table and a plot
"""

import argparse
import json
import os
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import meshes

HERE = Path(__file__).resolve().parent
BUILD = HERE.parent.parent / "build"


@dataclass
class Case:
    """The unit cube with `size` cells along a side, or a mesh that is refined `size` times."""

    name: str
    size: int
    mesh: Path | None = None

    def __str__(self) -> str:
        return f"{self.name} refined {self.size}x" if self.mesh else f"cube:{self.size}"


@dataclass
class Run:
    solver: str
    case: Case
    unknowns: int
    error: float
    seconds: float
    mib: float


def report(command: list[str], **environment: str) -> dict[str, Any]:
    done = subprocess.run(command, check=True, stdout=subprocess.PIPE,
                          env={**os.environ, **environment})
    return dict(json.loads(done.stdout))


def run_once(options: argparse.Namespace, case: Case, degree: int | None) -> Run:
    """Runs deal.II with this degree, or polyspline if there is none."""
    size, cores = str(case.size), str(options.cores)
    if degree is None:
        mesh = ([str(case.mesh), "--geometry", "exact", "--refine", size] if case.mesh
                else [f"cube:{size}"])
        result = report([options.program, "solve", *mesh, "--exact", "franke", "--threads", cores,
                         "--json"])
        solver, error = "polyspline", result["error"]["l2"]
    else:
        mesh = ["--mesh", str(case.mesh), "--refine", size] if case.mesh else ["--cells", size]
        method = "assembled" if options.mode.startswith("assembl") else "matrix-free"
        root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
        result = report(["mpirun", *root, "-np", cores, options.peer, "--method", method,
                         "--degree", str(degree), *mesh], OPENBLAS_NUM_THREADS="1")
        solver, error = f"deal.II Q{degree}", result["l2_error"]
    seconds = result["seconds"]["total"]
    if options.mode == "assembly":
        seconds -= result["seconds"]["solve"]
    return Run(solver, case, result["dofs"], error, seconds, result["peak_mib"])


def best_runs(options: argparse.Namespace, entries: list[tuple[Case, int | None]]) -> list[Run]:
    runs = [run_once(options, *entry) for entry in entries * options.runs]
    return [min(runs[i::len(entries)], key=lambda run: run.seconds) for i in range(len(entries))]


def table(runs: list[Run]) -> str:
    lines = ["| mesh | solver | unknowns | L2 error | seconds | MiB |", "|---" * 6 + "|"]
    lines += [f"| {run.case} | {run.solver} | {run.unknowns:,} | {run.error:.2e} | "
              f"{run.seconds:.3f} | {run.mib:.0f} |" for run in runs]
    return "\n".join(lines) + "\n"


def race(options: argparse.Namespace, cases: list[Case]) -> str:
    pairs = [best_runs(options, [(case, None), (case, 2)]) for case in cases]
    ratios = [f"- {us.case}: {them.seconds / us.seconds:.2f} times as fast, with "
              f"{us.mib / them.mib:.2f} of the memory and {us.error / them.error:.2f} of the error"
              for us, them in pairs]
    return "\n".join([table([run for pair in pairs for run in pair]), *ratios, ""])


def smaller_cases(case: Case, degree: int | None) -> list[Case]:
    """The sizes up to the case's. Q3 stops a level earlier, where it is already more accurate."""
    if case.mesh:
        sizes = list(range(max(case.size - (degree == 3), 0) + 1))
    else:
        eighths = (1, 2, 3, 4) if degree == 3 else (1, 2, 3, 4, 6, 8)
        sizes = sorted({max(case.size * k // 8, 2) for k in eighths})
    return [Case(case.name, size, case.mesh) for size in sizes]


def sweep(options: argparse.Namespace, cases: list[Case]) -> str:
    from matplotlib.figure import Figure  # Only this mode needs it.

    figure = Figure(figsize=(5 * len(cases), 4), layout="constrained")
    tables = []
    for case, axes in zip(cases, figure.subplots(1, len(cases), squeeze=False)[0]):
        runs = best_runs(options, [(smaller, degree) for degree in (None, 2, 3)
                                   for smaller in smaller_cases(case, degree)])
        tables.append(table(runs))
        for solver in dict.fromkeys(run.solver for run in runs):
            points = [(run.seconds, run.error) for run in runs if run.solver == solver]
            axes.loglog(*zip(*points), marker="o", label=solver)
        axes.set(title=case.name, xlabel=f"seconds on {options.cores} cores", ylabel="L2 error")
        axes.grid(color="0.85")
        axes.legend()
    figure.savefig(options.output / "sweep.svg", metadata={"Date": None})
    return "\n".join(tables)


def build_peer(options: argparse.Namespace) -> str:
    folder = options.output / "dealii"
    print(f"Building the deal.II program in {folder}. The first time takes minutes.", flush=True)
    for command in (["-S", HERE / "dealii", "-B", folder],
                    ["--build", folder, f"-j{options.cores}"]):
        subprocess.run(["cmake", *command], check=True, stdout=subprocess.DEVNULL)
    return str(folder / "dealii_poisson")


def make_cases(options: argparse.Namespace) -> list[Case]:
    path = options.output / "race-mesh.msh"
    if options.mesh:
        meshes.write_converted(path, options.mesh, options.program)
        return [Case(options.mesh.stem, options.refine, path)]
    if options.mode == "assembly":
        return [Case("cube", options.cells or 32)]
    meshes.write_horn(path, 4)
    return [Case("cube", options.cells or 64), Case("horn", options.refine, path)]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("mode", nargs="?", default="matrix-free",
        choices=["matrix-free", "assembled", "assembly", "sweep"])
    add("--program", default=str(BUILD / "bin/polyspline"), help="from cmake/bootstrap.sh build")
    add("--peer", help="a dealii_poisson that is already built")
    add("--mesh", type=Path, help="a hex mesh, instead of the cube and the generated horn")
    add("--cells", type=int, help="along a side of the cube (64; for `assembly` 32)")
    add("--refine", type=int, default=2, help="refinements of the horn or the mesh (2)")
    add("--cores", type=int, default=2, help="our threads, and deal.II's MPI ranks (2)")
    add("--runs", type=int, default=3, help="of each solve (3)")
    add("--output", type=Path, default=BUILD / "peers", help="the folder for all that is written")
    options = parser.parse_args()
    if min(options.runs, options.cores, options.refine + 1) < 1:
        parser.error("give at least 1 for --runs and --cores, and at least 0 for --refine")
    if not os.access(options.program, os.X_OK):
        parser.error(f"there is no {options.program}. Run cmake/bootstrap.sh build first")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
        cases = make_cases(options)
        options.peer = options.peer or build_peer(options)
        text = (sweep if options.mode == "sweep" else race)(options, cases)
        (options.output / f"{options.mode}.md").write_text(text)
    except (subprocess.CalledProcessError, OSError, ImportError, ValueError) as error:
        print(f"{error}\nSee --help for what the race needs.", file=sys.stderr)
        return 1
    print(f"{text}\nWritten to {options.output}.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
