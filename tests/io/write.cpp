#include "files.hpp"

#include <polyspline/io/write.hpp>
#include <polyspline/mesh/builder.hpp>

#include <cstdlib>
#include <sstream>

#ifndef POLYSPLINE_TEST_PYTHON
#define POLYSPLINE_TEST_PYTHON "/usr/bin/python3"
#endif

namespace file_tests {

/// A cube with a pyramid on it, a prism beside it and a tetrahedron on that, and overlapping groups
/// of all dimensions. The volume is 2, and 2.5 with the polyhedron.
inline ps::Mesh<3> house(bool with_polyhedron) {
  ps::MeshBuilder<3> builder;
  for (const ps::Point<3>& point : std::initializer_list<ps::Point<3>>{{0, 0, 0},
                                                                       {1, 0, 0},
                                                                       {1, 1, 0},
                                                                       {0, 1, 0},
                                                                       {0, 0, 1},
                                                                       {1, 0, 1},
                                                                       {1, 1, 1},
                                                                       {0, 1, 1},
                                                                       {0.5, 0.5, 2},
                                                                       {2, 0, 0},
                                                                       {2, 1, 0},
                                                                       {1, -1, 0},
                                                                       {0.5, 0.5, -0.5},
                                                                       {-0.5, 0.5, 0.5}}) {
    builder.add_vertex(point);
  }
  builder.add_cell({0, 1, 2, 3, 4, 5, 6, 7});
  builder.add_cell({4, 5, 6, 7, 8});
  builder.add_cell({1, 9, 5, 2, 10, 6});
  builder.add_cell({1, 9, 5, 11});
  if (with_polyhedron) { // Two pyramids on one triangle.
    for (const ps::Point<3>& point : std::initializer_list<ps::Point<3>>{
             {5, 0, 0}, {6, 0, 0}, {5, 1, 0}, {5.25, 0.25, 2}, {5.25, 0.25, -1}}) {
      builder.add_vertex(point);
    }
    builder.add_polyhedron(
        {{14, 15, 17}, {15, 16, 17}, {16, 14, 17}, {14, 15, 18}, {15, 16, 18}, {16, 14, 18}});
  }
  builder.add_cell_group("<Träger> & 100%", {0, 1});
  builder.add_cell_group("roof", {1});
  builder.add_group("floor", {{0, 1, 2, 3}, {1, 9, 10, 2}, {1, 9, 11}});
  builder.add_group("porch", {{1, 9, 11}});
  builder.add_group("ridge", {{4, 8}, {8, 6}});
  builder.add_group("pins", {{8}, {0}});
  return builder.build();
}

/// The unit square or cube, with the side y = 1 raised to a parabola: its measure is 1 + 1/6.
template <int Dim> ps::Mesh<Dim> vault() {
  ps::MeshBuilder<Dim> builder;
  std::vector<ps::Index> nodes;
  for (const int position : ps::detail::node_in_net<Dim>) {
    ps::Point<Dim> point;
    for (int axis = 0; axis < Dim; ++axis) {
      point[axis] = ps::detail::digit(position, 3, axis) / 2.0;
    }
    point[1] *= 1 + point[0] * (1 - point[0]);
    nodes.push_back(builder.add_vertex(point));
  }
  builder.add_curved_cell(nodes);
  return builder.build();
}

/// A quad of area 2, one of whose corners has a name of 200 bytes.
inline ps::Mesh<2> plate() {
  ps::MeshBuilder<2> builder;
  builder.add_cell({builder.add_vertex({0, 0}), builder.add_vertex({2, 0}),
                    builder.add_vertex({2, 1}), builder.add_vertex({0, 1})});
  builder.add_group(replaced(std::string(100, 'x'), "x", "ж"), {{2}});
  return builder.build();
}

TEST_CASE("cells, groups and curves survive every format that can hold them") {
  const Folder folder;
  for (const std::string& extension : writable_extensions()) {
    CAPTURE(extension);
    const bool general = extension[1] == 'v';
    const auto path = folder.path / ("copy" + extension);
    const ps::Mesh<3> mesh = house(general);
    const std::vector<std::string> losses = ps::write(path, mesh);
    const AnyMesh copy = ps::read_any_mesh(path);
    CHECK(summary_of(copy).measure == doctest::Approx(general ? 2.5 : 2));
    CHECK(summary_of(copy).cells == mesh.cell_count());
    CHECK(losses.size() == (extension == ".mesh" ? 2 : 0));
    CHECK(groups_of(copy) ==
          (extension == ".mesh" ? "0/3/2 1/3/1 2/3/1 3/2/3 4/2/1 5/1/2 6/0/2 " : groups_of(mesh)));
    ps::write(path, vault<2>());
    CHECK(ps::measure(ps::read_mesh<2>(path)) == doctest::Approx(7.0 / 6));
    ps::write(path, vault<3>());
    CHECK(ps::measure(ps::read_mesh<3>(path)) == doctest::Approx(7.0 / 6));
  }
}

TEST_CASE("HYBRID keeps polyhedra, and says what it loses") {
  const Folder folder;
  CHECK(ps::write(folder.path / "a.HYBRID", house(true)).size() == 1);
  const ps::MeshSummary copy = summary_of(ps::read_any_mesh(folder.path / "a.HYBRID"));
  CHECK(copy.measure == doctest::Approx(2.5));
  CHECK(copy.tensor_cells == 1);
  CHECK(copy.simplex_cells == 1);
  CHECK(ps::write(folder.path / "b.hybrid", vault<3>()).at(0).find("curved") != std::string::npos);
}

TEST_CASE("a write that fails names a format that would do, and leaves the old file alone") {
  const Folder folder;
  for (const char* name : {"kept.msh", "kept.mesh", "kept.step"}) {
    const auto path = folder.save(name, "an earlier result");
    CHECK_THROWS_WITH_AS(ps::write(path, house(true)), doctest::Contains(".vtu"), ps::InputError);
    CHECK(contents(path) == "an earlier result");
  }
  CHECK_THROWS_AS(ps::write(folder.path / "flat.hybrid", vault<2>()), ps::InputError);
  CHECK_THROWS_AS(ps::write(folder.path / "absent" / "a.vtu", vault<2>()), ps::InputError);
  CHECK(std::distance(std::filesystem::directory_iterator(folder.path), {}) == 3);
}

#if defined(POLYSPLINE_HAS_PUGIXML) && defined(POLYSPLINE_HAS_ZLIB) &&                             \
    defined(POLYSPLINE_HAS_LZMA) && defined(POLYSPLINE_HAS_LZ4)
TEST_CASE("Gmsh, meshio and VTK read our files, and we read theirs") {
  const Folder folder;
  for (const std::string& extension : writable_extensions()) {
    ps::write(folder.path / ("house" + extension), house(false));
    ps::write(folder.path / ("vault" + extension), vault<3>());
    ps::write(folder.path / ("plate" + extension), plate());
  }
  ps::write(folder.path / "polyhedra.vtu", house(true));
  ps::write(folder.path / "polyhedra.vtk", house(true));
  const auto script = std::filesystem::path(__FILE__).parent_path() / "other_programs.py";
  INFO("needs the packages gmsh, python3-meshio and python3-vtk9");
  REQUIRE(std::system(
              ps::detail::text(POLYSPLINE_TEST_PYTHON, ' ', script, ' ', folder.path).c_str()) ==
          0);

  std::istringstream list(contents(folder.path / "expected.txt"));
  std::string name;
  ps::Index cells = 0;
  double measure = 0;
  int files = 0;
  for (std::string groups; list >> name >> cells >> measure && std::getline(list, groups);
       ++files) {
    CAPTURE(name);
    const AnyMesh mesh = ps::read_any_mesh(folder.path / name);
    const ps::MeshSummary summary = summary_of(mesh);
    CHECK((cells == 0 || summary.cells == cells));
    CHECK(summary.measure == doctest::Approx(measure).epsilon(1e-6));
    CHECK(summary.defects.empty());
    std::istringstream wanted(groups);
    for (std::string group; wanted >> group;) {
      INFO(group, " among ", groups_of(mesh));
      CHECK(groups_of(mesh).find(group + ' ') != std::string::npos);
    }
  }
  CHECK(files > 50);
}
#endif

} // namespace file_tests
