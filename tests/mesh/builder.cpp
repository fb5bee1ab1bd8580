#include <polyspline/mesh/builder.hpp>
#include <polyspline/mesh/grid.hpp>
#include <polyspline/mesh/summary.hpp>

#include <doctest/doctest.h>

#include <random>

namespace builder_tests {

namespace ps = polyspline;
using ps::Index;
using ps::Point;

/// Builds meshes of boxes, each with its own vertices, for `weld` to join.
template <int Dim> struct Blocks {
  ps::MeshBuilder<Dim> builder;
  Point<Dim> (*move)(const Point<Dim>&) = [](const Point<Dim>& x) { return x; };

  /// The corners in order around the base and the top.
  std::vector<Index> corners(const Point<Dim>& low, const Point<Dim>& size) {
    std::vector<Index> result;
    for (int i = 0; i < ps::detail::corner_count<Dim>; ++i) {
      Point<Dim> x = low;
      for (int axis = 0; axis < Dim; ++axis) {
        x[axis] += size[axis] * ps::detail::digit(ps::detail::around_to_tensor[i], 2, axis);
      }
      result.push_back(builder.add_vertex(move(x)));
    }
    return result;
  }

  /// Fills a box with `n` cells along each axis.
  void fill(const Point<Dim>& low, double size, int n) {
    for (int cell = 0; cell < ps::detail::power(n, Dim); ++cell) {
      Point<Dim> x = low;
      for (int axis = 0; axis < Dim; ++axis) {
        x[axis] += size / n * ps::detail::digit(cell, n, axis);
      }
      builder.add_cell(corners(x, Point<Dim>::Constant(size / n)));
    }
  }

  ps::MeshSummary welded() const { return ps::summarize(builder.build({.weld = true})); }
};

template <int Dim> bool warns(const ps::Mesh<Dim>& mesh, const char* word) {
  return std::any_of(mesh.warnings().begin(), mesh.warnings().end(),
                     [&](const std::string& line) { return line.find(word) != std::string::npos; });
}

template <int N> using Dimension = std::integral_constant<int, N>;

TEST_CASE_TEMPLATE("cells in any orientation come out positive and in order", D, Dimension<2>,
                   Dimension<3>) {
  constexpr int dim = D::value;
  const ps::Mesh<dim> grid = ps::grid<dim>(4);
  std::mt19937 random(1);
  ps::MeshBuilder<dim> builder;
  for (Index vertex = 0; vertex < grid.vertex_count(); ++vertex) {
    builder.add_vertex(grid.vertex(vertex));
  }
  for (Index cell = 0; cell < grid.cell_count(); ++cell) {
    const unsigned mirror = random() % ps::detail::corner_count<dim>;
    std::vector<Index> corners(ps::detail::corner_count<dim>);
    for (std::size_t i = 0; i < corners.size(); ++i) {
      corners[i] = grid.cell(cell)[ps::detail::around_to_tensor[i] ^ mirror];
    }
    builder.add_cell(corners);
  }
  const ps::Mesh<dim> mesh = builder.build();
  CHECK(mesh.warnings().empty());
  CHECK(ps::summarize(mesh).worst_quality == doctest::Approx(1));
  for (Index cell = 0; cell < grid.cell_count(); ++cell) {
    CHECK(std::is_permutation(mesh.cell(cell).begin(), mesh.cell(cell).end(),
                              grid.cell(cell).begin()));
  }
}

TEST_CASE("an inverted cell keeps the orientation of its neighbours, and is reported") {
  ps::MeshBuilder<2> builder;
  for (const double x : {0.0, 2.0, 1.5, 4.0}) {
    builder.add_vertex({x, 0});
    builder.add_vertex({x, 1});
  }
  builder.add_cell({2, 3, 5, 4});
  builder.add_cell({0, 2, 3, 1});
  builder.add_cell({4, 6, 7, 5});
  const ps::MeshSummary summary = ps::summarize(builder.build());
  CHECK(summary.measure == doctest::Approx(4));
  CHECK(summary.inverted_cells == 1);
  CHECK(summary.worst_cell == 0);
  CHECK(summary.worst_place.x() == doctest::Approx(1.75));
  CHECK(summary.defects.size() == 1);
}

TEST_CASE_TEMPLATE("blocks of any fineness are joined", D, Dimension<2>, Dimension<3>) {
  constexpr int dim = D::value;
  std::mt19937 random(2);
  for (int trial = 0; trial < 12; ++trial) {
    CAPTURE(trial);
    Blocks<dim> blocks;
    if (trial % 2 == 1) { // A shear, far from the origin.
      blocks.move = [](const Point<dim>& x) -> Point<dim> {
        return x + Point<dim>::Unit(0) * (0.3 * x[dim - 1] + 1e5);
      };
    }
    for (int block = 0; block < ps::detail::corner_count<dim>; ++block) {
      Point<dim> low;
      for (int axis = 0; axis < dim; ++axis) {
        low[axis] = ps::detail::digit(block, 2, axis);
      }
      blocks.fill(low, 1, 1 + static_cast<int>(random() % 4));
    }
    const ps::MeshSummary summary = blocks.welded();
    const double side = ps::detail::power(2, dim - 1);
    const double slant = trial % 2 == 1 ? std::hypot(1, 0.3) : 1;
    CHECK(summary.pieces == 1);
    CHECK(summary.measure == doctest::Approx(2 * side));
    CHECK(summary.boundary_measure == doctest::Approx(2 * side * (dim - 1 + slant)));
  }
}

TEST_CASE("hanging nodes on a warped face are joined, and its group follows") {
  Blocks<3> blocks;
  blocks.move = [](const Point<3>& x) { return Point<3>(x[0] + 0.3 * x[1] * x[2], x[1], x[2]); };
  const std::vector<Index> coarse = blocks.corners({0, 0, 0}, {1, 1, 1});
  blocks.builder.add_cell(coarse);
  blocks.builder.add_group("interface", {{coarse[1], coarse[2], coarse[6], coarse[5]}});
  blocks.builder.add_group("rim", {{coarse[1], coarse[2]}});
  blocks.fill({1, 0, 0}, 1, 3);
  const ps::Mesh<3> mesh = blocks.builder.build({.weld = true});
  CHECK(mesh.facet_count(0) == 5 + 9);
  CHECK(ps::summarize(mesh).tensor_cells == 27);
  REQUIRE(mesh.groups().size() == 2);
  CHECK(mesh.groups()[0].members.size() == 9);
  CHECK(mesh.groups()[1].members.size() == 3);
}

TEST_CASE("a quad is joined to two triangles, and so are triangles whose diagonals cross") {
  Blocks<3> blocks;
  blocks.fill({0, 0, 0}, 1, 1);
  for (const int layer : {1, 2}) {
    const std::vector<Index> v = blocks.corners({0, 0, 1.0 * layer}, {1, 1, 1});
    for (const int first : {layer, layer + 2}) {
      const std::array base{first % 4, (first + 1) % 4, (first + 2) % 4};
      blocks.builder.add_cell(
          {v[base[0]], v[base[1]], v[base[2]], v[base[0] + 4], v[base[1] + 4], v[base[2] + 4]});
    }
  }
  const ps::MeshSummary summary = blocks.welded();
  CHECK(summary.measure == doctest::Approx(3));
  CHECK(summary.boundary_measure == doctest::Approx(14));
}

TEST_CASE("coincident vertices are a crack until they are welded") {
  Blocks<3> blocks;
  blocks.fill({0, 0, 0}, 1, 1);
  blocks.fill({1 + 1e-7, 0, 0}, 1, 2);
  const ps::Mesh<3> apart = blocks.builder.build();
  CHECK(warns(apart, "--weld"));
  CHECK(ps::summarize(apart).pieces == 9);
  CHECK(blocks.welded().boundary_measure == doctest::Approx(10));
}

TEST_CASE("welding spares thin layers, and bodies that touch in part get a warning") {
  Blocks<3> layers;
  layers.builder.add_cell(layers.corners({0, 0, 0}, {1, 1, 1e-5}));
  layers.builder.add_cell(layers.corners({0, 0, 1e-5}, {1, 1, 1e-5}));
  CHECK(layers.welded().tensor_cells == 2);
  CHECK(layers.welded().boundary_facets == 10);
  Blocks<3> stack;
  stack.fill({0, 0, 0}, 1, 1);
  stack.fill({0.3, 0.3, 1}, 0.2, 1);
  CHECK(warns(stack.builder.build(), "without matching faces"));
}

TEST_CASE("standard shapes are recognised among polyhedra, and collapsed hexes become others") {
  Blocks<3> blocks;
  const auto corners = [&](double x) { return blocks.corners({x, 0, 0}, {1, 1, 1}); };
  corners(0);
  blocks.builder.add_polyhedron(
      {{0, 1, 2, 3}, {4, 5, 6, 7}, {0, 1, 5, 4}, {6, 2, 1, 5}, {2, 3, 7, 6}, {7, 4, 0, 3}});
  auto v = corners(2);
  blocks.builder.add_cell({v[0], v[1], v[2], v[2], v[4], v[5], v[6], v[6]});
  v = corners(4);
  blocks.builder.add_cell({v[0], v[1], v[2], v[2], v[4], v[4], v[4], v[4]});
  blocks.builder.add_cell({v[0], v[1], v[2], v[3], v[0], v[1], v[2], v[3]});
  const ps::Mesh<3> mesh = blocks.builder.build();
  REQUIRE(mesh.cell_count() == 3);
  CHECK(mesh.shape(0) == ps::Shape::tensor);
  CHECK(ps::detail::is_positive(mesh, 0));
  CHECK(mesh.facet_count(1) == 5);
  CHECK(mesh.shape(2) == ps::Shape::simplex);
  CHECK(ps::measure(mesh) == doctest::Approx(1 + 1.0 / 2 + 1.0 / 6));
  CHECK(warns(mesh, "collapse"));
}

TEST_CASE("a curved edge bends the quad or the triangle beyond it") {
  for (const bool quad : {true, false}) {
    ps::MeshBuilder<2> builder;
    for (const Point<2>& x : std::initializer_list<Point<2>>{{0, 0},
                                                             {1, 0},
                                                             {1, 1},
                                                             {0, 1},
                                                             {0.5, -0.25},
                                                             {1.25, 0.5},
                                                             {0.5, 1},
                                                             {0, 0.5},
                                                             {2, 0},
                                                             {2, 1}}) {
      builder.add_vertex(x);
    }
    builder.add_curved_cell(std::array{0, 3, 2, 1, 7, 6, 5, 4});
    quad ? builder.add_cell({1, 8, 9, 2}) : builder.add_cell({1, 8, 2});
    const ps::Mesh<2> mesh = builder.build();
    CHECK(ps::detail::cell_measure(mesh, 0) == doctest::Approx(8.0 / 6));
    CHECK(ps::detail::cell_measure(mesh, 1) == doctest::Approx(quad ? 5.0 / 6 : 1.0 / 3));
    CHECK(mesh.warnings().empty());
  }
}

TEST_CASE("what is no mesh is refused with its cause") {
  const auto refuses = [](std::initializer_list<std::initializer_list<Index>> cells,
                          const char* cause) {
    Blocks<2> blocks;
    blocks.corners({0, 0}, {1, 1});
    blocks.builder.add_vertex({0.5, -1});
    CHECK_THROWS_WITH_AS(
        [&] {
          for (const auto cell : cells) {
            blocks.builder.add_cell(cell);
          }
          return blocks.builder.build();
        }(),
        doctest::Contains(cause), ps::InputError);
  };
  refuses({}, "no cells");
  refuses({{0, 1}}, "2 corners");
  refuses({{0, 1, 5}}, "no vertex 5");
  refuses({{0, 1, 2}, {0, 1, 2}}, "repeated");
  refuses({{0, 1, 2}, {0, 1, 3}, {0, 1, 4}}, "not manifold");
  refuses({{0, 1, 2, 0, 3, 4}}, "twice");
  refuses({{0, 1, 2}, {1, 2, 3}, {2, 3, 4}, {3, 4, 0}, {4, 0, 1}}, "twist"); // A Moebius strip.
  CHECK_THROWS_AS(ps::MeshBuilder<2>().add_vertex({0, std::nan("")}), ps::InputError);
}

} // namespace builder_tests
