#include <polyspline/mesh/refine.hpp>

#include "../support/mesh_properties.hpp"
#include "../support/random_meshes.hpp"

#include <doctest/doctest.h>

#include <set>

using namespace polyspline;

namespace {

template <int Dim> void check_refinement(const Mesh<Dim>& ugly, Split split, int levels) {
  const Mesh<Dim> input = testing::with_groups(ugly);
  Mesh<Dim> coarse = input;
  for (int level = 0; level < levels; ++level) {
    Refined<Dim> fine = refine(coarse, split);
    testing::check_fills_unit_box(fine.mesh);
    testing::check_same_groups(input, fine.mesh);
    REQUIRE(detail::count(fine.parent) == fine.mesh.cell_count());
    CHECK(std::is_sorted(fine.parent.begin(), fine.parent.end()));
    CHECK(fine.parent.back() < coarse.cell_count());
    REQUIRE(fine.sources.size() == fine.mesh.vertex_count());
    CHECK(*std::max_element(fine.sources.items.begin(), fine.sources.items.end()) <
          coarse.vertex_count());
    coarse = std::move(fine.mesh);
  }
}

template <int Dim> Index tensor_cells_of(const Mesh<Dim>& mesh) {
  const auto& shapes = mesh.arrays().shapes;
  return static_cast<Index>(std::count(shapes.begin(), shapes.end(), Shape::tensor));
}

template <int Dim> double largest_diameter(const Mesh<Dim>& mesh) {
  double largest = 0;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    for (const Index a : mesh.cell(cell)) {
      for (const Index b : mesh.cell(cell)) {
        largest = std::max(largest, (mesh.vertex(a) - mesh.vertex(b)).norm());
      }
    }
  }
  return largest;
}

/// The coordinates of the children of some cells, which do not depend on any numbering.
std::multiset<std::vector<double>> children_below(const Refined<3>& fine, Index parents) {
  std::multiset<std::vector<double>> found;
  for (Index cell = 0; cell < fine.mesh.cell_count() && fine.parent[cell] < parents; ++cell) {
    std::vector<double> coordinates;
    fine.mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
      for (const Index vertex : loop) {
        const Point<3>& point = fine.mesh.vertex(vertex);
        coordinates.insert(coordinates.end(), point.begin(), point.end());
      }
    });
    found.insert(coordinates);
  }
  return found;
}

} // namespace

TEST_CASE("refined random meshes are conforming and sound, and keep volume and groups") {
  for (const Split split : {Split::automatic, Split::polar, Split::corner}) {
    for (int seed = 0; seed < 3; ++seed) {
      CAPTURE(split);
      CAPTURE(seed);
      const int levels = seed == 0 ? 2 : 1;
      check_refinement(testing::shaken_grid<2>(8, 0.49, seed), split, 3);
      check_refinement(testing::random_agglomeration<2>(8, 10, seed), split, 3);
      check_refinement(testing::random_polygons(6, seed), split, 3);
      check_refinement(testing::shaken_grid<3>(4, 0.42, seed), split, levels);
      check_refinement(testing::random_agglomeration<3>(3, 6, seed), split, levels);
      check_refinement(testing::random_agglomeration<3>(3, 6, seed, 0.2), split, levels);
      check_refinement(testing::prisms_over(testing::random_polygons(3, seed), 2, 0.1, seed), split,
                       levels);
    }
  }
}

TEST_CASE("a vertex of a refined grid is the mean of its sources, and no cell stores a net") {
  const Mesh<3> coarse = testing::shaken_grid<3>(3, 0.1, 7);
  const Refined<3> fine = refine(coarse);
  CHECK(tensor_cells_of(fine.mesh) == 6 * 6 * 6);
  CHECK(fine.mesh.arrays().nets.empty());
  REQUIRE(fine.mesh.vertex_count() == 7 * 7 * 7);
  for (Index vertex = 0; vertex < fine.mesh.vertex_count(); ++vertex) {
    CHECK((detail::centre(coarse, fine.sources[vertex]) - fine.mesh.vertex(vertex)).norm() < 1e-15);
  }
}

TEST_CASE("the children of a curved cell trace its map") {
  Mesh<3> coarse = grid<3>({2, 1, 1}, {2, 1, 1});
  auto net = detail::net(coarse, 1);
  net[14] += Point<3>(0.4, 0.1, 0);
  net[23] += Point<3>(0.1, 0, 0.2);
  coarse.arrays().curve(1, net);
  const Mesh<3> fine = refine(coarse).mesh;
  CHECK_FALSE(fine.is_curved(0));
  const Point<3> t(0.2, 0.7, 0.9);
  for (int child = 0; child < 8; ++child) {
    const Point<3> corner(child % 2, child / 2 % 2, child >= 4 ? 1 : 0);
    const Point<3> expected = detail::evaluate_net(net.data(), Point<3>((corner + t) / 2)).value;
    const Point<3> found = detail::evaluate_net(detail::net(fine, 8 + child).data(), t).value;
    CHECK((found - expected).norm() < 1e-14);
  }
}

TEST_CASE("a tetrahedron becomes four hexes by corners, and twelve around a core by rings") {
  Mesh<3> mesh;
  mesh.arrays().vertices = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  mesh.arrays().add_cell(Shape::simplex, std::array{0, 1, 2, 3});
  const Mesh<3> corners = refine(mesh).mesh;
  CHECK(corners.cell_count() == 4);
  CHECK(tensor_cells_of(corners) == 4);
  const Mesh<3> rings = refine(mesh, Split::polar).mesh;
  REQUIRE(rings.cell_count() == 13);
  CHECK(tensor_cells_of(rings) == 12);
  CHECK(detail::cell_measure(rings, 12) == doctest::Approx(1.0 / 6 / 8));
}

TEST_CASE("polar refinement gives a large polygon rings as wide as its edges are long") {
  Mesh<2> mesh;
  detail::Loop loop;
  for (int i = 0; i < 25; ++i) {
    const double angle = 2 * std::numbers::pi * i / 25;
    loop.push_back(mesh.arrays().add_vertex({4 * std::cos(angle), 4 * std::sin(angle)}));
  }
  mesh.arrays().add_cell(Shape::polytope, loop);
  CHECK(refine(mesh, Split::polar).mesh.cell_count() == 3 * 50 + 1);
}

TEST_CASE("refinement keeps the volume under a warped face of the boundary") {
  Mesh<3> mesh = testing::prisms_over(testing::random_polygons(3, 5), 1);
  testing::Dice dice(5);
  for (Point<3>& point : mesh.arrays().vertices) {
    point[2] += dice.between(-0.03, 0.03);
  }
  CHECK(measure(refine(mesh).mesh) == doctest::Approx(measure(mesh)).epsilon(1e-13));
}

TEST_CASE("every cell shrinks, the non-convex ones too") {
  for (int seed = 0; seed < 3; ++seed) {
    const Mesh<3> coarse = testing::random_agglomeration<3>(3, 7, seed, 0.1);
    CHECK(largest_diameter(refine(refine(coarse).mesh).mesh) < 0.5 * largest_diameter(coarse));
  }
}

TEST_CASE("a part of a mesh refines to the same bits as the whole") {
  const Mesh<3> whole = repair(testing::random_agglomeration<3>(4, 3, 2, 0.2)).mesh;
  const detail::MeshEditor<3> cells(whole);
  const Index kept = whole.cell_count() / 2;
  Mesh<3> part;
  part.arrays().vertices = whole.arrays().vertices;
  for (Index cell = 0; cell < kept; ++cell) {
    if (whole.shape(cell) == Shape::polytope) {
      part.arrays().add_polyhedron(cells.facets(cell));
    } else {
      part.arrays().add_cell(whole.shape(cell), whole.cell(cell));
    }
  }
  CHECK((children_below(detail::refine_repaired(part), kept) ==
         children_below(detail::refine_repaired(whole), kept)));
}

TEST_CASE("a refinement that cannot fit is refused with an estimate") {
  CHECK_NOTHROW(detail::check_refinement_fits(grid<3>(4), 2));
  CHECK_THROWS_WITH_AS(detail::check_refinement_fits(grid<3>(4), 12), doctest::Contains("GiB"),
                       InputError);
}
