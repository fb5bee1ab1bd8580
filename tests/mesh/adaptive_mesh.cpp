#include <polyspline/mesh/adaptive_mesh.hpp>
#include <polyspline/mesh/grid.hpp>

#include "../support/mesh_properties.hpp"
#include "../support/random_meshes.hpp"
#include "../support/round_meshes.hpp"

#include <numeric>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// Refines every seventh cell, which leaves hanging nodes in all patterns.
template <int Dim> Mesh<Dim> refined_here_and_there(const Mesh<Dim>& mesh, int times) {
  AdaptiveMesh<Dim> adaptive(mesh);
  for (int time = 0; time < times; ++time) {
    std::vector<Index> cells;
    for (Index cell = time; cell < adaptive.mesh().cell_count(); cell += 7) {
      cells.push_back(cell);
    }
    const Index before = adaptive.mesh().cell_count();
    CHECK(adaptive.refine(cells));
    CHECK(adaptive.mesh().cell_count() > before);
  }
  return adaptive.mesh();
}

template <int Dim> void check_local_refinement(const Mesh<Dim>& box, int times) {
  const Mesh<Dim> coarse = with_groups(box);
  const Mesh<Dim> fine = refined_here_and_there(coarse, times);
  check_fills_unit_box(fine);
  check_same_groups(coarse, fine);
}

} // namespace

TEST_CASE("local refinement conforms, and keeps the volume and the groups") {
  check_local_refinement(shaken_grid<2>(4, 0.2, 1), 4);
  check_local_refinement(random_polygons(4, 2), 3);
  check_local_refinement(grid<3>(3), 2);
  check_local_refinement(hybrid_grid<3>(4), 1);
}

TEST_CASE("local refinement keeps the shape of curved cells") {
  for (const Kind kind : all_kinds<2>()) {
    const Mesh<2> coarse = Ring{kind}.mesh<2>();
    CHECK(measure(refined_here_and_there(coarse, 3)) ==
          doctest::Approx(measure(coarse)).epsilon(1e-12));
  }
  for (const Kind kind : all_kinds<3>()) { // A face with hanging nodes is only nearly the same.
    const Mesh<3> coarse = Ring{.kind = kind, .across = 1, .around = 4}.mesh<3>();
    CHECK(measure(refined_here_and_there(coarse, 1)) ==
          doctest::Approx(measure(coarse)).epsilon(1e-4));
  }
}

TEST_CASE("a cell with hanging nodes gets its shape back when it is split") {
  AdaptiveMesh<3> adaptive(grid<3>(2));
  adaptive.refine({0});
  std::vector<Index> coarse(7);
  std::iota(coarse.begin(), coarse.end(), 8);
  const auto hexes = [&] {
    return std::ranges::count(adaptive.mesh().arrays().shapes, Shape::tensor);
  };
  CHECK(hexes() == 8 + 1); // Only the opposite cell shares no edge with the first.
  adaptive.refine(coarse);
  CHECK(hexes() == 64);
  CHECK(adaptive.mesh().cell_count() == 64);
  CHECK_THROWS_WITH_AS(adaptive.refine({64}), doctest::Contains("no cell 64"), InputError);
}
