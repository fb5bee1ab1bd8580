"""Black-box tests of everyday loads, supports and materials."""

import math
import unittest

from blocks import Block, box, sector
from test_program import HOUSE, LAYERS, STEEL, Case

SOLVERS = ("cholmod", "sparselu", "cg")
RUBBER = ("--pde", "elasticity", "--young", 3, "--poisson-ratio", 0.4999)

MIXED = """mesh = "layers.mesh"
pde = "elasticity"
plane = "stress"
orthotropic = [4, 1, 1, 0, 0, 0, 1, 1, 1]
slide = ["xmin", "ymin"]
probes = [[1, 0.5]]

[[material]]
where = 2
young = 2
poisson_ratio = 0

[[boundary]]
where = 8
force = [1, 0]
"""


class Supports(Case):
    def test_bodies_that_only_a_tie_holds_pass_the_patch_test(self) -> None:
        top = Block("C3D20", (5, 4, 2), box(1, 1, 1, origin=(0, 0, 1)), "T", 1001)
        mesh = self.write("a.inp", Block("C3D20", (2, 3, 1), box(1, 1, 1)).cards() + top.cards())
        for solver in SOLVERS:
            report = self.report("solve", mesh, *STEEL, "--tie", "--slide", "SBX0", "--slide",
                                 "SBY0",
                                 "--slide", "zmin", "--pressure", "zmax", 200, "--solver", solver,
                                 "--exact", "x/4, y/4, -z")
            self.assertEqual(report["solver"]["name"], solver)
            self.assertLess(report["error"]["h1"], 1e-7)
            self.assertAlmostEqual(report["supports"][-1]["reaction"][2], -200, places=5)

    def test_a_round_hole_lets_a_ring_turn(self) -> None:
        mesh = self.write("a.inp", Block("CPE8", (3, 7), sector(200)).cards())
        self.refuses("rigid rotation", "solve", mesh, *STEEL, "--slide", "SBX0", "--pressure",
                     "SBY0", 1)

    def test_a_curved_face_bears_a_pressure_exactly(self) -> None:
        mesh = self.write("a.inp", Block("C3D20", (2, 3, 2), sector(70)).cards())
        for solver in SOLVERS:
            report = self.report("solve", mesh, *STEEL, "--slide", "all", "--expansion", 0.01,
                                 "--temperature", 1, "--probe", "1.5,0.4,0.3", "--solver", solver)
            self.assertLess(report["maximum"]["solution"]["value"], 1e-9)
            self.assertAlmostEqual(report["probes"][0]["stress"][0][0], -4)

    def test_sliding_planes_balance_the_load_in_small_and_large_strain(self) -> None:
        mesh = self.write("a.inp", Block("CPE8", (3, 3), sector(30)).cards())
        for pde in ("elasticity", "neo-hookean"):
            report = self.report("solve", mesh, *STEEL, "--pde", pde, "--slide", "SBY0", "--slide",
                                 "SBY1", "--pressure", "SBX0", 10)
            forces = [entry["reaction"] for entry in report["supports"]]
            for axis in (0, 1):
                self.assertAlmostEqual(sum(force[axis] for force in forces),
                                       -report["loads"][0]["resultant"][axis], places=5)

    def test_a_torus_has_its_modes_and_its_decay(self) -> None:
        torus = ("square:12", "--periodic", "xmin", "xmax", "--periodic", "ymin", "ymax")
        modes = self.report("modes", *torus, "--count", 5)["modes"]
        self.assertEqual(modes[0]["eigenvalue"], 0)
        for mode in modes[1:]:
            self.assertAlmostEqual(mode["eigenvalue"] / (2 * math.pi)**2, 1, delta=1e-3)
        wave = "sin(2*pi*x + 1)"
        report = self.report("solve", *torus, "--time", 0.02, "--steps", 4, "--initial", wave,
                             "--exact", f"{wave} * exp(-4*pi^2*t)")
        self.assertLess(report["error"]["l2"], 2e-3)

    def test_periodic_faces_need_not_match(self) -> None:
        def warped(s: float, t: float) -> list[float]:
            return [s, t + 0.3 * s * t * (1 - t)]

        u = "sin(2*pi*x + 1) * sin(pi*y)"
        mesh = self.write("a.inp", Block("DC2D8", (8, 8), warped).cards())
        errors = [self.report("solve", mesh, "--periodic", "xmin", "xmax", "--dirichlet", "ymin", 0,
                              "--dirichlet", "ymax", 0, "--exact", u, "--source", f"5*pi^2*{u}",
                              "--refine", level)["error"]["l2"] for level in (0, 1)]
        self.assertGreater(errors[0] / errors[1], 7)


class Materials(Case):
    def test_rubber_takes_a_pressure_on_every_kind_of_cell(self) -> None:
        """A field without divergence has no pressure."""
        for solver in SOLVERS:
            report = self.report("solve", self.write("house.obj", HOUSE), "--geometry", "exact",
                                 "--refine", 1, "--split", "polar", *RUBBER, "--solver", solver,
                                 "--exact", "y^2, x^2", "--source", "-3/1.4999, -3/1.4999",
                                 "--probe", "1,1.7")
            self.assertTrue(report["solver"]["mixed"])
            self.assertLess(report["error"]["l2"], 1e-7)
            self.assertAlmostEqual(report["probes"][0]["stress"][0][0], 0, places=4)

    def test_free_rubber_swells_without_stress(self) -> None:
        report = self.report("solve", "cube:2", *RUBBER, "--expansion", 0.1, "--temperature",
                             "x + y")
        self.assertLess(report["maximum"]["von_mises"]["value"], 1e-5)

    def test_a_rod_of_revolution_conducts_and_vibrates_as_a_round_one(self) -> None:
        rod = ("square:8", "--plane", "axisymmetric", "--dirichlet", "xmax", 0)
        report = self.report("solve", *rod, "--source", 4, "--exact", "1 - x^2")
        self.assertLess(report["error"]["h1"], 1e-9)
        self.assertAlmostEqual(report["supports"][0]["reaction"][0], -4 * math.pi)
        self.assertAlmostEqual(report["supports"][0]["flux"][0], -4 * math.pi)
        first = self.report("modes", *rod, "--count", 1)["modes"][0]
        self.assertAlmostEqual(math.sqrt(first["eigenvalue"]), 2.404826, places=4)

    def test_a_vertex_of_no_cell_on_the_axis_holds_nothing(self) -> None:
        mesh = self.write("a.obj", "v 1 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 0 0 0\nf 1 2 3 4\n")
        for solver in SOLVERS:
            report = self.report("solve", mesh, *STEEL, "--plane", "axisymmetric", "--slide",
                                 "ymin",
                                 "--pressure", "ymax", 200, "--exact", "x/4, -y", "--solver",
                                 solver)
            self.assertLess(report["error"]["h1"], 1e-7)

    def test_a_materials_own_stiffness_wins_over_a_default_of_another_kind(self) -> None:
        self.write("layers.mesh", LAYERS)
        value = self.probe(self.write("a.toml", MIXED))["value"]
        self.assertAlmostEqual(value[0], 0.5 / 4 + 0.5 / 2)

    def test_bad_input_is_refused_with_its_cause(self) -> None:
        square, held = ("solve", "square:2"), ("--dirichlet", "xmin", 0)
        self.refuses("not positive definite", *square, "--conductivity", "1, 2, 2, 1", *held)
        self.refuses("not symmetric", *square, "--conductivity", "1, 0.1, 0, 1", *held)
        self.refuses("not positive definite", *square, "--pde", "elasticity", *held,
                     "--orthotropic", "1, 100, 1, 0.3, 0, 0, 1, 1, 1")
        self.refuses("not translates", *square, "--periodic", "xmin", "ymax")
        self.refuses("nothing to bond", *square, "--tie", *held)
        self.refuses("contradict", *square, "--periodic", "xmin", "xmax", *held, "--dirichlet",
                     "xmax", 1)
        self.refuses("contradicts", *square, *STEEL, "--slide", "xmin", "--dirichlet", "xmin",
                     "1, 0")
        self.refuses("vector problem", *square, "--slide", "xmin")
        self.refuses("--expansion", *square, *STEEL, "--temperature", 1)
        self.refuses("2D mesh", "solve", "cube:1", "--plane", "axisymmetric")
        left = self.write("a.inp", Block("CPE8", (2, 2), box(2, 1, origin=(-1, 0))).cards())
        self.refuses("negative radius", "solve", left, "--plane", "axisymmetric")


if __name__ == "__main__":
    unittest.main()
