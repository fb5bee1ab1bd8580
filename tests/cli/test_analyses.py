"""Black-box tests of modes, time and nonlinear problems."""

import math
import unittest
from xml.etree import ElementTree

from test_program import LAYERS, STEEL, Case

RUBBER = ("--pde", "neo-hookean", "--young", 12e3, "--poisson-ratio", 0)

MATERIALS = """mesh = "layers.mesh"
refine = 3
conductivity = 2
probes = [[0.5, 0.3]]
dirichlet = [[7, 0], [8, 1]]

[[material]]
where = 2
conductivity = "2*u"
"""


class Analyses(Case):
    def strip(self, length: float, width: float, cells: int) -> str:
        points = [f"v {length * i / cells} {y} 0" for i in range(cells + 1) for y in (0, width)]
        quads = [f"f {2 * i + 1} {2 * i + 3} {2 * i + 4} {2 * i + 2}" for i in range(cells)]
        return self.write("strip.obj", "\n".join(points + quads) + "\n")

    def series(self, name: str) -> list[float]:
        entries = list(ElementTree.parse(self.folder / name).iter("DataSet"))
        for entry in entries:
            self.assertTrue((self.folder / entry.attrib["file"]).exists())
        return [float(entry.attrib["timestep"]) for entry in entries]

    def test_a_cantilever_has_the_frequency_of_a_beam(self) -> None:
        report = self.report("modes", self.strip(100, 1, 50), *STEEL, "--plane", "stress",
                             "--density", 2, "--dirichlet", "xmin", 0, "--count", 2, "-o", "m.pvd")
        first = report["modes"][0]
        beam = 1.8751041**2 * math.sqrt(200 / 12 / 2) / 100**2 / (2 * math.pi)
        self.assertAlmostEqual(first["frequency"] / beam, 1, delta=0.01)
        self.assertAlmostEqual(first["effective_mass"][1] / report["mass"], 0.613, delta=0.005)
        self.assertEqual(self.series("m.pvd"), [1, 2])

    def test_a_free_cube_has_six_rigid_motions(self) -> None:
        for output in ("cube.vtu", "cube.html"):
            modes = self.report("modes", "cube:2", *STEEL, "--count", 7, "-o", output)["modes"]
            self.assertEqual([mode["frequency"] > 0 for mode in modes], [False] * 6 + [True])
            self.assertIn(b"mode", (self.folder / output).read_bytes())

    def test_nafems_t3(self) -> None:
        report = self.report("solve", self.strip(0.1, 0.01, 20), "--conductivity", 35,
                             "--capacity", 440.5 * 7200, "--dirichlet", "xmin", 0, "--dirichlet",
                             "xmax", "100*sin(pi*t/40)", "--time", 32, "--probe", "0.08,0.005",
                             "-o", "a&b.pvd")
        self.assertAlmostEqual(report["probes"][0]["value"][0], 36.60, delta=0.05)
        self.assertEqual(report["history"][-1]["probes"], [report["probes"][0]["value"]])
        times = self.series("a&b.pvd")
        self.assertEqual((times[0], times[-1], len(times)), (0, 32, len(report["history"])))

    def test_each_material_has_its_own_law(self) -> None:
        """The flux is the same on both sides, so 2 u = 1 - u^2 between them."""
        self.write("layers.mesh", LAYERS)
        report = self.report("solve", self.write("wall.toml", MATERIALS))
        self.assertAlmostEqual(report["probes"][0]["value"][0], math.sqrt(2) - 1, delta=1e-4)

    def test_elastica(self) -> None:
        """A cantilever with P L^2 / (E I) = 10."""
        report = self.report("solve", self.strip(100, 1, 100), *RUBBER, "--dirichlet", "xmin", 0,
                             "--neumann", "xmax", "0,-1", "--probe", "100,0.5")
        for found, exact in zip(report["probes"][0]["value"], (-55.500, -81.061)):
            self.assertAlmostEqual(found, exact, delta=0.3)

    def test_a_column_beyond_its_euler_load_gets_a_warning(self) -> None:
        euler = math.pi**2 * 1e3 / 40**2
        report = self.report("solve", self.strip(20, 1, 20), *RUBBER, "--dirichlet", "xmin", 0,
                             "--neumann", "xmax", f"{-euler / 0.605},0")
        self.assertRegex(" ".join(report["warnings"]), "unstable at about 6[01]")

    def test_a_failure_names_the_load_and_keeps_the_series(self) -> None:
        """The wall can carry a flux of at most 1/2."""
        done = self.call("solve", self.strip(1, 0.1, 4), "--conductivity", "1 - u", "--dirichlet",
                         "xmin", 0, "--neumann", "xmax", 1, "-o", "wall.pvd")
        self.assertEqual(done.returncode, 1)
        self.assertIn("% of the load", done.stderr)
        self.assertAlmostEqual(self.series("wall.pvd")[-1], 0.5, delta=0.05)

    def test_a_failure_keeps_the_last_state_apart_from_a_result(self) -> None:
        for name, *words in (("load", "--conductivity", "1 - u", "--neumann", "xmax", 1),
                             ("time", "--time", 1, "--source", "(t - 0.3)^-2")):
            done = self.call("solve", "square:2", "--dirichlet", "xmin", 0, *words, "-o",
                             f"{name}.vtu")
            self.assertEqual(done.returncode, 1)
            self.assertIn(f"{name}.partial.vtu", done.stderr)
            self.assertEqual([path.name for path in self.folder.glob(f"{name}*")],
                             [f"{name}.partial.vtu"])

    def test_rubber_at_large_strain_gets_a_warning(self) -> None:
        report = self.report("solve", "square:2", *RUBBER[:-1], 0.4999, "--dirichlet", "xmin", 0,
                             "--neumann", "xmax", "1,0")
        self.assertIn("without a pressure", " ".join(report["warnings"]))

    def test_bad_input_is_refused_by_name(self) -> None:
        for message, *words in (
                ("16 free unknowns", "modes", "--count", 17),
                ("the density is", "modes", "--density", 0),
                ("the capacity is", "solve", "--time", 1, "--capacity", "x - 1"),
                ("--time", "solve", "--source", "t"),
                ("--time", "solve", "--steps", 3),
                ("is the time", "solve", "--time", 1, "--conductivity", "1 + t"),
                ("is the solution", "solve", "--source", "u"),
                ("first guess", "solve", "--conductivity", "u"),
                ("nonlinear", "solve", "--time", 1, "--conductivity", "1 + u"),
                ("nonlinear", "modes", *RUBBER),
                ("heat equation", "solve", "--time", 1, *STEEL),
                ("converge", "converge", "--time", 1),
                (".pvd", "solve", "-o", "steady.pvd")):
            self.refuses(str(message), words[0], "square:2", *words[1:])


if __name__ == "__main__":
    unittest.main()
