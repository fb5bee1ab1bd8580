#include <polyspline/mesher/fill.hpp>

#include "../support/surfaces.hpp"

#include <doctest/doctest.h>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// Fills a surface, and checks that the mesh is conforming, sound and of the given volume.
template <int Dim>
Mesh<Dim> checked_fill(const Surface<Dim>& surface, double size, double volume,
                       double tolerance = 2.001e-3) {
  Mesh<Dim> mesh = fill(surface, {.size = size});
  CHECK_NOTHROW(detail::make_topology(mesh));
  CHECK(repair(mesh).report.sentences().empty());
  CHECK(std::abs(measure(mesh) / volume - 1) < tolerance);
  return mesh;
}

template <int Dim> void check_random_shape(const SizedSurface<Dim>& shape) {
  const Mesh<Dim> mesh = checked_fill(shape.surface, shape.size, enclosed(shape.surface));
  CHECK(mesh.warnings().empty());
  // A crack or a face without its partner would add to the boundary.
  CHECK(boundary_measure(mesh) < 1.03 * detail::SurfaceMeasures<Dim>(shape.surface).area);
}

template <int Dim> Index tensor_cells(const Mesh<Dim>& mesh) {
  const auto& shapes = mesh.arrays().shapes;
  return static_cast<Index>(std::count(shapes.begin(), shapes.end(), Shape::tensor));
}

Surface<3> tilted(const Surface<3>& surface) {
  Tensor<3> turn;
  turn << 2, -3, 6, 6, -2, -3, 3, 6, 2;
  return moved_surface(surface, [&](const Point<3>& p) -> Point<3> { return turn * p / 7; });
}

template <int Dim>
std::string refusal_to_fill(const Surface<Dim>& surface, MesherOptions options = {}) {
  try {
    fill(surface, options);
  } catch (const InputError& error) {
    return error.what();
  }
  return "";
}

bool mentions(const std::string& message, const char* words) {
  return message.find(words) != std::string::npos;
}

} // namespace

TEST_CASE("random solids in any pose give sound meshes of their volume") {
  for (unsigned seed = 0; seed < 64; ++seed) {
    CAPTURE(seed);
    // Hollow balls and lumps take longest, so one round of poses has to do for them.
    if (seed % RandomShapes::kinds < 6 || seed < 24) {
      check_random_shape(RandomShapes(seed).solid());
    }
  }
}

TEST_CASE("random outlines in any pose give sound meshes of their area") {
  for (unsigned seed = 0; seed < 192; ++seed) {
    CAPTURE(seed);
    check_random_shape(RandomShapes(seed).flat());
  }
}

TEST_CASE("the grid follows flat faces, so an angle along the axes is all hexes") {
  const auto angle = prism_surface({{.37, .37}, {.37, 2}, {0, 2}, {0, 0}, {2, 0}, {2, .37}}, 0.83);
  const Mesh<3> mesh = checked_fill(angle, 0.2, 0.83 * 0.37 * 3.63, 1e-9);
  CHECK(tensor_cells(mesh) == mesh.cell_count());
}

TEST_CASE("sharp edges and corners are kept") {
  const Mesh<3> mesh = checked_fill(tilted(box_surface(1, 1, 1)), 0.13, 1, 1e-9);
  CHECK(boundary_measure(mesh) == doctest::Approx(6).epsilon(1e-9));
}

TEST_CASE("walls and gaps a hundred times thinner than a cell are kept") {
  const Surface<3> wall = box_surface(1, 1, 0.002);
  const Mesh<3> mesh =
      checked_fill(tilted(joined_surfaces(wall, wall, {0, 0, 0.004})), 0.2, 0.004, 1e-6);
  CHECK(boundary_measure(mesh) == doctest::Approx(4.016).epsilon(1e-6));
}

TEST_CASE("a body smaller than one cell is kept") {
  checked_fill(tilted(box_surface(1, 2, 3)), 1000, 6, 1e-9);
  const auto crumb = joined_surfaces(box_surface(1, 1, 1), box_surface(.1, .1, .1), {2, 0, 0});
  checked_fill(tilted(crumb), 0.4, 1.001, 1e-9);
}

TEST_CASE("a finer triangulation does not multiply the vertices") {
  const auto vertices = [](int n) {
    const Surface<3> ball = sphere_surface(1, n);
    return checked_fill(ball, 0.25, enclosed(ball)).vertex_count();
  };
  CHECK(vertices(120) < 1.2 * vertices(20));
}

TEST_CASE("flat faces stay flat beside curved ones") {
  const Surface<3> tube = revolved_surface({{0.3, 0}, {1, 0}, {1, 0.5}, {0.3, 0.5}}, 100);
  const Box<3> box = bounding_box(checked_fill(tube, 0.2, enclosed(tube)));
  CHECK(std::abs(box.min[2]) < 1e-10);
  CHECK(std::abs(box.max[2] - 0.5) < 1e-10);
}

TEST_CASE("groups keep their area, also where they overlap or share a plane") {
  Surface<3> box = box_surface(1, 2, 3);
  box.groups = {{"half", 7, {0}}, {"side", {}, {0, 1}}, {"none", {}, {}}};
  for (const Surface<3>& surface : {box, tilted(box)}) {
    const Mesh<3> mesh = checked_fill(surface, 0.4, 6, 1e-9);
    const auto topology = detail::make_topology(mesh);
    REQUIRE(mesh.groups().size() == 2);
    CHECK(mesh.groups()[0].number == 7);
    for (const Group& group : mesh.groups()) {
      double area = 0;
      for (Index member = 0; member < group.members.size(); ++member) {
        CHECK(topology.is_boundary(topology.find(group.members[member]) - topology.first[2]));
        area += detail::loop_measure(mesh, group.members[member]);
      }
      CHECK(area == doctest::Approx(group.name == "half" ? 1.5 : 3).epsilon(1e-6));
    }
  }
}

TEST_CASE("loose, repeated and wrongly turned triangles are mended") {
  const Surface<3> box = tilted(box_surface(1, 1, 1));
  RandomShapes random(1);
  Surface<3> soup;
  for (Index facet = 0; facet <= 12; ++facet) {
    for (const Index vertex : box.facets[facet % 12]) {
      soup.vertices.emplace_back(box.vertices[vertex] +
                                 Point<3>::Constant(random.between(0, 1e-7)));
    }
    soup.facets.push_back({3 * facet + facet % 2, 3 * facet + 1 - facet % 2, 3 * facet + 2});
  }
  checked_fill(soup, 0.3, 1, 1e-6);
}

TEST_CASE("shells within shells are cavities and islands by turns, however they face") {
  const auto hollow = joined_surfaces(box_surface(5, 5, 5), box_surface(3, 3, 3), {1, 1, 1});
  checked_fill(joined_surfaces(hollow, box_surface(1, 1, 1), {2, 2, 2}), 0.7, 125 - 27 + 1, 1e-9);
}

TEST_CASE("bodies that touch or overlap are united") {
  const Surface<3> cube = box_surface(1, 1, 1);
  const Mesh<3> stacked = checked_fill(joined_surfaces(cube, cube, {0.5, 0, 1}), 0.3, 2, 1e-9);
  CHECK(boundary_measure(stacked) == doctest::Approx(11));
  CHECK(stacked.warnings().empty());
  checked_fill(joined_surfaces(cube, cube, {1, 1, 0}), 0.3, 2, 1e-9);

  const Surface<3> crossed = tilted(joined_surfaces(cube, cube, {0.5, 0.5, 0.5}));
  const Mesh<3> united = checked_fill(crossed, 0.3, 1.875, 1e-6);
  REQUIRE(united.warnings().size() == 1);
  CHECK(mentions(united.warnings()[0], "passes through itself near ("));
}

// Rounding to the lattice of the exact arithmetic parts two tilted faces by a hair. The slivers in
// that gap are filled where probes find a body on both sides, which can miss one, so a crack
// smaller than a cell's face may remain. It adds twice its area to the boundary: 2.5% of the
// contact of 0.375 has been seen, and the tolerance below is 5% of it.
TEST_CASE("bodies that touch at a tilt are joined over at least 95% of their contact") {
  const Surface<3> cube = box_surface(1, 1, 1);
  for (const double gap : {0.0, 1e-7, -1e-7}) {
    CAPTURE(gap);
    const Surface<3> stack = tilted(joined_surfaces(cube, cube, {0.5, 0.25, 1 + gap}));
    CHECK(boundary_measure(checked_fill(stack, 0.3, 2, 1e-4)) ==
          doctest::Approx(11.25).epsilon(3e-3));
  }
}

TEST_CASE("the default size gives some thousands of cells") {
  const Surface<3> box = box_surface(10, 20, 40);
  CHECK(default_size(box) == doctest::Approx(1));
  CHECK(fill(box).cell_count() == 8000);
}

TEST_CASE("what encloses no body is refused with a place") {
  Surface<3> open = box_surface(1, 1, 1);
  open.facets.pop_back();
  CHECK(mentions(refusal_to_fill(open), "not closed: it has 3 open edges, one from ("));
  Surface<2> arc = outline({{0, 0}, {1, 0}, {1, 1}});
  arc.facets.pop_back();
  CHECK(mentions(refusal_to_fill(arc), "2 loose ends, one at (0, 0)"));
  CHECK(mentions(refusal_to_fill(outline({{0, 0}, {3, 2}, {3, -1}, {0, 1}})), "inside out"));
  CHECK(mentions(refusal_to_fill(box_surface(1, 1, 0)), "encloses nothing"));
  CHECK(mentions(refusal_to_fill(box_surface(0, 0, 0)), "encloses nothing"));
  CHECK(mentions(refusal_to_fill(Surface<3>{}), "empty"));
}

TEST_CASE("bad numbers are refused") {
  const Surface<3> cube = box_surface(1, 1, 1);
  CHECK(mentions(refusal_to_fill(cube, {.size = 1e-6}), "GiB"));
  CHECK(mentions(refusal_to_fill(cube, {.size = -1}), "positive size"));
  CHECK(mentions(refusal_to_fill(cube, {.size = std::nan("")}), "positive size"));
  CHECK(mentions(refusal_to_fill(cube, {.tolerance = 0}), "tolerance"));
  CHECK(mentions(refusal_to_fill(box_surface(1, 1, std::nan(""))), "finite"));
  Surface<3> wrong = cube;
  wrong.groups = {{"top", {}, {12}}};
  CHECK(mentions(refusal_to_fill(wrong), "names facet 12"));
  wrong.facets[3][1] = 8;
  CHECK(mentions(refusal_to_fill(wrong), "facet 3 names vertex 8"));
}

TEST_CASE("the border between a flat face and a fillet stays where it is") {
  std::vector<Point<2>> corners{{0, 0}, {8, 0}};
  for (int step = 0; step <= 12; ++step) {
    const double angle = step * std::acos(0.0) / 12;
    corners.emplace_back(6 + 2 * std::cos(angle), 6 + 2 * std::sin(angle));
  }
  corners.emplace_back(0, 8);
  Surface<3> block = prism_surface(corners, 5);
  block.groups = {{"top", {}, {}}};
  for (Index facet = 0; facet < detail::count(block.facets); ++facet) {
    if (detail::corners_of(block, facet).centre()[1] > 8 - 1e-9) {
      block.groups[0].facets.push_back(facet);
    }
  }
  const Mesh<3> mesh = checked_fill(block, 1.1, enclosed(block));
  double area = 0;
  for (Index member = 0; member < mesh.groups()[0].size(); ++member) {
    area += detail::loop_measure(mesh, mesh.groups()[0].member(member));
  }
  CHECK(area == doctest::Approx(30).epsilon(1e-3));
}
