"""The command run, against CalculiX on decks that are written here, and against closed forms."""

import math
import re
import subprocess
import unittest

from blocks import Block, box, sector
from test_program import Case

STEEL = """*MATERIAL,NAME=M
*ELASTIC
200.,0.3
*DENSITY
2.
*EXPANSION,ZERO=5.
0.01
*CONDUCTIVITY
3.
*SPECIFIC HEAT
1.5
"""
SECTION = "*SOLID SECTION,ELSET=B,MATERIAL=M\n"
BEAM = Block("C3D20", (6, 2, 2), box(4, 1, 1))
CLAMPED = BEAM.cards() + STEEL + SECTION + "*BOUNDARY\nBX0,1,3\n"


def step(procedure: str, cards: str, shown: str = "U") -> str:
    return (f"*STEP,INC=10000\n*{procedure}\n{cards}"
            f"*NODE PRINT,NSET=NB,GLOBAL=YES,FREQUENCY=10000\n{shown}\n*END STEP\n")


class AgainstCalculix(Case):
    def compare(self, block: Block, deck: str, tolerance: float, *options: object) -> None:
        """Each step, at some nodes of the block."""
        self.write("a.inp", deck)
        done = subprocess.run(["ccx", "a"], cwd=self.folder, capture_output=True, text=True)
        self.assertNotIn("*ERROR", done.stdout)
        tables = re.split(r"for set NB and time.*", (self.folder / "a.dat").read_text())[1:]
        nodes = list(block.points)[::len(block.points) // 9]
        probes = [word for node in nodes
                  for word in ("--probe", ",".join(map(str, block.points[node])))]
        steps = self.report("run", "a.inp", *probes, *options)["steps"]
        self.assertEqual(len(steps), len(tables))
        for number, (report, table) in enumerate(zip(steps, tables), 1):
            rows = [line.split() for line in table.splitlines() if re.match(r" +\d+ ", line)]
            right = {int(row[0]): [float(word) for word in row[1:]] for row in rows}
            gaps = [math.dist(probe["value"], right[node][:len(probe["value"])])
                    for node, probe in zip(nodes, report["probes"])]
            scale = max(math.hypot(*values) for values in right.values())
            self.assertLess(max(gaps) / scale, tolerance, f"step {number}")

    def test_loads_carry_over_add_up_and_are_removed(self) -> None:
        deck = (CLAMPED + "*AMPLITUDE,NAME=A\n0.,0.,1.,0.5,9.,4.\n"
                + step("STATIC", "*CLOAD\nBX1,2,0.01\nBX1,2,0.02\n*DLOAD\nB,GRAV,0.1,0.,0.,-1.\n")
                + step("STATIC", "*CLOAD,AMPLITUDE=A\nBX1,2,-0.04\n*DSLOAD\nSBY1,P,0.2\n")
                + step("STATIC", "*DLOAD,OP=NEW\nB,CENTRIF,0.5,-1.,0.,0.,0.,0.,1.\n")
                + step("STATIC", "*CLOAD,OP=NEW\n*BOUNDARY\nBX1,3,3,0.1\n"))
        self.compare(BEAM, deck, 0.02)

    def test_values_differ_from_node_to_node(self) -> None:
        warm = "".join(f"{n},{5 + x * y + z:.9g}\n" for n, (x, y, z) in BEAM.points.items())
        bent = "".join(f"{n},1,1,{0.1 * y * y:.9g}\n" for n, (x, y, z) in BEAM.points.items()
                       if x == 4)
        uneven = "".join(f"{row[0]},P5,{0.1 * row[0]:.9g}\n" for cell, row in BEAM.elements.items()
                         if cell[1] == 1)
        deck = (CLAMPED + "*INITIAL CONDITIONS,TYPE=TEMPERATURE\nNB,3.\n"
                + step("STATIC", "*TEMPERATURE\n" + warm) + step("STATIC", "*BOUNDARY\n" + bent)
                + step("STATIC", "*DLOAD\n" + uneven))
        self.compare(BEAM, deck, 0.03)

    def test_a_general_material_with_cylindrical_axes_between_transformed_supports(self) -> None:
        ring = Block("C3D20", (3, 4, 2), sector(60))
        deck = (ring.cards() + "*MATERIAL,NAME=M\n*ELASTIC,TYPE=ANISO\n"
                "100.,20.,300.,10.,30.,80.,5.,8.,\n3.,40.,2.,-6.,4.,1.,25.,-3.,\n7.,2.,3.,-2.,50.\n"
                "*ORIENTATION,NAME=O,SYSTEM=CYLINDRICAL\n0.,0.,0.,0.,0.,1.\n"
                "*SOLID SECTION,ELSET=B,MATERIAL=M,ORIENTATION=O\n"
                "*TRANSFORM,NSET=BY1,TYPE=C\n0.,0.,0.,0.,0.,1.\n"
                "*BOUNDARY\nBY0,2\nBY1,2\nBZ0,3\n" + step("STATIC", "*DSLOAD\nSBX0,P,1.\n"))
        self.compare(ring, deck, 0.01)
        self.compare(ring, deck, 0.01, "--refine", 1)

    def test_a_body_of_revolution(self) -> None:
        disc = Block("CAX8", (6, 4), box(2, 1))
        deck = (disc.cards() + STEEL + SECTION + "*BOUNDARY\nBX0,1\nBY0,2\n"
                + step("STATIC", "*DLOAD\nB,CENTRIF,3.,0.,0.,0.,0.,1.,0.\n")
                + step("STATIC", "*CLOAD\nBX1,1,-5.\n"))
        self.compare(disc, deck, 0.04)  # Equal nodal loads are a traction that swings in each face.

    def test_tied_blocks(self) -> None:
        root = Block("C3D20", (2, 3, 3), box(1, 1, 1, origin=(-1, 0, 0)), "R", 1001)
        deck = (BEAM.cards() + root.cards() + STEEL + SECTION
                + "*SOLID SECTION,ELSET=R,MATERIAL=M\n*TIE,NAME=T\nSRX1,SBX0\n*BOUNDARY\nRX0,1,3\n"
                + step("STATIC", "*DSLOAD\nSBY1,P,0.2\n"))
        self.compare(BEAM, deck, 0.02)

    def test_heat_goes_on_from_step_to_step(self) -> None:
        transient = "HEAT TRANSFER,DIRECT\n0.005,1."
        deck = (BEAM.cards() + STEEL + SECTION + "*AMPLITUDE,NAME=A\n0.,1.,1.,3.\n"
                "*INITIAL CONDITIONS,TYPE=TEMPERATURE\nNB,1.\n"
                + step("HEAT TRANSFER,STEADY STATE", "*BOUNDARY\nBX0,11,11,1.\n*DFLUX\nB,BF,1.\n"
                       "*FILM\n24,F4,0.,5.\n", "NT")
                + step(transient, "*BOUNDARY,AMPLITUDE=A\nBX0,11,11,1.\n*CFLUX\nBX1,11,0.1\n", "NT")
                + step(transient, "*DFLUX,OP=NEW\n", "NT"))
        self.compare(BEAM, deck, 0.02)


class Meaning(Case):
    def test_nodal_loads_that_stand_for_a_pressure_stay_one(self) -> None:
        cube = Block("C3D20", (1, 1, 1), box(1, 1, 1))
        loads = "".join(f"{n},1,{1 / 3 if 0.5 in at else -1 / 12:.8f}\n"
                        for n, at in cube.points.items() if at[0] == 1)
        deck = self.write("a.inp", cube.cards() + STEEL + SECTION
                          + "*BOUNDARY\nBX0,1\nBY0,YSYMM\nBZ0,3\n"
                          + step("STATIC", "*CLOAD\n" + loads))
        report = self.report("run", deck, "--refine", 2)["steps"][0]
        self.assertEqual(report["elements"]["spline"], 64)
        self.assertAlmostEqual(report["maximum"]["von_mises"]["value"], 1, places=6)

    def test_sections_have_their_thickness(self) -> None:
        strip = Block("CPS8", (2, 1), box(2, 1))
        deck = self.write("a.inp", strip.cards() + "*MATERIAL,NAME=M\n*ELASTIC\n10.,0.\n"
                          "*ELSET,ELSET=L\n1\n*ELSET,ELSET=R\n2\n"
                          "*SOLID SECTION,ELSET=L,MATERIAL=M\n0.5\n"
                          "*SOLID SECTION,ELSET=R,MATERIAL=M\n0.25\n*BOUNDARY\nBX0,ENCASTRE\n"
                          + step("STATIC", "*DSLOAD\nSBX1,P,-4.\n"))
        report = self.report("run", deck, "--probe", "2,0.5")["steps"][0]
        self.assertAlmostEqual(report["probes"][0]["value"][0], 0.2 + 0.4)
        self.assertAlmostEqual(report["supports"][0]["reaction"][0], -1)

    def test_each_step_writes_a_file(self) -> None:
        deck = self.write("a.inp", CLAMPED + step("STATIC", "*DSLOAD\nSBY1,P,1.\n")
                          + step("FREQUENCY\n2", ""))
        self.assertIn("step 2: frequency", self.output("run", deck, "-o", "u.vtu"))
        self.assertTrue((self.folder / "u_1.vtu").exists() and (self.folder / "u_2.vtu").exists())
        self.assertIn("polyspline run", self.call("solve", deck).stderr)

    def test_what_would_change_the_answer_is_refused_with_its_line(self) -> None:
        load = step("STATIC", "*CLOAD\nBX1,2,1.\n")
        line = CLAMPED.count("\n") + 1
        self.write("loop.inp", "*INCLUDE,INPUT=loop.inp\n")
        for naming, rest in (
                (rf"line {line}: the keyword \*CONTACT PAIR", "*CONTACT PAIR\n" + load),
                ("NLGEOM", load.replace("INC=10000", "NLGEOM")),
                ("B31", "*ELEMENT,TYPE=B31\n900,1,2\n" + load),
                ("depends on the temperature", "*ELASTIC\n1.,0.,0.\n2.,0.,9.\n" + load),
                ("TIMEDELAY", load.replace("*CLOAD", "*CLOAD,TIME DELAY=1.")),
                ("degree of freedom 4", load.replace("BX1,2", "BX1,4")),
                ("NEWTON", step("STATIC", "*DLOAD\nB,NEWTON\n")),
                ('no node or node set "TIP"', load.replace("BX1", "TIP")),
                ("inside a step", load.replace("*END STEP", "")),
                ("without a \\*STEP", ""),
                ("is missing", "*INCLUDE,INPUT=none.inp\n"),
                ("includes itself", "*INCLUDE,INPUT=loop.inp\n")):
            self.refuses(naming, "run", self.write("a.inp", CLAMPED + rest))
        self.refuses("needs \\*DENSITY", "run", self.write(
            "a.inp", CLAMPED.replace("*DENSITY\n2.\n", "") + load + step("FREQUENCY\n2", "")))


if __name__ == "__main__":
    unittest.main()
