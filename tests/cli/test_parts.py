"""Black-box tests on parts: STEP files, which Gmsh makes, faces, and the page."""

import math
import re
import shutil
import subprocess
import unittest

from test_program import PROGRAM, Case

# A plate with a bore of radius 2.
PLATE = """Box(1) = {0, 0, 0, 20, 10, 4}; Cylinder(2) = {10, 5, -1, 0, 0, 6, 2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};"""
PLATE_VOLUME = 800 - 16 * math.pi


@unittest.skipUnless(PROGRAM.with_name("polyspline-step").exists(), "no Open CASCADE")
class Step(Case):
    def step(self, name: str, solids: str) -> str:
        script = self.write("part.geo", f'SetFactory("OpenCASCADE");\n{solids}\n')
        subprocess.run(["gmsh", script, "-0", "-o", name], cwd=self.folder, check=True,
                       capture_output=True)
        return name

    def edited(self, name: str, pattern: str, replacement: str) -> str:
        content, edits = re.subn(pattern, replacement, (self.folder / name).read_text(), count=1)
        self.assertEqual(edits, 1)
        return self.write("edited.STP", content)

    def test_a_part_has_its_volume_in_millimetres(self) -> None:
        part = self.step("plate.step", PLATE)
        done = self.call("info", part, "--size", 2)
        self.assertEqual((done.returncode, done.stderr), (0, ""))
        metres = self.report("info", self.edited(part, r"\.MILLI\.", "$"), "--size", 2000)
        self.assertAlmostEqual(metres["measure"] / 1e9 / PLATE_VOLUME, 1, delta=2e-3)
        self.assertIn("converted to millimetres", metres["warnings"][0])

    def test_a_pin_is_bonded_to_its_bore(self) -> None:
        part = self.step("pinned.step", PLATE + "Cylinder(4) = {10, 5, 0, 0, 0, 4, 2};")
        info = self.report("info", part, "--size", 2)
        self.assertEqual(info["pieces"], 1)
        self.assertAlmostEqual(info["measure"], 800, places=4)
        self.assertAlmostEqual(info["boundary_measure"], 640, places=4)
        self.assertIn("Bonded the 2 solids", info["warnings"][0])

    def test_bad_files_get_their_cause(self) -> None:
        part = self.step("plate.step", PLATE)
        content = (self.folder / part).read_text()
        self.refuses("truncated", "info", self.write("half.step", content[:len(content) // 2]))
        self.refuses("no STEP file", "info", self.write("other.step", "solid a\nendsolid a\n"))
        self.refuses("absent.step: cannot read", "info", "absent.step")
        self.refuses("no solid.*only surfaces", "info",
                     self.step("sheet.step", "Rectangle(1) = {0, 0, 0, 1, 1};"))
        self.refuses(r"^polyspline: edited.STP: .*(damaged|no solid).*\n$", "info",
                     self.edited(part, r"CLOSED_SHELL\([^;]*", "CLOSED_SHELL('',(#99999))"))

    def test_a_build_without_the_reader_says_so(self) -> None:
        alone = shutil.copy(PROGRAM, self.folder)
        done = subprocess.run([alone, "info", "a.step"], text=True, capture_output=True)
        self.assertEqual(done.returncode, 2)
        self.assertIn("needs Open CASCADE", done.stderr)


if __name__ == "__main__":
    unittest.main()
