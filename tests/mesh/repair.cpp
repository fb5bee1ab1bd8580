#include <polyspline/mesh/repair.hpp>

#include "../support/mesh_properties.hpp"
#include "../support/random_meshes.hpp"

#include <doctest/doctest.h>

using namespace polyspline;

namespace {

template <int Dim> void check_repair(const Mesh<Dim>& ugly) {
  const Mesh<Dim> before = testing::with_groups(ugly);
  const Mesh<Dim> after = repair(before).mesh;
  testing::check_fills_unit_box(after);
  testing::check_same_groups(before, after);
  CHECK(std::equal(before.arrays().vertices.begin(), before.arrays().vertices.end(),
                   after.arrays().vertices.begin()));
  CHECK(repair(after).report.sentences().empty());

  detail::Jagged<Index> sources;
  const Mesh<Dim> plain = detail::split_large_faces(after, &sources);
  testing::check_fills_unit_box(plain);
  testing::check_same_groups(before, plain);
  CHECK(plain.cell_count() == after.cell_count());
  CHECK(sources.size() == plain.vertex_count() - after.vertex_count());
  std::size_t largest = 0;
  for (Index cell = 0; cell < plain.cell_count(); ++cell) {
    plain.for_each_facet(cell, [&](auto loop) { largest = std::max(largest, loop.size()); });
  }
  CHECK(largest <= 4);
}

/// One polyhedron, made of some of the unit cubes of a grid.
Mesh<3> polycube(const std::array<Index, 3>& size, const std::vector<Index>& cubes) {
  const Mesh<3> all = grid<3>(size, Point<3>(size[0], size[1], size[2]));
  Mesh<3> mesh;
  mesh.arrays().vertices = all.arrays().vertices;
  mesh.arrays().add_polyhedron(testing::surface_of(all, detail::make_topology(all), cubes));
  return mesh;
}

Mesh<3> prism_on(const detail::Polygon& outline) {
  Mesh<2> base;
  detail::Loop loop;
  for (const Point<2>& point : outline) {
    loop.push_back(base.arrays().add_vertex(point));
  }
  base.arrays().add_cell(Shape::polytope, loop);
  return testing::prisms_over(base, 1);
}

void check_is_split(const Mesh<3>& cell, double volume) {
  const auto [mesh, report] = repair(cell);
  CHECK(report.split_cells > 0);
  CHECK(measure(mesh) == doctest::Approx(volume).epsilon(1e-12));
  CHECK(boundary_measure(mesh) == doctest::Approx(boundary_measure(cell)).epsilon(1e-12));
  CHECK(testing::has_positive_weights(mesh));
}

} // namespace

TEST_CASE("repair leaves a good mesh alone") {
  const Mesh<3> good = testing::shaken_grid<3>(4, 0.1, 1);
  const auto [mesh, report] = repair(good);
  CHECK(report.sentences().empty());
  CHECK(mesh.arrays().cells.items == good.arrays().cells.items);
}

TEST_CASE("repair makes random meshes sound and keeps volume, boundary and groups") {
  for (int seed = 0; seed < 6; ++seed) {
    CAPTURE(seed);
    check_repair(testing::shaken_grid<2>(10, 0.49, seed));
    check_repair(testing::random_agglomeration<2>(10, 12, seed));
    check_repair(testing::random_polygons(8, seed));
    check_repair(testing::shaken_grid<3>(5, 0.42, seed));
    check_repair(testing::random_agglomeration<3>(5, 8, seed));
    check_repair(testing::random_agglomeration<3>(4, 8, seed, 0.2));
    check_repair(testing::prisms_over(testing::random_polygons(4, seed), 2, 0.05, seed));
  }
}

TEST_CASE("a hex with an inverted corner becomes a polyhedron") {
  Mesh<3> dented = grid<3>(1);
  dented.arrays().vertices[7] = {0.6, 0.6, 0.6};
  const auto [mesh, report] = repair(dented);
  CHECK(report.inverted_cells == 1);
  CHECK(mesh.shape(0) == Shape::polytope);
  CHECK(measure(mesh) == doctest::Approx(0.7));
}

TEST_CASE("an inverted triangle is merged into a neighbour") {
  Mesh<2> mesh;
  mesh.arrays().vertices = {{0, 0}, {1, 0}, {1, 1}, {0, 1}, {0.5, -0.1}};
  for (Index side = 0; side < 4; ++side) {
    mesh.arrays().add_cell(Shape::simplex, std::array{side, (side + 1) % 4, 4});
  }
  const auto repaired = repair(mesh);
  CHECK(repaired.report.merged_cells > 0);
  testing::check_fills_unit_box(repaired.mesh);
}

TEST_CASE("a lone cell without a kernel is split") {
  SUBCASE("a U of cubes") {
    check_is_split(polycube({3, 3, 1}, {0, 1, 2, 3, 5, 6, 8}), 7);
  }
  SUBCASE("a U with dented ends") {
    check_is_split(prism_on({{0, 0}, {3, 0}, {3, 3}, {2, 3}, {2, 1}, {1, 1}, {1, 3}, {0, 3}}), 7);
  }
  SUBCASE("a ring") {
    check_is_split(polycube({3, 3, 1}, {0, 1, 2, 3, 5, 6, 7, 8}), 8);
  }
  SUBCASE("a cup") {
    check_is_split(polycube({3, 3, 2}, {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 14, 15, 16, 17}),
                   17);
  }
  SUBCASE("two separate cubes") {
    check_is_split(polycube({3, 1, 1}, {0, 2}), 2);
  }
  SUBCASE("a cube with a cavity") {
    std::vector<Index> cubes(27);
    std::iota(cubes.begin(), cubes.end(), 0);
    std::erase(cubes, 13);
    check_is_split(polycube({3, 3, 3}, cubes), 26);
  }
  SUBCASE("a spiral") {
    detail::Polygon outline(80);
    for (int i = 0; i < 40; ++i) {
      const Point<2> ray(std::cos(0.3 * i), std::sin(0.3 * i));
      outline[i] = (1.5 + 0.05 * i) * ray;
      outline[79 - i] = (1 + 0.05 * i) * ray;
    }
    const Mesh<3> spiral = prism_on(outline);
    check_is_split(spiral, measure(spiral));
  }
}

TEST_CASE("an inverted curved cell is flattened in its neighbours too") {
  Mesh<2> mesh = grid<2>({2, 1}, {1, 1});
  std::array nets{detail::net(mesh, 0), detail::net(mesh, 1)};
  nets[0][5] = nets[1][3] = Point<2>(1.8, 0.5);
  mesh.arrays().curve(0, nets[0]);
  mesh.arrays().curve(1, nets[1]);
  const Mesh<2> repaired = repair(mesh).mesh;
  testing::check_fills_unit_box(repaired);
  CHECK(detail::cell_measure(repaired, 1) > 0);
  CHECK(repaired.warnings().size() == 1);
}

TEST_CASE("a mesh that passes through itself is refused, and the cells are named") {
  Mesh<3> mesh = grid<3>({3, 1, 1}, {3, 1, 1});
  for (Point<3>& point : mesh.arrays().vertices) {
    point[0] = point[0] == 3 ? -1 : point[0];
  }
  CHECK_THROWS_WITH_AS(repair(mesh), doctest::Contains("cell 2,"), InputError);
}

TEST_CASE("cells of different materials are never merged") {
  Mesh<2> mesh = grid<2>(3);
  std::swap(mesh.arrays().vertices[5], mesh.arrays().vertices[6]);
  std::swap(mesh.arrays().vertices[9], mesh.arrays().vertices[10]);
  testing::check_fills_unit_box(repair(mesh).mesh);
  mesh.arrays().groups.push_back({"steel", {}, 2, {}});
  mesh.arrays().groups[0].members.push_back({4});
  CHECK_THROWS_AS(repair(mesh), InputError);
}

TEST_CASE("a plane face with vertices in a row is split without new vertices or flat corners") {
  const Mesh<3> box = prism_on({{0, 0}, {0.3, 0}, {0.6, 0}, {1, 0}, {1, 0.5}, {1, 1}, {0, 1}});
  const Mesh<3> mesh = detail::split_large_faces(box);
  CHECK(mesh.vertex_count() == box.vertex_count());
  testing::check_fills_unit_box(mesh);
  mesh.for_each_facet(0, [&](std::span<const Index> loop) {
    CHECK(detail::FaceShape(mesh.arrays().vertices.data(), loop).convexity() > 0.2);
  });
}
