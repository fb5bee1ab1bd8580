"""Black-box tests of the program that POLYSPLINE names, under the launcher MPIEXEC."""

import json
import os
import shutil
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any

from vtkmodules.vtkFiltersParallel import vtkIntegrateAttributes
from vtkmodules.vtkIOXML import vtkXMLPUnstructuredGridReader

PROGRAM = Path(os.environ.get("POLYSPLINE", "build/bin/polyspline")).resolve()
MPIEXEC = os.environ.get("MPIEXEC", "mpiexec")
BEAM = ("solve", "cube:4", "--refine", 1, "--pde", "elasticity", "--young", 9, "--poisson-ratio",
        0.3, "--dirichlet", "xmin", "0,0,0", "--pressure", "x > 0.5", 2, "--probe", "0.9,0.3,0.7")


class Ranks(unittest.TestCase):
    def setUp(self) -> None:
        self.folder = Path(tempfile.mkdtemp())
        self.addCleanup(shutil.rmtree, self.folder)

    def call(self, ranks: int, *words: object, options: str = "",
             program: Path = PROGRAM) -> "subprocess.CompletedProcess[str]":
        """With no ranks there is no launcher."""
        launcher = [MPIEXEC, "-n", str(ranks)] if ranks else []
        return subprocess.run([*launcher, str(program), *map(str, words)], cwd=self.folder,
                              env={**os.environ, "PETSC_OPTIONS": options}, timeout=300,
                              capture_output=True, text=True)

    def report(self, ranks: int, *words: object, options: str = "") -> Any:
        done = self.call(ranks, *words, "--json", options=options)
        self.assertEqual(done.returncode, 0, done.stderr)
        return json.loads(done.stdout)

    def fails(self, status: int, naming: str, done: "subprocess.CompletedProcess[str]") -> None:
        complaints = [line for line in done.stderr.splitlines() if line.startswith("polyspline:")]
        self.assertEqual((done.returncode, len(complaints)), (status, 1), done.stderr)
        self.assertIn(naming, complaints[0])

    def test_three_ranks_report_once_what_one_process_does(self) -> None:
        one, three = self.report(0, *BEAM), self.report(3, *BEAM)
        self.assertEqual(three["solver"]["name"], "petsc")
        self.assertEqual((three["dofs"], three["elements"]), (one["dofs"], one["elements"]))
        for found, wanted in zip(three["probes"][0]["value"], one["probes"][0]["value"]):
            self.assertAlmostEqual(found, wanted, 8)
        self.assertAlmostEqual(three["estimate"]["energy"] / one["estimate"]["energy"], 1, 6)

    def test_cubics_and_their_estimate_are_those_of_one_process(self) -> None:
        for mesh in (("square:5", "--refine", 2), ("cube:7",), ("cube:4", "--basis", "lagrange")):
            words = ("solve", *mesh, "--exact", "franke", "--degree", 3, "--robin", "xmax", 2, 1)
            one, three = self.report(0, *words), self.report(3, *words)
            self.assertEqual(three["dofs"], one["dofs"])
            self.assertAlmostEqual(three["estimate"]["energy"] / one["estimate"]["energy"], 1, 5)

    def test_vtk_joins_the_pieces_even_if_one_is_empty(self) -> None:
        for mesh, name in (("square:9", "u.pvtu"), ("square:1", "u.vtu")):
            self.report(2, "solve", mesh, "--exact", "x + 2*y", "-o", name)
            reader, integral = vtkXMLPUnstructuredGridReader(), vtkIntegrateAttributes()
            reader.SetFileName(str(self.folder / "u.pvtu"))
            integral.SetInputConnection(reader.GetOutputPort())
            integral.Update()
            self.assertEqual(reader.GetNumberOfPieces(), 2)
            self.assertEqual(reader.GetOutput().GetNumberOfCells(), int(mesh[-1]) ** 2)
            total = integral.GetOutput().GetPointData().GetArray("solution").GetValue(0)
            self.assertAlmostEqual(total, 1.5, 6)

    def test_petsc_takes_its_options_without_a_launcher(self) -> None:
        words = ("solve", "square:12", "--exact", "franke", "--solver", "petsc")
        direct = self.report(0, *words, options="-ksp_type preonly -pc_type lu")["solver"]
        self.assertEqual(direct["iterations"], 1)
        self.assertLess(direct["residual"], 1e-12)

    def test_a_failure_ends_all_ranks_with_one_message(self) -> None:
        words = ("solve", "square:12", "--exact", "franke")
        self.fails(2, "--solver", self.call(2, *words, "--solver", "cg"))
        self.fails(2, "source", self.call(3, *words, "--source", "sqrt(1.9 - x - y)"))
        self.fails(2, "nonesuch", self.call(2, *words, options="-pc_type nonesuch"))
        self.fails(1, "DIVERGED_ITS", self.call(2, *words, options="-ksp_max_it 1"))

    def test_ranks_with_different_arguments_are_refused(self) -> None:
        words = ("solve", "square:12", "--dirichlet", "all", 0, "--source")
        self.fails(2, "rank 1", self.call(1, *words, 1, ":", "-n", 1, PROGRAM, *words, 100))

    def test_a_build_without_petsc_says_how_to_get_it(self) -> None:
        alone = Path(shutil.copy(PROGRAM, self.folder))
        words = ("solve", "square:2", "--exact", "x")
        self.assertEqual(self.call(0, *words, program=alone).returncode, 0)
        self.fails(2, "petsc-dev", self.call(0, *words, "--solver", "petsc", program=alone))
        self.fails(2, "petsc-dev", self.call(2, *words, program=alone))


if __name__ == "__main__":
    unittest.main()
