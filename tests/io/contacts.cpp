#include "files.hpp"

#include <polyspline/mesh/builder.hpp>

#include <map>

namespace file_tests {

/// Bodies of quads or hexes. Each has vertices of its own.
template <int Dim> struct Bodies {
  ps::MeshBuilder<Dim> builder;

  /// A box of `n` cells along each axis.
  void add(const ps::Point<Dim>& low, const ps::Point<Dim>& size, int n) {
    using ps::detail::digit;
    std::map<std::array<int, Dim>, ps::Index> known;
    for (int cell = 0; cell < ps::detail::power(n, Dim); ++cell) {
      std::vector<ps::Index> corners;
      for (int i = 0; i < ps::detail::corner_count<Dim>; ++i) {
        std::array<int, Dim> steps{};
        ps::Point<Dim> x = low;
        for (int axis = 0; axis < Dim; ++axis) {
          steps[axis] = digit(cell, n, axis) + digit(ps::detail::around_to_tensor[i], 2, axis);
          x[axis] += size[axis] * steps[axis] / n;
        }
        if (!known.contains(steps)) {
          known[steps] = builder.add_vertex(x);
        }
        corners.push_back(known[steps]);
      }
      builder.add_cell(corners);
    }
  }
};

template <int N> using Axes = std::integral_constant<int, N>;

TEST_CASE_TEMPLATE("bodies that touch are wholly apart, and wholly joined when welded", D, Axes<2>,
                   Axes<3>) {
  constexpr int dim = D::value;
  using Point = ps::Point<dim>;
  std::mt19937 random(3);
  for (int trial = 0; trial < 12; ++trial) {
    const int below = 1 + static_cast<int>(random() % 5);
    const int above = 1 + static_cast<int>(random() % 5);
    INFO(below, " against ", above);
    Bodies<dim> bodies;
    bodies.add(Point::Zero(), Point::Ones(), below);
    bodies.add(Point::Unit(trial % dim), Point::Ones(), above);
    const ps::Mesh<dim> apart = bodies.builder.build();
    CHECK(ps::summarize(apart).polytope_cells == 0);
    CHECK(ps::boundary_measure(apart) == doctest::Approx(4 * dim));
    CHECK(warns(apart, "--weld"));
    const ps::Mesh<dim> joined = bodies.builder.build({.weld = true});
    CHECK(ps::boundary_measure(joined) == doctest::Approx(4 * dim - 2));
    CHECK_FALSE(warns(joined, "share a vertex"));
  }
}

TEST_CASE("faces that cover each other only in part share no hanging vertex") {
  Bodies<3> bodies;
  bodies.add({0, 0, 0}, {1, 1, 1}, 1);
  bodies.add({0.25, 0, 1}, {0.5, 0.5, 0.5}, 2);
  const ps::Mesh<3> mesh = bodies.builder.build();
  CHECK(ps::summarize(mesh).polytope_cells == 0);
  CHECK(warns(mesh, "without matching faces"));
}

TEST_CASE_TEMPLATE("bodies that meet at a vertex get a warning", D, Axes<2>, Axes<3>) {
  using Point = ps::Point<D::value>;
  Bodies<D::value> bodies;
  bodies.add(Point::Zero(), Point::Ones(), 2);
  bodies.add(Point::Ones(), Point::Ones(), 3);
  CHECK(warns(bodies.builder.build({.weld = true}), "share a vertex but no"));
}

TEST_CASE_TEMPLATE("cells without thickness are refused until they are welded away", D, Axes<2>,
                   Axes<3>) {
  using Point = ps::Point<D::value>;
  Bodies<D::value> bodies;
  bodies.add(Point::Zero(), Point::Ones(), 1);
  bodies.add(Point::Unit(0), Point::Ones() - Point::Unit(0), 1);
  bodies.add(Point::Unit(0), Point::Ones(), 1);
  CHECK_THROWS_WITH_AS(std::ignore = bodies.builder.build(), doctest::Contains("--weld"),
                       ps::InputError);
  CHECK(ps::boundary_measure(bodies.builder.build({.weld = true})) ==
        doctest::Approx(4 * D::value - 2));
}

/// One hex of 20 nodes, and the set of those for which `holds(position, is_corner)`.
template <class Holds> AnyMesh hex_with_set(const Holds& holds) {
  ps::MeshBuilder<3> builder;
  std::vector<ps::Index> nodes;
  std::vector<std::vector<ps::Index>> set;
  for (const int position : std::span(ps::detail::node_in_net<3>).first(20)) {
    using ps::detail::digit;
    const ps::Point<3> x(digit(position, 3, 0), digit(position, 3, 1), digit(position, 3, 2));
    nodes.push_back(builder.add_vertex(x));
    if (holds(x, nodes.back() < 8)) {
      set.push_back({nodes.back()});
    }
  }
  builder.add_curved_cell(nodes);
  builder.add_group("set", set);
  return builder.build();
}

TEST_CASE("a set of second-order nodes stands for the faces and edges whose nodes it has") {
  using Point = const ps::Point<3>&;
  CHECK(groups_of(hex_with_set([](Point x, bool) { return x.z() == 0; })) == "set/0/4 ");
  CHECK(groups_of(hex_with_set([](Point x, bool) { return x.z() != 1; })) == "set/2/2 ");
  CHECK(groups_of(hex_with_set([](Point x, bool corner) {
          return x.z() == 0 || (x.z() == 2 && (x.y() == 0 || (corner && x.x() == 0)));
        })) == "set/0/1 set/1/1 set/2/1 ");
  const AnyMesh middles = hex_with_set([](Point x, bool corner) { return x.z() == 0 && !corner; });
  CHECK(groups_of(middles) == "set/2/1 ");
  CHECK(warns(middles, "only mid-side nodes"));
  CHECK(warns(hex_with_set([](Point x, bool) { return x.z() < 2; }), "Left out 4 mid-side nodes"));
}

} // namespace file_tests
