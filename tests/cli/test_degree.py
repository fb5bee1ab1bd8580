"""Black-box tests of --degree, and of meshes and results of a higher order."""

import math
import subprocess
import unittest

from test_program import HOUSE, STEEL, Case

CUBIC = ("--exact", "x^3 - 2*x*y^2 + y^3 + x*y*z - z^3", "--source", "-2*x - 6*y + 6*z")
ROUND = {2: 'SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; MeshSize{:} = 0.6;\n',
         3: 'SetFactory("OpenCASCADE"); Cylinder(1) = {0, 0, 0, 0, 0, 1, 1}; MeshSize{:} = 0.7;\n'}
ROD = """SetFactory("OpenCASCADE"); Disk(1) = {0, 0, 0, 1}; MeshSize{:} = 0.6;
%s Extrude{0, 0, 1}{Surface{1}; Layers{1}; Recombine;}
"""


class Degree(Case):
    def gmsh(self, script: str, *options: object) -> str:
        subprocess.run(["gmsh", self.write("a.geo", script), *map(str, options), "-o", "a.msh"],
                       cwd=self.folder, check=True, capture_output=True)
        return "a.msh"

    def test_the_unknowns_of_a_grid(self) -> None:
        for basis, degree, unknowns in (("spline", 3, 7**2), ("lagrange", 3, 13**2),
                                        ("q2", 2, 9**2), ("q1", 1, 5**2)):
            report = self.report("solve", "square:4", "--exact", "x", "--basis", basis,
                                 "--degree", 3)
            self.assertEqual((report["degree"], report["dofs"]), (degree, unknowns))

    def test_another_degree_is_refused_with_those_that_there_are(self) -> None:
        done = self.call("solve", "square:4", "--exact", "x", "--degree", 4)
        self.assertEqual(done.returncode, 2)
        self.assertIn("2 and 3", done.stderr)

    def test_vtk_interpolates_a_cubic_result_exactly(self) -> None:
        from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader
        from vtkmodules.vtkCommonCore import reference

        box = 'SetFactory("OpenCASCADE"); Box(1) = {0, 0, 0, 1, 1, 1}; MeshSize{:} = 2;\n'
        tets = self.write("tets.msh", (self.folder / self.gmsh(box, "-3")).read_text())
        triangle = self.write("triangle.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n")
        prisms = self.gmsh(ROD % "MeshSize{:} = 2;", "-3")
        for mesh in ("cube:2", self.write("house.obj", HOUSE), triangle, tets, prisms):
            self.output("solve", mesh, *CUBIC, "--degree", 3, "--geometry", "exact",
                        "-o", "u.vtu")
            reader = vtkXMLUnstructuredGridReader()
            reader.SetFileName(str(self.folder / "u.vtu"))
            reader.Update()
            grid = reader.GetOutput()
            values = grid.GetPointData().GetArray("solution")
            for index in range(grid.GetNumberOfCells()):
                cell = grid.GetCell(index)
                point, weights = [0.0] * 3, [0.0] * cell.GetNumberOfPoints()
                cell.EvaluateLocation(reference(0), [0.13, 0.29, 0.41], point, weights)
                found = sum(weight * values.GetValue(cell.GetPointId(i))
                            for i, weight in enumerate(weights))
                x, y, z = point
                self.assertAlmostEqual(found, x**3 - 2 * x * y * y + y**3 + x * y * z - z**3, 6)

    def test_cubic_cells_are_read_as_curved(self) -> None:
        """Their flat facets lack 4% or more."""
        for script, dimension in ((ROUND[2], 2), (ROUND[3], 3), (ROD % "", 3),
                                  (ROD % "Recombine Surface{1};", 3)):
            for order in (3, 4):
                mesh = self.gmsh(script, f"-{dimension}", "-order", order)
                report = self.report("info", mesh)
                self.assertAlmostEqual(report["measure"] / math.pi, 1, delta=2e-3)
                self.assertIn("as quadratic", " ".join(report["warnings"]))
        self.output("solve", mesh, "--exact", "x", "--degree", 3, "-o", "u.vtu")
        self.assertAlmostEqual(self.report("info", "u.vtu")["measure"] / math.pi, 1, delta=2e-3)

    def test_an_accuracy_raises_the_degree_unless_that_is_given(self) -> None:
        words = ("solve", "square:8", "--exact", "franke", "--accuracy", 1e-3)
        free, held = self.report(*words), self.report(*words, "--degree", 2)
        self.assertEqual((free["degree"], held["degree"]), (3, 2))
        self.assertLess(free["dofs"], held["dofs"] / 2)
        self.assertLess(free["error"]["h1"] / free["estimate"]["norm"], 1.3e-3)

    def test_the_degree_stays_for_a_peak_on_curved_cells(self) -> None:
        report = self.report("solve", self.gmsh(ROUND[2], "-2", "-order", 2), *STEEL, "--source",
                             "x*exp(x*x + y*y), y*exp(x*x + y*y)", "--robin", "all", 1, "0, 0",
                             "--accuracy", 1e-4, "--max-unknowns", 3000)
        self.assertEqual({step["degree"] for step in report["refinements"]}, {2})

    def test_periodic_cubics_are_periodic_and_of_fourth_order(self) -> None:
        wave = "sin(2*pi*x + 1)*cos(2*pi*y + 2)"
        reports = [self.report("solve", f"square:{cells}", "--degree", 3, "--exact", wave,
                               "--reaction", 1, "--source", f"(1 + 8*pi^2)*{wave}",
                               "--periodic", "xmin", "xmax", "--periodic", "ymin", "ymax",
                               "--probe", "0,0.03", "--probe", "1,0.03") for cells in (8, 16)]
        self.assertGreater(reports[0]["error"]["l2"] / reports[1]["error"]["l2"], 14)
        left, right = (probe["value"] for probe in reports[0]["probes"])
        self.assertAlmostEqual(left[0], right[0], 9)

    def test_splines_are_smooth_across_periodic_faces_unless_there_is_a_kink(self) -> None:
        for mesh, degree in (("square:6", 2), ("square:6", 3), ("cube:4", 2), ("cube:4", 3)):
            ends = [f"{x},0.43" + ",0.27" * (mesh == "cube:4") for x in (0, 1)]
            words = ("solve", mesh, "--degree", degree, "--periodic", "xmin", "xmax",
                     "--probe", ends[0], "--probe", ends[1])

            def slopes(*more: object) -> list[float]:
                return [probe["gradient"][0][0] for probe in self.report(*words, *more)["probes"]]

            left, right = slopes("--dirichlet", "ymin", 0, "--source", "exp(sin(2*pi*x + 1))")
            self.assertGreater(abs(left), 0.01)
            self.assertAlmostEqual(left, right, 8)
            left, right = slopes("--source", -1, "--neumann", "xmin", 1)  # u = x (x - 1) / 2
            self.assertAlmostEqual(right - left, 1, 7)
            left, right = slopes("--conductivity", "1 + x", "--source", "sin(2*pi*x)")
            self.assertAlmostEqual(left / right, 2, delta=0.3)

    def test_a_cubic_cantilever_of_long_cells_does_not_lock(self) -> None:
        points = [f"v {10 * i} {y} 0" for i in range(11) for y in (0, 1)]
        cells = [f"f {2 * i + 1} {2 * i + 3} {2 * i + 4} {2 * i + 2}" for i in range(10)]
        report = self.report("solve", self.write("beam.obj", "\n".join(points + cells) + "\n"),
                             *STEEL, "--plane", "stress", "--degree", 3, "--dirichlet", "xmin", 0,
                             "--force", "xmax", "0,-1e-4", "--probe", "100,0.5")
        self.assertEqual(report["elements"]["spline"], 10)
        self.assertAlmostEqual(report["probes"][0]["value"][1] / (-1e-4 * 4e6 / 200), 1, delta=0.01)


if __name__ == "__main__":
    unittest.main()
