// Where the solution has a kink or the cells would lock, splines must do as well as Q2.

#include "../support/solutions.hpp"

#include <numeric>

using namespace polyspline;
using namespace polyspline::testing;

namespace {

template <int Dim>
Mesh<Dim> box_of_cells(const std::array<Index, Dim>& cells, const Point<Dim>& size) {
  const auto place = [](Index number, const std::array<Index, Dim>& counts, Index extra) {
    std::array<Index, Dim> digits{};
    for (int axis = 0; axis < Dim; ++axis) {
      digits[axis] = number % (counts[axis] + extra);
      number /= counts[axis] + extra;
    }
    return digits;
  };
  std::array<Index, Dim + 1> strides{1};
  Index cell_count = 1;
  for (int axis = 0; axis < Dim; ++axis) {
    strides[axis + 1] = strides[axis] * (cells[axis] + 1);
    cell_count *= cells[axis];
  }
  detail::MeshArrays<Dim> arrays;
  for (Index vertex = 0; vertex < strides[Dim]; ++vertex) {
    Point<Dim> x;
    for (int axis = 0; axis < Dim; ++axis) {
      x[axis] = size[axis] * place(vertex, cells, 1)[axis] / cells[axis];
    }
    arrays.add_vertex(x);
  }
  for (Index cell = 0; cell < cell_count; ++cell) {
    std::array<Index, detail::corner_count<Dim>> corners{};
    for (int corner = 0; corner < detail::count(corners); ++corner) {
      for (int axis = 0; axis < Dim; ++axis) {
        corners[corner] +=
            strides[axis] * (place(cell, cells, 0)[axis] + detail::digit(corner, 2, axis));
      }
    }
    arrays.add_cell(Shape::tensor, corners);
  }
  return Mesh<Dim>(std::move(arrays));
}

template <int Dim, class Holds>
void add_node_set(Mesh<Dim>& mesh, const char* name, const Holds& holds) {
  Group set{name, {}, 0, {}};
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    if (holds(mesh.vertex(vertex))) {
      set.members.push_back({vertex});
    }
  }
  mesh.arrays().groups.push_back(std::move(set));
}

/// The same cells in another order, each turned about its own axes, with their vertices renumbered.
template <int Dim> Mesh<Dim> shuffled(const Mesh<Dim>& mesh, Dice& dice) {
  const auto permutation = [&](Index size) {
    std::vector<Index> order(size);
    std::iota(order.begin(), order.end(), 0);
    for (Index i = 1; i < size; ++i) {
      std::swap(order[i], order[dice.below(i + 1)]);
    }
    return order;
  };
  const std::vector<Index> number = permutation(mesh.vertex_count());
  detail::MeshArrays<Dim> arrays;
  arrays.vertices.resize(number.size());
  for (Index vertex = 0; vertex < mesh.vertex_count(); ++vertex) {
    arrays.vertices[number[vertex]] = mesh.vertex(vertex);
  }
  for (const Index cell : permutation(mesh.cell_count())) {
    std::vector<Index> corners;
    for (const Index vertex : mesh.cell(cell)) {
      corners.push_back(number[vertex]);
    }
    for (Index turns = dice.below(4); turns > 0 && mesh.shape(cell) == Shape::tensor; --turns) {
      for (Index* v = corners.data(); v != corners.data() + corners.size(); v += 4) {
        std::tie(v[0], v[1], v[3], v[2]) = std::tuple(v[1], v[3], v[2], v[0]);
      }
    }
    arrays.add_cell(mesh.shape(cell), corners);
  }
  return Mesh<Dim>(std::move(arrays));
}

/// An L: a grid without its last quarter, shaken if the seed is odd.
template <int Dim> Mesh<Dim> notched_grid(Index cells, std::uint64_t seed) {
  const Mesh<Dim> whole = shaken_grid<Dim>(cells, seed % 2 == 0 ? 0 : 0.1, seed);
  detail::MeshArrays<Dim> arrays;
  arrays.vertices = whole.arrays().vertices;
  for (Index cell = 0; cell < whole.cell_count(); ++cell) {
    if (detail::centre(whole, whole.cell(cell)).template head<2>().minCoeff() < 0.5) {
      arrays.add_cell(Shape::tensor, whole.cell(cell));
    }
  }
  return Mesh<Dim>(std::move(arrays));
}

/// The work of the loads, which grows towards the true one as a space gets richer.
template <int Dim, class Policies> double compliance(const Space<Dim, Policies>& space) {
  const Point<Dim> weight = Point<Dim>::Unit(Dim - 1);
  const auto system = assemble(space, Elasticity{1, 0.3}, dirichlet("xmin", 0),
                               dirichlet("xmax", 0), source(weight));
  return solve(system, {.solver = Solver::sparselu}).unknowns().dot(system.rhs());
}

} // namespace

TEST_CASE_TEMPLATE("a jump in a callable gives an exact kink", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto k = [](const Point<3>& x) { return x[0] < 0.25 ? 1.0 : 4.0; };
  const auto exact = [](const Point<3>& x) { return std::min(4 * x[0], 0.75 + x[0]); };
  M shaken = shaken_grid<dim>(4, 0.1, 1);
  for (Point<dim>& x : shaken.arrays().vertices) {
    x[0] = std::abs(x[0] - 0.25) < 0.1 ? 0.25 : x[0];
  }
  // The last has the jump only on faces that refinement makes.
  for (const Space<dim>& space :
       {Space<dim>(grid<dim>(4)), Space<dim>(shaken), Space<dim>(grid<dim>(2), {.refine = 1})}) {
    const auto u = solve(assemble(space, Diffusion{k}, dirichlet("xmin", 0), neumann("xmax", 4)));
    CHECK(errors(u, exact).linf < 1e-9);
    CHECK(u.report().warnings.empty());
    CHECK(u.unknowns().size() == 7 * detail::power(6, dim - 1));
  }
  const auto form = [=](auto u, auto v, auto x) { return k({x[0], 0, 0}) * dot(grad(u), grad(v)); };
  const Space<dim> space(shaken, {.refine = 1});
  CHECK(errors(solve(assemble(space, form, dirichlet("xmin", 0), neumann("xmax", 4))), exact).linf <
        1e-8);
}

TEST_CASE("interfaces that cross keep both their kinks") {
  // With k = a(x) b(y), the solution is f(x) g(y), where a f' = b g' = 1.
  const auto layer = [](double t) { return t < 0.5 ? 1.0 : 5.0; };
  const auto ramp = [](double t) { return std::min(t, 0.4 + t / 5); };
  const auto exact = [=](const Point<2>& x) { return ramp(x[0]) * ramp(x[1]); };
  const Diffusion board{[=](const Point<2>& x) { return layer(x[0]) * layer(x[1]); }};
  const auto u = solve(assemble(Space<2>(grid<2>(6)), board, dirichlet("all", exact)));
  CHECK(errors(u, exact).linf < 1e-10);
}

TEST_CASE("coefficients that leave the solution C1 leave the space alone") {
  const Space<2> space(grid<2>(8));
  const std::vector<Diffusion> forms{
      {[](const Point<2>& x) { return std::exp(9 * x[0]) * (2 + std::sin(7 * x[1])); }},
      {[](const Point<2>& x) { return 1 + 5 * std::abs(x[0] + 0.3 * x[1] - 0.503); }},
      {1, [](const Point<2>& x) { return std::max(x[0] + 0.3 * x[1] - 0.503, 0.0); }},
      {1, [](const Point<2>& x) { return x[0] < 0.5 ? 0.0 : 9.0; }}};
  for (const Diffusion& form : forms) {
    const auto u = solve(assemble(space, form, source(1), dirichlet("all", 0)));
    CHECK(u.unknowns().size() == space.size());
    CHECK(u.report().warnings.empty());
  }
}

TEST_CASE("a jump through cells gets a warning") {
  for (const double at : {0.51, 0.55, 0.57}) {
    const Diffusion form{[=](const Point<2>& x) { return x[0] < at ? 1.0 : 9.0; }};
    const auto u = solve(assemble(Space<2>(grid<2>(10)), form, source(1), dirichlet("all", 0)));
    REQUIRE(u.report().warnings.size() == 1);
    CHECK(u.report().warnings[0].find("jumps inside cells") != std::string::npos);
  }
}

TEST_CASE_TEMPLATE("a node set inside the body holds what it covers", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  M mesh = grid<dim>(4);
  add_node_set(mesh, "sheet", [](const Point<dim>& x) { return x[0] == 0.25; });
  add_node_set(mesh, "block", [](const Point<dim>& x) { return x[0] > 0.4 && x[0] < 0.8; });
  // Under a source of 2, each gap of 1/4 between held parts has a parabola.
  const auto exact = [](const Point<3>& x) {
    const double t = std::fmod(x[0], 0.25);
    return x[0] > 0.5 && x[0] < 0.75 ? 0 : t * (0.25 - t);
  };
  const std::vector conditions{source(2), dirichlet("xmin", 0), dirichlet("xmax", 0),
                               dirichlet("sheet", 0), dirichlet("block", 0)};
  for (const int refine : {0, 1}) {
    for (const auto& u :
         {solve(assemble(Space<dim>(mesh, {.refine = refine}), Diffusion{}, conditions)),
          solve(assemble(Space<dim, PolyQ2>(mesh, {.refine = refine}), Diffusion{}, conditions))}) {
      CHECK(errors(u, exact).linf < 1e-9);
      CHECK(u.reaction("sheet") == doctest::Approx(-0.5));
      CHECK(u.reaction("block") == doctest::Approx(-1));
    }
  }
}

TEST_CASE("a beam one cell thick bends as Euler and Bernoulli say") {
  const Mesh<2> beam = box_of_cells<2>({20, 1}, {1000, 1});
  for (const int refine : {0, 1}) {
    const auto u =
        solve(assemble(Space<2>(beam, {.refine = refine}), Elasticity{12, 0}, dirichlet("xmin", 0),
                       dirichlet("xmax", 0), source({0, 384e-12})));
    CHECK(u({500, 0.5})[1] == doctest::Approx(1).epsilon(0.02));
  }
}

TEST_CASE_TEMPLATE("on random thin and graded grids splines stay near Q2", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  for (std::uint64_t seed = 0; seed < (dim == 2 ? 24 : 3); ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    std::array<Index, dim> cells{};
    cells.fill(2);
    cells.front() = 6 + dice.below(dim == 2 ? 10 : 2);
    cells.back() = 1 + dice.below(dim == 2 ? 3 : 1);
    Point<dim> size = Point<dim>::Constant(0.3);
    size[0] = 1;
    size[dim - 1] = std::pow(10, dice.between(-2.3, -0.5));
    M mesh = box_of_cells<dim>(cells, size);
    const double grading = dice.between(1, 1.6);
    for (Point<dim>& x : mesh.arrays().vertices) {
      x[0] = std::pow(x[0], grading);
    }
    // The squared error in the energy norm is what the compliance lacks.
    const double best = compliance(Space<dim, PolyQ2>(mesh, {.refine = dim == 2 ? 3 : 1}));
    const double ours = best - compliance(Space<dim>(mesh));
    const double q2 = best - compliance(Space<dim, PolyQ2>(mesh));
    CHECK(std::sqrt(ours / q2) < 2);
  }
}

TEST_CASE_TEMPLATE("numbering, rigid motions and units do not change the answer", M, Mesh<2>,
                   Mesh<3>) {
  constexpr int dim = M::dimension;
  for (std::uint64_t seed = 0; seed < (dim == 2 ? 8 : 2); ++seed) {
    CAPTURE(seed);
    Dice dice(seed);
    const M mesh = notched_grid<dim>(dim == 2 ? 8 : 4, seed);
    const auto solve_in = [&](M cells, const Tensor<dim>& turn, const Point<dim>& shift,
                              double unit, Geometry geometry) {
      for (Point<dim>& x : cells.arrays().vertices) {
        x = unit * (turn * x + shift);
      }
      const auto back = [=](const Point<dim>& x) -> Point<dim> {
        return turn.transpose() * (x / unit - shift);
      };
      const auto u = solve(assemble(
          Space<dim>(cells, {.geometry = geometry}), Diffusion{},
          source([=](const Point<dim>& x) { return std::cos(back(x)[0]) / (unit * unit); }),
          dirichlet([=](const Point<dim>& x) { return back(x)[0] < 1e-6; },
                    [=](const Point<dim>& x) { return back(x)[1] < 0.6 ? 0.0 : 1.0; })));
      return std::pair(u.unknowns().size(), u(unit * (turn * Point<dim>::Constant(0.3) + shift)));
    };
    Tensor<dim> turn = Tensor<dim>::Identity();
    for (int axis = 1; axis < dim; ++axis) {
      const double angle = dice.between(0, 6);
      Tensor<dim> step = Tensor<dim>::Identity();
      step(0, 0) = step(axis, axis) = std::cos(angle);
      step(0, axis) = -(step(axis, 0) = std::sin(angle));
      turn = step * turn;
    }
    const M renumbered = shuffled(mesh, dice);
    const Point<dim> shift = Point<dim>::Constant(dice.between(-9, 9));
    const double unit = std::pow(10, dice.between(-6, 6));
    for (const Geometry geometry : {Geometry::exact, Geometry::smooth}) {
      const auto [size, value] =
          solve_in(mesh, Tensor<dim>::Identity(), Point<dim>::Zero(), 1, geometry);
      const auto moved = solve_in(renumbered, turn, shift, unit, geometry);
      // No quadric fits a shaken wall, so its rounding depends a little on axes and numbering.
      const bool is_rough = geometry == Geometry::smooth && dim == 3 && seed % 2 == 1;
      CHECK(moved.first == size);
      CHECK(moved.second == doctest::Approx(value).epsilon(is_rough ? 1e-3 : 1e-8));
    }
  }
}
