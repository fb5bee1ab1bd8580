"""Prints the table of docs/verification.md, and fails if a value is outside its tolerance."""

import math
import unittest

from blocks import Block, box, sector
from test_program import Case


def solid(young: float, ratio: float) -> tuple[object, ...]:
    return "--pde", "elasticity", "--young", young, "--poisson-ratio", ratio


class Verification(Case):
    def row(self, title: str, block: Block, options: tuple[object, ...], path: tuple[object, ...],
            reference: float, tolerance: float, command: str = "solve") -> None:
        value = report = self.report(command, self.write("a.inp", block.cards()), *options)
        for key in path:
            value = value[key]
        print(f"| {title} | {value:.5g} | {reference:.5g} | {100 * (value / reference - 1):+.2f}% "
              f"| {report['dofs']:,} |")
        with self.subTest(title):
            self.assertAlmostEqual(value / reference, 1, delta=tolerance)

    def test_closed_forms(self) -> None:
        ring, quarter = Block("CPE8", (8, 4), sector(30)), Block("CPE8", (8, 8), sector(90))
        cuts = ("--slide", "SBY0", "--slide", "SBY1")
        bore = (*cuts, "--pressure", "SBX0", 1, "--probe", "1,0")
        self.row("Thick cylinder between tilted sliding planes: displacement of the bore", ring,
                 (*solid(1, 0.3), *bore), ("probes", 0, "value", 0), 1.3 * 4.4 / 3, 1e-3)
        self.row("The same of rubber, with a Poisson ratio of 0.4999: hoop stress inside", ring,
                 (*solid(1, 0.4999), *bore, "--probe", "1.5,0"), ("probes", 1, "stress", 1, 1),
                 (1 + 4 / 1.5**2) / 3, 5e-3)
        self.row("Hollow sphere as a body of revolution: peak von Mises stress", quarter,
                 (*solid(1, 0.3), *bore, "--plane", "axisymmetric"),
                 ("maximum", "von_mises", "value"), 12 / 7, 1e-2)
        self.write("heat.toml", 'mesh = "a.inp"\ndirichlet = [["SBX0", 1], ["SBX1", 0]]\n')
        self.row("Ring with a hot bore, temperature solved first: hoop stress there", ring,
                 (*solid(1, 0.3), *cuts, "--plane", "stress", "--expansion", 1, "--temperature",
                  "heat.toml", "--probe", "1,0"), ("probes", 0, "stress", 1, 1),
                 (1 - 8 / 3 * math.log(2)) / (2 * math.log(2)), 1e-2)
        bar = Block("C3D20", (4, 4, 12), box(1, 1, 12, origin=(-0.5, -0.5, 0)))
        self.row("Square bar under a moment: shear stress in the middle of a side", bar,
                 (*solid(1, 0.3), "--moment", "zmax", "0,0,1", "--moment", "zmin", "0,0,-1",
                  "--probe", "0.5,0,6"), ("probes", 0, "stress", 1, 2), 1 / 0.20817, 3e-2)
        self.row("Bar under its own weight: elongation", bar,
                 (*solid(1, 0), "--density", 2, "--gravity", "0,0,3", "--dirichlet", "zmin", 0,
                  "--probe", "0,0,12"), ("probes", 0, "value", 2), 6 * 12**2 / 2, 1e-6)
        self.row("Orthotropic sheet, pulled at 45 degrees to its fibres: strain",
                 Block("CPS8", (2, 2), box(1, 1)),
                 ("--pde", "elasticity", "--plane", "stress", "--axes", "1,1", "--orthotropic",
                  "100,10,10,0.3,0.3,0.4,5,5,4", "--force", "xmax", "1,0", "--force", "xmin",
                  "-1,0", "--probe", "0.3,0.3"), ("probes", 0, "gradient", 0, 0),
                 (1 / 100 + 1 / 10 + 1 / 5 - 0.6 / 100) / 4, 1e-6)

    def test_published_benchmarks(self) -> None:
        def ellipse(s: float, t: float) -> list[float]:
            """The cells shrink towards D."""
            share, angle = s * (0.3 + 0.7 * s), math.pi / 2 * t * (0.3 + 0.7 * t)
            return [(2 + 1.25 * share) * math.cos(angle), (1 + 1.75 * share) * math.sin(angle)]

        def cook(s: float, t: float) -> list[float]:
            return [48 * s, 44 * s + t * (44 - 28 * s)]

        self.row("NAFEMS LE1, elliptic membrane: stress at D", Block("CPS8", (12, 24), ellipse),
                 (*solid(210e3, 0.3), "--plane", "stress", "--slide", "SBY0", "--slide", "SBY1",
                  "--pressure", "SBX1", -10, "--probe", "2,0"), ("probes", 0, "stress", 1, 1),
                 92.7, 1e-2)
        self.row("Cook's membrane, Poisson ratio 0.4999: rise of the corner",
                 Block("CPE8", (32, 32), cook),
                 (*solid(250, 0.4999), "--dirichlet", "xmin", 0, "--force", "xmax", "0,100",
                  "--probe", "48,60"), ("probes", 0, "value", 1), 7.769, 1e-2)
        self.row("NAFEMS T4, plate with convection: temperature at E",
                 Block("DC2D8", (12, 20), box(0.6, 1)),
                 ("--conductivity", 52, "--dirichlet", "ymin", 100, "--robin", "xmax", 750, 0,
                  "--robin", "ymax", 750, 0, "--probe", "0.6,0.2"), ("probes", 0, "value", 0),
                 18.3, 1e-2)
        self.row("NAFEMS T3, bar with a swinging temperature: value after 32 s",
                 Block("DC2D8", (20, 1), box(0.1, 0.01)),
                 ("--conductivity", 35, "--capacity", 440.5 * 7200, "--dirichlet", "xmin", 0,
                  "--dirichlet", "xmax", "100*sin(pi*t/40)", "--time", 32, "--probe", "0.08,0.005"),
                 ("probes", 0, "value", 0), 36.6, 2e-3)
        self.row("NAFEMS FV32, tapered membrane: sixth frequency",
                 Block("CPS8", (16, 8), lambda s, t: [10 * s, (t - 0.5) * (5 - 4 * s)]),
                 (*solid(200e9, 0.3), "--plane", "stress", "--density", 8000, "--dirichlet", "xmin",
                  0), ("modes", 5, "frequency"), 391.44, 2e-3, "modes")
        self.row("Clamped square of rubber with a shear modulus of 1: the first Stokes eigenvalue",
                 Block("CPE8", (12, 12), box(1, 1)),
                 (*solid(2.9998, 0.4999), "--density", 1, "--dirichlet", "all", 0, "--count", 1),
                 ("modes", 0, "eigenvalue"), 52.3447, 1e-3, "modes")
        self.row("Elastica, a cantilever that turns by 82 degrees: sag of the tip",
                 Block("CPS8", (100, 1), box(100, 1)),
                 ("--pde", "neo-hookean", "--young", 12e3, "--poisson-ratio", 0, "--dirichlet",
                  "xmin", 0, "--force", "xmax", "0,1", "--probe", "100,0.5"),
                 ("probes", 0, "value", 1), 81.061, 5e-3)


if __name__ == "__main__":
    unittest.main()
