#include "files.hpp"

#include <polyspline/io/write.hpp>

#include <cstdlib>
#include <set>

namespace file_tests {

using ps::detail::CellType;
using ps::detail::RawMesh;

/// The largest distance of a node from the mean of the corners that it should be the middle of.
inline double largest_bulge(const RawMesh& raw) {
  double largest = 0;
  for (ps::Index cell = 0; cell < raw.cells.size(); ++cell) {
    const auto nodes = raw.cells[cell];
    for (int node = 0; is_quadratic(raw.types[cell]) && node < ps::detail::count(nodes); ++node) {
      const auto corners = corners_of_node(raw.types[cell], node);
      ps::Point<3> mean = ps::Point<3>::Zero();
      for (const int corner : corners) {
        mean += raw.points[nodes[corner]] / static_cast<double>(corners.size());
      }
      largest = std::max(largest, (raw.points[nodes[node]] - mean).norm());
    }
  }
  return largest;
}

inline std::set<CellType> types_in(const RawMesh& raw) {
  return {raw.types.begin(), raw.types.end()};
}

TEST_CASE("the second-order nodes of every kind of cell are where Gmsh puts them") {
  const Folder folder;
  // Hexes and prisms, and on them tetrahedra and pyramids, all with straight edges.
  const std::string geometry = R"(
Point(1) = {0, 0, 0}; a[] = Extrude {1, 0, 0} { Point{1}; Layers{1}; };
q[] = Extrude {0, 1, 0} { Curve{a[1]}; Layers{1}; Recombine; };
t[] = Extrude {0, -1, 0} { Curve{a[1]}; Layers{1}; };
Extrude {0, 0, -1} { Surface{q[1], t[1]}; Layers{1}; Recombine; }
Extrude {0, 0, 1} { Surface{q[1]}; }
Mesh.CharacteristicLengthMin = 1; Mesh.ElementOrder = 2; Mesh 3;
)";
  for (const int incomplete : {0, 1}) {
    const auto script = folder.save(
        "all.geo",
        ps::detail::text(
            "Mesh.SecondOrderIncomplete = ", incomplete, ';', geometry,
            R"(Save "4.msh"; Mesh.MshFileVersion = 2.2; Save "2.msh"; Save "a.inp"; Save "a.mesh"; Save "a.vtk";)",
            '\n'));
    REQUIRE(std::system(ps::detail::text("gmsh -v 1 -parse_and_exit ", script).c_str()) == 0);
    for (const char* name : {"a.inp", "a.mesh", "a.vtk"}) { // Gmsh leaves some kinds out of these.
      CAPTURE(name);
      const RawMesh raw = ps::detail::read_raw(folder.path / name);
      CHECK(types_in(raw).contains(CellType::quadratic_tetrahedron));
      CHECK(largest_bulge(raw) < 1e-9);
    }
    for (const char* name : {"4.msh", "2.msh"}) {
      const RawMesh raw = ps::detail::read_raw(folder.path / name);
      CHECK(types_in(raw).size() == 1 + ps::detail::quadratic_types.size());
      CHECK(largest_bulge(raw) < 1e-9);
      CHECK(raw.straightened[3] == 0);
      CHECK(summary_of(ps::detail::to_mesh(raw)).measure == doctest::Approx(3));
      for (const std::string& extension : writable_extensions()) {
        CAPTURE(extension);
        ps::detail::write_raw(folder.path / ("copy" + extension), raw);
        const RawMesh copy = ps::detail::read_raw(folder.path / ("copy" + extension));
        CHECK(types_in(copy).size() >= ps::detail::quadratic_types.size());
        CHECK(largest_bulge(copy) < 1e-9);
        CHECK(copy.groups.empty());
      }
    }
  }
}

TEST_CASE("curved edges outside any group survive every format, and make no group") {
  RawMesh raw;
  raw.points = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0.5, -0.25, 0}};
  raw.add_cell(CellType::polygon, std::array{0, 1, 2});
  raw.add_cell(CellType::quadratic_line, std::array{0, 1, 3});
  raw.groups.push_back({"5", 5, {raw.add_cell(CellType::line, std::array{1, 2})}});
  const Folder folder;
  for (const std::string& extension : writable_extensions()) {
    CAPTURE(extension);
    ps::detail::write_raw(folder.path / ("edge" + extension), raw);
    const RawMesh copy = ps::detail::read_raw(folder.path / ("edge" + extension));
    CHECK(largest_bulge(copy) == doctest::Approx(0.25));
    REQUIRE(copy.groups.size() == 1);
    CHECK(copy.groups[0].cells.size() == 1);
  }
}

TEST_CASE("cells that are only partly of second order, and Abaqus's lines, get our order") {
  const RawMesh vtk = ps::detail::parse_raw(
      "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 7 float\n"
      "0 0 0 2 0 0 2 2 0 0 2 0 1 0 0 1 2 0 1 1 0\nCELLS 1 7\n6 0 1 2 3 4 5\nCELL_TYPES 1\n30\n",
      "a.vtk");
  CHECK(vtk.types[0] == CellType::quadratic_quad);
  CHECK(largest_bulge(vtk) == 0);
  const RawMesh beam =
      ps::detail::parse_raw("*NODE\n1, 0\n2, 1\n3, 2\n*ELEMENT, TYPE=B32\n1, 1, 2, 3\n", "a.inp");
  CHECK(beam.types[0] == CellType::quadratic_line);
  CHECK(largest_bulge(beam) == 0);
}

} // namespace file_tests
