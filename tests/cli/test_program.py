"""Black-box tests of the program that POLYSPLINE names, on generated meshes."""

import itertools
import json
import math
import os
import re
import resource
import subprocess
import tempfile
import unittest
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

PROGRAM = Path(os.environ.get("POLYSPLINE", "build/bin/polyspline")).resolve()
SANITIZED = os.environ.get("POLYSPLINE_SANITIZE") == "ON"
STEEL = ("--pde", "elasticity", "--young", 200, "--poisson-ratio", "1/4")

# The square [0, 2]^2 as two quads under a pentagon.
HOUSE = """v 0 0 0\nv 1 0 0\nv 2 0 0\nv 0 1 0\nv 1 1.2 0\nv 2 1 0\nv 2 2 0\nv 0 2 0
f 1 2 5 4\nf 2 3 6 5\nf 4 5 6 7 8\n"""

# The unit square as two quads. They have the references 1 and 2, and the two ends 7 and 8.
LAYERS = """MeshVersionFormatted 2\nDimension 2
Vertices 6\n0 0 0\n0.5 0 0\n1 0 0\n0 1 0\n0.5 1 0\n1 1 0
Edges 2\n1 4 7\n3 6 8
Quadrilaterals 2\n1 2 5 4 1\n2 3 6 5 2\nEnd\n"""

WALL = """mesh = "layers.mesh"
probes = [[0.5, 0.3]]
{top}
[[material]]
where = {where}
conductivity = 4

[[boundary]]
where = 7
dirichlet = 0

[[boundary]]
where = "x > 0.99"
{right}
"""


def cube_surface(faces: int = 6) -> str:
    corners = [f"v {x} {y} {z}" for z, y, x in itertools.product((0, 1), repeat=3)]
    loops = ["1 3 4 2", "5 6 8 7", "1 2 6 5", "3 7 8 4", "1 5 7 3", "2 4 8 6"]
    return "\n".join(corners + [f"f {loop}" for loop in loops[:faces]]) + "\n"


class Case(unittest.TestCase):
    def setUp(self) -> None:
        folder = tempfile.TemporaryDirectory()
        self.addCleanup(folder.cleanup)
        self.folder = Path(folder.name)

    def write(self, name: str, content: str) -> str:
        path = self.folder / name
        path.parent.mkdir(exist_ok=True)
        path.write_text(content)
        return name

    def call(self, *words: object, **options: Any) -> "subprocess.CompletedProcess[str]":
        return subprocess.run([str(PROGRAM), *map(str, words)], cwd=self.folder, text=True,
                              capture_output=True, timeout=300, **options)

    def output(self, *words: object) -> str:
        done = self.call(*words)
        self.assertEqual(done.returncode, 0, done.stderr)
        return done.stdout

    def report(self, *words: object) -> Any:
        return json.loads(self.output(*words, "--json"))

    def probe(self, *words: object) -> Any:
        return self.report("solve", *words)["probes"][0]

    def refuses(self, naming: str, *words: object) -> None:
        with self.subTest(words=words):
            done = self.call(*words)
            self.assertEqual((done.returncode, done.stdout), (2, ""), done.stderr)
            self.assertRegex(done.stderr, naming)


class Solving(Case):
    def test_each_basis_has_its_unknowns_and_reproduces_linears(self) -> None:
        for basis, unknowns in (("spline", 5**3), ("q2", 7**3), ("q1", 4**3)):
            report = self.report("solve", "cube:3", "--basis", basis, "--exact", "-x + 2*y - z")
            self.assertEqual(report["dofs"], unknowns)
            self.assertLess(report["error"]["h1"], 1e-7)

    def test_each_solver_reproduces_quadratics_on_polygons(self) -> None:
        for solver in ("auto", "cholmod", "sparselu", "cg"):
            report = self.report("solve", self.write("house.obj", HOUSE), "--geometry", "exact",
                                 "--refine", 1, "--split", "polar", "--solver", solver,
                                 "--exact", "x^2 + x*y", "--source", -2, "--threads", 2)
            self.assertGreater(report["elements"]["polyhedral"], 0)
            self.assertLess(report["error"]["l2"], 1e-7)
            self.assertIn(solver, ("auto", report["solver"]["name"]))

    def test_supports_carry_the_weight(self) -> None:
        report = self.report("solve", "square:3", *STEEL, "--source", "0, -3",
                             "--dirichlet", "y < 1e-9", "0, 0")
        self.assertAlmostEqual(report["supports"][0]["reaction"][0], 0)
        self.assertAlmostEqual(report["supports"][0]["reaction"][1], 3)

    def test_a_plate_under_tension_follows_hookes_law(self) -> None:
        for load in (("--pressure", "xmax", -10), ("--neumann", "xmax", "max(10, 2), 0")):
            probe = self.probe("square:2", *STEEL, "--plane", "stress", *load, "--probe", "1,1",
                               "--dirichlet", "xmin", "0, free", "--dirichlet", "ymin", "free, 0")
            self.assertAlmostEqual(probe["value"][0], 10 / 200)
            self.assertAlmostEqual(probe["value"][1], -10 / 200 / 4)
            self.assertAlmostEqual(probe["stress"][0][0], 10)
            self.assertAlmostEqual(probe["von_mises"], 10)

    def test_a_gradient_has_a_row_for_each_component(self) -> None:
        gradient = self.probe("square:2", *STEEL, "--exact", "y, 0", "--probe", "1/3,0")["gradient"]
        self.assertAlmostEqual(gradient[0][1], 1)
        self.assertAlmostEqual(gradient[1][0], 0)

    def test_convection_is_a_resistance_in_series(self) -> None:
        probe = self.probe("square:2", "--conductivity", 2, "--dirichlet", "xmin", 0,
                           "--robin", "xmax", 6, -1, "--probe", "1,0.5")
        self.assertAlmostEqual(probe["value"][0], -6 / (2 + 6))

    def test_frankes_source_follows_the_coefficients(self) -> None:
        report = self.report("solve", "square:24", "--exact", "franke", "--conductivity", 3,
                             "--reaction", 50)
        self.assertLess(report["error"]["l2"], 5e-4)

    def test_convergence_is_cubic_with_and_without_a_known_solution(self) -> None:
        problem = ("converge", "square:4", "--levels", 4, "--dirichlet", "all", "exp(x)*sin(y)")
        for known in ((), ("--exact", "exp(x)*sin(y)")):
            rates = self.report(*problem, *known, "-o", "rates.svg")["rates"]
            self.assertAlmostEqual(rates["l2"], 3, delta=0.15)
            self.assertAlmostEqual(rates["h1"], 2, delta=0.15)
            texts = list(ElementTree.parse(self.folder / "rates.svg").getroot().itertext())
            self.assertIn("slope 3", texts)
        self.assertRegex(self.output(*problem), r"\n +3 +1156 ")


class ProblemFiles(Case):
    def wall(self, top: str = "conductivity = 1", where: str = "2",
             right: str = 'dirichlet = "2/2"') -> str:
        self.write("wall/layers.mesh", LAYERS)
        return self.write("wall/wall.toml", WALL.format(top=top, where=where, right=right))

    def test_layers_conduct_in_series(self) -> None:
        for where in ("2", '"x > 0.5"'):
            self.assertAlmostEqual(self.probe(self.wall(where=where))["value"][0], 0.8)
        self.assertAlmostEqual(self.probe(self.wall(right="robin = [8, 1]"))["value"][0], 2 / 3)

    def test_the_command_line_overrides_the_file(self) -> None:
        self.assertAlmostEqual(self.probe(self.wall(), "--conductivity", 4)["value"][0], 0.5)
        probe = self.probe(self.wall(), "--neumann", "x > 0.99", 2, "--probe", "0.25,0")
        self.assertAlmostEqual(probe["value"][0], 0.5)

    def test_mistakes_get_their_line(self) -> None:
        self.refuses(r'toml:3: .*"conductivity"', "solve", self.wall(top="conductivty = 1"))
        self.refuses(r"toml:14: .*one of: .*neumann", "solve", self.wall(right="traction = 1"))
        self.refuses(r"toml:3: source: .*sine", "solve", self.wall(top='source = "sine(x)"'))
        self.refuses(r"toml:3: ", "solve", self.wall(top="source = "))
        self.refuses(r"toml:3: .*true or false", "solve", self.wall(top="weld = 1"))
        self.refuses(r"toml:14: .*H AMBIENT", "solve", self.wall(right="robin = 1"))
        self.refuses("no material", "solve", self.wall(top=""))


class Meshes(Case):
    def test_conversion_keeps_what_info_reports(self) -> None:
        self.output("convert", self.write("house.obj", HOUSE), "house.vtu")
        for name in ("house.obj", "house.vtu"):
            info = self.report("info", name)
            self.assertEqual((info["dimension"], info["cells"], info["tensor_cells"]), (2, 3, 2))
            self.assertAlmostEqual(info["measure"], 4)
            self.assertAlmostEqual(info["boundary_measure"], 8)
        self.assertAlmostEqual(self.report("info", "house.obj", "--normalize")["measure"], 1)
        self.refuses(r"\.vtu", "convert", "house.obj", "house.msh")

    def test_repairs_are_reported(self) -> None:
        dart = self.write("dart.obj", "v 0 0 0\nv 2 0 0\nv 0.5 0.5 0\nv 0 2 0\nf 1 2 3 4\n")
        self.assertIn("inverted corner", self.report("info", dart)["repairs"][0])
        self.assertIn("inverted corner", self.report("solve", dart, "--exact", "x")["warnings"][0])

    def test_a_refined_grid_is_all_splines(self) -> None:
        self.output("convert", "cube:2", "fine.msh", "--refine", 1)
        self.assertIn("64 spline (100%)", self.output("info", "fine.msh"))

    def test_a_surface_is_filled_and_solved(self) -> None:
        surface = self.write("cube.obj", cube_surface())
        self.output("mesh", surface, "--size", 0.3, "-o", "cube.vtu")
        self.assertAlmostEqual(self.report("info", "cube.vtu")["measure"], 1)
        probe = self.probe(surface, "--size", 0.3, "--exact", "x + z", "--probe", "0.4,0.5,0.7")
        self.assertAlmostEqual(probe["value"][0], 1.1, places=6)
        self.refuses("box.obj.*closed.*--close", "solve", self.write("box.obj", cube_surface(5)))
        capped = self.report("info", "box.obj", "--close", "--size", 0.5)
        self.assertAlmostEqual(capped["measure"], 1)
        self.assertIn("Capped 1 opening", capped["warnings"][0])


class Behaviour(Case):
    def test_help_has_examples(self) -> None:
        self.assertRegex(self.output("--version"), r"^polyspline \d+\.\d+\.\d+\n$")
        for command in ((), ("solve",), ("converge",), ("info",), ("convert",), ("mesh",)):
            self.assertIn("Examples:\n  polyspline ", self.output(*command, "--help"))

    def test_expressions_have_full_precision_and_the_usual_precedence(self) -> None:
        probe = self.probe("square:1", "--exact", "-2^2 + pi*log(exp(1)) + z", "--probe", "0,0")
        self.assertAlmostEqual(probe["value"][0], math.pi - 4, places=13)

    def test_expressions_mean_what_people_mean(self) -> None:
        for source, value in (
                ("0.3 < x < 0.9", 1), ("0.6 < x < 0.9", 0), ("1 > x >= 0.5 > y", 1),
                ("0.5 && 1", 1), ("0.5 or 0", 1), ("x > 0 AND not y > 1", 1),
                ("x > 0 & y > 1", 0), ("-x^2", -0.25),
                ("2^3^2", 512), ("2**-x**2", 2**-0.25), ("1/2*x", 0.25), ("0.1*3 == 0.3", 1),
                ("x < 0 ? 1 : y < 0 ? 2 : 3", 3), ("1 + (x < 1 ? y < 1 ? 4 : 5 : 6)*2", 9),
                ("asinh(-1e9*x)", math.asinh(-5e8)), ("1e12*atanh(1e-12*x)", 0.5),
                ("Sin(PI*X)", 1), ("\u22122\u00d7x\u00b2", -0.5), ("mod(-x, 2)", 1.5)):
            with self.subTest(source=source):
                # Constants are folded when they are read, and z is 0 only when it is evaluated.
                for z in ("0", "z"):
                    spelt = re.sub("[xX]", f"(.5+{z})", source).replace("y", f"(.25+{z})")
                    probe = self.probe("square:1", "--exact", spelt, "--probe", "0,0")
                    self.assertAlmostEqual(probe["value"][0], value, places=10)

    def test_unclear_expressions_are_refused(self) -> None:
        for naming, source in (
                (r"Write \*", "1/2x"), (r"Write \*", "2(x + 1)"), (r"Write \*", "2e"),
                ("comma", "0 0 1"), ("parentheses", "sin x"), ("&&", "0 < x > y"), ("==", "x =< 1"),
                ('"E" is unknown', "2*E"), ("missing", "|x|"), ("missing", "(x"), ("%", "x % 2"),
                ("missing", "x ? 1"), ("deeply", "(" * 200 + "x" + ")" * 200), ("decimals", "1,5")):
            self.refuses(naming, "solve", "square:1", "--source", source)

    def test_choices_may_be_in_capitals(self) -> None:
        problem = self.write("A.Toml", 'mesh = "SQUARE:2"\npde = "Elasticity"\nplane = "STRESS"\n')
        probe = self.probe(problem, "--young", 2, "--poisson-ratio", 0.3, "--solver", "CG",
                           "--dirichlet", "XMIN", "0, FREE", "--dirichlet", "Ymin", "[Free, 0]",
                           "--neumann", "xmax", "(1, 0)", "--probe", "1,1")
        self.assertAlmostEqual(probe["value"][0], 0.5)

    def test_warnings_survive_a_refusal(self) -> None:
        apart = self.write("apart.obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nv 1 0 0\nv 1 1 0\nv 0 1 0\n"
                                        "f 1 2 3\nf 4 5 6\n")
        self.refuses("(?s)warning: .*weld.*polyspline: ", "solve", apart, "--source", 1,
                     "--dirichlet", "xmin", 0)

    def test_bad_input_names_its_cause(self) -> None:
        self.refuses("no command")
        self.refuses('mean "solve"', "slove", "cube:2")
        self.refuses("absent.msh", "solve", "absent.msh")
        self.refuses("cube:2x", "solve", "cube:2x")
        for naming, *words in (
                ('mean "--refine"', "--refin", "1"), ("whole number", "--refine", "-1"),
                ("GiB", "--refine", "20"), ('mean "spline"', "--basis", "splines"),
                ("--dirichlet", "--dirichlet", "all"), ("xmin", "--dirichlet", "left", "0"),
                ("selects no", "--dirichlet", "x > 2", "0"), ("==", "--dirichlet", "x = 0", "0"),
                ("component", "--dirichlet", "all", "0, 0"), ("free", "--neumann", "all", "free"),
                ("NaN at", "--exact", "sqrt(x - 2)"), ("infinite", "--source", "1/0"),
                ("positive", "--conductivity", "0"), ("--pde elasticity", "--young", "1"),
                ("X,Y", "--probe", "0,0,0"), ("outside", "--exact", "x", "--probe", "1.2,0"),
                (r"\.vtu", "-o", "result.png"), ("cannot write", "-o", "absent/result.vtu")):
            self.refuses(naming, "solve", "square:2", *words)

    def test_a_failure_leaves_the_output_as_it_was(self) -> None:
        kept = self.folder / self.write("kept.vtu", "an earlier result")
        self.refuses("outside", "solve", "square:2", "--exact", "x", "--probe", "1.2,0", "-o", kept)
        self.assertEqual(kept.read_text(), "an earlier result")
        self.assertEqual(list(self.folder.iterdir()), [kept])
        self.output("solve", "square:2", "--exact", "x", "-o", kept)
        self.assertIn(b'Name="solution"', kept.read_bytes())

    @unittest.skipIf(SANITIZED, "AddressSanitizer needs all of the address space")
    def test_running_out_of_memory_is_a_message(self) -> None:
        def limit() -> None:
            resource.setrlimit(resource.RLIMIT_DATA, (150 << 20, 150 << 20))

        done = self.call("solve", "cube:40", "--exact", "x", "--basis", "q2", "--threads", 2,
                         "--solver", "cholmod", preexec_fn=limit)
        self.assertEqual(done.returncode, 1, done.stderr)
        self.assertIn("memory", done.stderr)


if __name__ == "__main__":
    unittest.main()
