"""Black-box tests of the error estimate and of --accuracy."""

import math
import unittest

from test_program import STEEL, Case

FRANKE = ("square:16", "--exact", "franke")
L_SHAPE = """v 0 0 0
v 1 0 0
v 1 1 0
v 0 1 0
v -1 1 0
v -1 0 0
v -1 -1 0
v 0 -1 0
f 1 2 3 4
f 1 4 5 6
f 1 6 7 8
"""


class Accuracy(Case):
    def assert_peak(self, exact: float, accuracy: float, *words: object) -> None:
        report = self.report("solve", *words, *STEEL, "--accuracy", accuracy)
        peak = report["maximum"]["von_mises"]
        self.assertEqual((peak["singular"], report["warnings"]), (False, []))
        self.assertAlmostEqual(peak["value"] / exact, 1, delta=accuracy)

    def test_a_solve_has_an_estimate_unless_it_is_skipped(self) -> None:
        report = self.report("solve", *FRANKE, "-o", "u.vtu")
        estimate = report["estimate"]["energy"] * report["estimate"]["norm"]
        self.assertAlmostEqual(estimate / report["error"]["h1"], 1, delta=0.3)
        self.assertEqual(report["warnings"], [])
        self.assertIn(b'Name="error"', (self.folder / "u.vtu").read_bytes())
        self.assertIn("in energy", self.output("solve", *FRANKE, "-o", "u.html"))
        self.assertIn("estimated error", (self.folder / "u.html").read_text())
        self.assertNotIn("estimate", self.report("solve", *FRANKE, "--no-estimate"))

    def test_a_large_estimate_gets_a_warning(self) -> None:
        report = self.report("solve", "square:3", "--source", "sin(14*x)", "--dirichlet", "all", 0)
        self.assertIn("--accuracy", report["warnings"][-1])

    def test_the_true_error_is_near_the_accuracy(self) -> None:
        report = self.report("solve", "square:4", "--exact", "franke", "--accuracy", 0.005)
        self.assertLess(report["error"]["h1"] / report["estimate"]["norm"], 1.3 * 0.005)
        self.assertEqual(report["refinements"][-1]["dofs"], report["dofs"])
        self.assertEqual(report["warnings"], [])

    def test_a_singular_peak_is_reported_and_not_chased(self) -> None:
        report = self.report("solve", self.write("l.obj", L_SHAPE), *STEEL, "--dirichlet", "ymin",
                             0, "--neumann", "xmax", "0,-1", "--accuracy", 0.05)
        peak = report["maximum"]["von_mises"]
        self.assertEqual((peak["singular"], peak["point"]), (True, [0, 0]))
        self.assertNotIn("peak", report["estimate"])
        self.assertEqual(report["warnings"], [])

    def test_a_slight_kink_is_not_chased_and_gets_a_warning(self) -> None:
        strip = self.write("strip.obj", "v -1 0 0\nv 0 0 0\nv 1 0 0\nv 1 1 0\nv 0 0.98 0\n"
                                        "v -1 1 0\nf 1 2 5 6\nf 2 3 4 5\n")
        report = self.report("solve", strip, *STEEL, "--geometry", "exact", "--slide", "xmin",
                             "--slide", "ymin", "--pressure", "xmax", -1, "--accuracy", 0.005)
        peak = report["maximum"]["von_mises"]
        self.assertEqual((peak["singular"], peak["point"]), (False, [0, 0.98]))
        self.assertIn("no longer settles the peak", report["warnings"][-1])

    def test_modes_of_the_l_shaped_membrane(self) -> None:
        report = self.report("modes", self.write("l.obj", L_SHAPE), "--dirichlet", "all", 0,
                             "--count", 3, "--accuracy", 0.01, "-o", "modes.html")
        # The first two are those of Fox, Henrici and Moler, and the third is 2 pi^2.
        for mode, exact in zip(report["modes"], (9.639724, 15.197252, 19.739209), strict=True):
            self.assertAlmostEqual(mode["eigenvalue"] / exact, 1, delta=2 * 0.01**2)
        self.assertEqual(report["warnings"], [])

    def test_rigid_motions_do_not_keep_the_modes_of_a_free_body_from_converging(self) -> None:
        free = ("modes", "square:4", *STEEL, "--density", 1, "--count", 4)
        report = self.report(*free, "--accuracy", 0.01)
        self.assertEqual([mode["eigenvalue"] for mode in report["modes"][:3]], [0, 0, 0])
        fine = self.report(*free, "--refine", 3)["modes"][3]["eigenvalue"]
        self.assertAlmostEqual(report["modes"][3]["eigenvalue"] / fine, 1, delta=2 * 0.01**2)
        self.assertEqual(report["warnings"], [])

    def test_a_peak_on_the_axis_of_revolution_is_finite(self) -> None:
        # A spinning disk that cannot thin has the radial stress (3 - 2 nu) / (8 - 8 nu) on its
        # axis, as much around it, and nu times their sum along it.
        for accuracy in (0.01, 0.005, 0.002):
            self.assert_peak(0.5 * 2.5 / 6, accuracy, "square:4", "--plane", "axisymmetric",
                             "--slide", "ymin", "--slide", "ymax", "--density", 1, "--gravity",
                             "x, 0")

    def test_free_expansion_does_not_hide_the_error_of_a_peak(self) -> None:
        # The hoop stress at the rim of a ring is E alpha times its mean temperature less the rim's.
        angles = [math.pi / 200 * i for i in range(101)]
        points = [(2, angle) for angle in angles] + [(1, angle) for angle in reversed(angles)]
        ring = self.write("ring.obj",
                          "".join(f"v {r * math.cos(a)} {r * math.sin(a)} 0\n" for r, a in points)
                          + f"l {' '.join(str(i + 1) for i in range(len(points)))} 1\n")
        self.assert_peak(200 * (16 - 7), 0.002, ring, "--size", 0.3, "--plane", "stress", "--slide",
                         "xmin", "--slide", "ymin", "--expansion", 1, "--temperature",
                         "100 + (x^2 + y^2)^2")

    def test_a_mesh_that_is_repaired_after_its_curving_is_solved_on(self) -> None:
        def vertex(i: int, j: int) -> str:
            around, across = 2 * math.pi * i / 48, 2 * math.pi * j / 16
            tube = 0.3 + 0.15 * math.sin(5 * around)
            r = 1 + tube * math.cos(across)
            return f"v {r * math.cos(around)} {r * math.sin(around)} {tube * math.sin(across)}\n"

        def face(i: int, j: int) -> str:
            corners = ((i, j), (i + 1, j), (i + 1, j + 1), (i, j + 1))
            return f"f {' '.join(str(1 + a % 48 * 16 + b % 16) for a, b in corners)}\n"

        beads = "".join(line(i, j) for line in (vertex, face) for i in range(48) for j in range(16))
        report = self.report("solve", self.write("beads.obj", beads), "--size", 0.6, "--source", 1,
                             "--dirichlet", "all", 0, "--accuracy", 0.9, "--max-unknowns", 1)
        self.assertEqual(report["refinements"][0]["dofs"], report["dofs"])

    def test_a_shortfall_gets_a_warning(self) -> None:
        report = self.report("solve", *FRANKE, "--accuracy", 1e-9, "--max-unknowns", 1000)
        self.assertLessEqual(report["dofs"], 1000)
        self.assertIn("was not reached", report["warnings"][-1])

    def test_options_without_effect_are_refused(self) -> None:
        self.refuses("between 0 and 1", "solve", *FRANKE, "--accuracy", 1)
        self.refuses("--max-unknowns", "solve", *FRANKE, "--max-unknowns", 1000)
        for words in (("--no-estimate",), ("--time", 1), ("--conductivity", "1 + u^2"),
                      ("--solver", "petsc")):
            self.refuses("--accuracy", "solve", "square:4", "--accuracy", 0.1, *words)


if __name__ == "__main__":
    unittest.main()
