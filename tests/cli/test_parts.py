"""Black-box tests on parts: STEP files, which Gmsh makes, faces, and the page."""

import html
import math
import re
import shutil
import subprocess
import unittest

from test_program import HOUSE, PROGRAM, STEEL, Case, cube_surface

# A plate with a bore of radius 2.
PLATE = """Box(1) = {0, 0, 0, 20, 10, 4}; Cylinder(2) = {10, 5, -1, 0, 0, 6, 2};
BooleanDifference(3) = {Volume{1}; Delete;}{Volume{2}; Delete;};"""
PLATE_VOLUME = 800 - 16 * math.pi


# Clicks in the middle of the picture, and reports the colour there.
CLICK = """<script>
const box = element("view").getBoundingClientRect();
const middle = { clientX: box.width / 2 + 2, clientY: box.height / 2 + 2 };
const pixel = new Uint8Array(4);
gl.readPixels(middle.clientX, middle.clientY, 1, 1, gl.RGBA, gl.UNSIGNED_BYTE, pixel);
element("view").dispatchEvent(new MouseEvent("click", middle));
document.title = `${element("picked").textContent}; colour ${pixel}`;
</script></body>"""


class Part(Case):
    def step(self, name: str, solids: str, *options: str) -> str:
        script = self.write("part.geo", f'SetFactory("OpenCASCADE");\n{solids}\n')
        subprocess.run(["gmsh", script, *(options or ["-0"]), "-o", name], cwd=self.folder,
                       check=True, capture_output=True)
        return name

    def area(self, part: str, face: str, *options: object) -> float:
        """A unit flux through it, which leaves by the one support."""
        report = self.report("solve", part, "--neumann", face, 1, "--dirichlet", "xmin", 0,
                             *options)
        return -float(report["supports"][0]["reaction"][0])


class Faces(Part):
    def test_a_bore_is_one_face_in_every_format(self) -> None:
        fine = PLATE + "Mesh.MeshSizeFromCurvature = 24;"
        parts = [(self.step("plate.stl", fine, "-2"), "--size", 2),
                 (self.step("plate.msh", fine, "-3"),)]
        if PROGRAM.with_name("polyspline-step").exists():
            parts.append((self.step("plate.step", PLATE), "--size", 2))
        for part, *options in parts:
            with self.subTest(part=part):
                faces = self.report("info", part, *options)["faces"]
                self.assertEqual([face["number"] for face in faces], list(range(1, 8)))
                bore, = (face for face in faces if abs(face["measure"] - 16 * math.pi) < 0.5)
                self.assertAlmostEqual(math.dist(bore["point"][:2], (10, 5)), 2, delta=0.05)
                for face in ("face:11,5,2", f"FACE:{bore['number']}"):
                    self.assertAlmostEqual(self.area(str(part), face, *options) / (16 * math.pi), 1,
                                           delta=0.02)

    def test_sides_of_a_plane_body_follow_its_new_coordinates(self) -> None:
        house = self.write("house.obj", HOUSE)
        self.assertAlmostEqual(self.area(house, "face:1.9,1.5"), 2)
        self.assertAlmostEqual(self.area(house, "face:0.9,0.5", "--normalize"), 1)
        faces = self.report("info", house, "--normalize")["faces"]
        self.assertEqual([round(face["measure"], 9) for face in faces], [1] * 4)

    def test_an_unclear_face_is_refused(self) -> None:
        for naming, face in (("faces 1 to 6", "face:7"), ("equally near", "face:1,1,0.5"),
                             ("face:X,Y,Z", "face:1,1"), ("no face is near", "face:0,0,1e3")):
            self.refuses(naming, "solve", "cube:2", "--dirichlet", face, 0)


class Page(Case):
    def test_names_stay_text_and_nothing_is_fetched(self) -> None:
        group = "g <!--</script><img/src=x>\n"
        part = self.write("cube.obj", cube_surface().replace("f ", group + "f ", 1))
        self.output("info", part, "--size", 0.5, "-o", "part.html")
        page = (self.folder / "part.html").read_text()
        self.assertIn("img/src=x", page)
        self.assertNotRegex(page, r"<!--|<img|\bhref=|https?:")
        self.assertEqual(page.count("</script>"), 2)

    def test_a_plane_body_has_a_page(self) -> None:
        self.output("solve", self.write("house.obj", HOUSE), *STEEL, "--dirichlet", "xmin", 0,
                    "--neumann", "xmax", "0, 1", "-o", "house.HTML")
        self.assertIn("neumann xmax", (self.folder / "house.HTML").read_text())
        self.refuses(r"\.html", "info", "house.obj", "-o", "house.vtu")

    @unittest.skipUnless(shutil.which("chromium"), "no browser")
    def test_a_click_gives_the_face_and_the_value_there(self) -> None:
        self.output("solve", "cube:2", "--exact", "x + 2*y + 4*z", "-o", "cube.html")
        page = self.folder / "cube.html"
        page.write_text(page.read_text().replace("</body>", CLICK))
        document = subprocess.run(
            ["chromium", "--headless", "--no-sandbox", "--enable-unsafe-swiftshader",
             "--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND",
             f"--user-data-dir={self.folder / 'profile'}", "--dump-dom", page.as_uri()],
            text=True, capture_output=True, timeout=300).stdout
        found = re.search(r"<title>face:(\d), area 1\nat (.*)\nsolution (.*); colour (.*)</title>",
                          html.unescape(document))
        assert found, document[:1000]
        x, y, z = map(float, found[2].split(","))
        self.assertAlmostEqual(float(found[3]), x + 2 * y + 4 * z, delta=2e-3)
        self.assertEqual(y, 0)
        self.assertEqual(self.report("info", "cube:2")["faces"][int(found[1]) - 1]["point"][1], 0)
        self.assertNotEqual(found[4], "255,255,255,255")


@unittest.skipUnless(PROGRAM.with_name("polyspline-step").exists(), "no Open CASCADE")
class Step(Part):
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


class Sides(Case):
    def test_a_small_flat_foot_keeps_its_area_on_coarse_cells(self) -> None:
        sides, radii = 48, [0.12 + 0.04 * k for k in range(23)]
        rings = [(r, 0.6 * (r * r - 0.12**2)) for r in radii] + [(1, 1.2)]
        angles = [2 * math.pi * k / sides for k in range(sides)]
        lines = [f"v {r * math.cos(t)} {r * math.sin(t)} {z}" for r, z in rings for t in angles]
        for first in range(1, sides * (len(rings) - 1), sides):
            for k in range(sides):
                a, b = first + k, first + (k + 1) % sides
                lines += [f"f {a} {b} {b + sides}", f"f {a} {b + sides} {a + sides}"]
        top = sides * (len(rings) - 1) + 1
        for k in range(1, sides - 1):
            lines += [f"f 1 {k + 2} {k + 1}", f"f {top} {top + k} {top + k + 1}"]
        report = self.report("solve", self.write("bowl.obj", "\n".join(lines) + "\n"),
                             "--size", 0.2, "--dirichlet", "zmax", 0, "--neumann", "zmin", 1)
        self.assertAlmostEqual(report["loads"][0]["measure"] / (math.pi * 0.12**2), 1, delta=0.025)


if __name__ == "__main__":
    unittest.main()
