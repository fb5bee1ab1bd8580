#include <polyspline/mesh/box_tree.hpp>
#include <polyspline/mesh/grid.hpp>
#include <polyspline/mesh/morton.hpp>
#include <polyspline/mesh/renumber.hpp>

#include <doctest/doctest.h>

#include <random>
#include <set>

using namespace polyspline;

TEST_CASE("a box tree finds the boxes that a scan finds, however far from the origin") {
  std::mt19937 random(1);
  std::uniform_int_distribution<int> step(0, 20); // On a lattice, so that many boxes only touch.
  for (const Index size : {0, 1, 8, 9, 64, 700}) {
    const auto draw = [&] {
      const Point<3> corner(1e6 + step(random) * 0.1, step(random) * 0.1, step(random) * 0.1);
      return Box<3>{corner, corner + Point<3>::Constant(step(random) % 4 * 0.1)};
    };
    std::vector<Box<3>> boxes(size);
    std::generate(boxes.begin(), boxes.end(), draw);
    const detail::BoxTree<3> tree(size, [&](Index item) { return boxes[item]; });
    for (int query = 0; query < 50; ++query) {
      const Box<3> wanted = draw();
      const auto gap = [&](const Box<3>& box) {
        return (box.min - wanted.max).cwiseMax(wanted.min - box.max).maxCoeff();
      };
      std::multiset<Index> found;
      tree.for_each_in(wanted, [&](Index item, float /*depth*/) { found.insert(item); });
      tree.for_each_where([&](const Box<3>& box) { return gap(box) <= 0; },
                          [&](Index item) { found.insert(item); });
      int wrong = 0;
      for (Index item = 0; item < size; ++item) {
        const double apart = gap(boxes[item]);
        wrong += (apart <= 0 && found.count(item) != 2) || (apart > 1e-5 && found.contains(item));
      }
      CHECK(wrong == 0);
    }
  }
}

TEST_CASE("Morton's curve finishes each quadrant before the next") {
  const auto order = detail::morton_order(Box<2>{{0, 0}, {4, 4}}, 16, [](Index i) {
    const Index row = i / 4;
    return Point<2>(i % 4 + 0.5, row + 0.5);
  });
  CHECK(order == std::vector<Index>{0, 1, 4, 5, 2, 3, 6, 7, 8, 9, 12, 13, 10, 11, 14, 15});
}

TEST_CASE("renumbering the vertices leaves every cell where it was") {
  const Mesh<3> before = hybrid_grid<3>(4);
  Mesh<3> after = before;
  const auto old_number = detail::renumber_vertices(after);
  CHECK(after.cell(0).back() == 7);
  CHECK(measure(after) == doctest::Approx(1));
  for (Index vertex = 0; vertex < after.vertex_count(); ++vertex) {
    CHECK(after.vertex(vertex) == before.vertex(old_number[vertex]));
  }
}
