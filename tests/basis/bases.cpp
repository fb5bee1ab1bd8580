#include <polyspline/basis/check.hpp>
#include <polyspline/basis/harmonic.hpp>
#include <polyspline/mesh/builder.hpp>

#include "../support/random_meshes.hpp"

#include <doctest/doctest.h>

using namespace polyspline;

namespace {

template <int Dim> Mesh<Dim> two_simplices() {
  MeshBuilder<Dim> builder;
  for (const Point<3>& x : {Point<3>(0, 0, 0), Point<3>(2, 0.1, 0), Point<3>(0.3, 1, 0.1),
                            Point<3>(1.5, 0.9, 1), Point<3>(0.5, 0.4, -1)}) {
    builder.add_vertex(x.head<Dim>());
  }
  if constexpr (Dim == 2) {
    builder.add_cell({0, 1, 2});
    builder.add_cell({1, 3, 2});
  } else {
    builder.add_cell({0, 1, 2, 3});
    builder.add_cell({0, 2, 1, 4});
  }
  return builder.build();
}

template <int Dim> Mesh<Dim> few_polytopes() {
  return testing::random_agglomeration<Dim>(Dim == 2 ? 4 : 2, 3, 5, 0.15);
}

enum class Flaw : std::uint8_t { sum, gradient, order, bulge, degree, nan, table, size };

/// Q1, but for one flaw.
struct Flawed : TensorBasis<2, 1> {
  static inline Flaw flaw = Flaw::sum;

  [[nodiscard]] Index size() const { return flaw == Flaw::size ? 5 : 4; }
  void tabulate(std::span<const Point<2>> points, Table<2>& table) const {
    TensorBasis::tabulate(flaw == Flaw::table ? points.first(1) : points, table);
    for (Index q = 0; q < table.values().rows(); ++q) {
      const double bulge = points[q][0] * (1 - points[q][0]);
      table.values()(q, 0) += flaw == Flaw::sum ? 0.1 : flaw == Flaw::nan ? std::nan("") : 0;
      table.derivatives(1)(q, 0) += flaw == Flaw::gradient ? 0.1 : 0;
      if (flaw == Flaw::bulge) { // Along the hourglass mode, which keeps the linear functions.
        table.values().row(q) += bulge * Point<4>(1, -1, -1, 1).transpose();
      } else if (flaw == Flaw::degree) {
        table.values().row(q) += bulge * Point<4>(1, -1, 0, 0).transpose();
      } else if (flaw == Flaw::order) {
        std::swap(table.values()(q, 2), table.values()(q, 3));
      }
    }
  }
};

struct FlawedElement : Q1 {
  static bool accepts(const Cell<2>& /*cell*/) { return true; }
  static Flawed make(const Cell<2>& /*cell*/) { return {}; }
};

BasisDefects defects_of(Flaw flaw, const Mesh<2>& mesh = grid<2>(1)) {
  Flawed::flaw = flaw;
  return check_basis<FlawedElement>(mesh);
}

/// The largest errors, over all functions and axes i, of the identity that the integral of
/// d_i (p phi) is that of p n_i trace over the boundary: for p = 1, and for p = x_j.
template <int Dim> std::array<double, 2> consistency_defects(const Cell<Dim>& cell) {
  Quadrature<Dim> volume;
  Boundary<Dim> boundary;
  Table<Dim> table;
  cell.quadrature(volume);
  cell.boundary(boundary);
  HarmonicBasis<Dim>(cell).tabulate(volume.points, table);
  std::array<double, 2> defects{};
  for (int i = 0; i < Dim; ++i) {
    for (int j = -1; j < Dim; ++j) {
      Eigen::VectorXd sums = Eigen::VectorXd::Zero(cell.size());
      for (Index q = 0; q < detail::count(volume.points); ++q) {
        sums +=
            volume.weights[q] * ((j < 0 ? 1 : volume.points[q][j]) * table.derivatives(i).row(q) +
                                 (i == j ? 1 : 0) * table.values().row(q));
      }
      for (Index q = 0; q < detail::count(boundary.points); ++q) {
        for (const auto& term : boundary.traces[q]) {
          sums[term.function] -= boundary.weights[q] * (j < 0 ? 1 : boundary.points[q][j]) *
                                 boundary.normals[q][i] * term.value;
        }
      }
      defects[j < 0 ? 0 : 1] = std::max(defects[j < 0 ? 0 : 1], sums.cwiseAbs().maxCoeff());
    }
  }
  return defects;
}

} // namespace

TEST_CASE_TEMPLATE("every element passes check_basis", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const M cell = grid<dim>(1);
  CHECK(check_basis<Q1>(cell).worst() < 1e-9);
  CHECK(check_basis<Q2>(cell).worst() < 1e-9);
  CHECK(check_basis<P2>(two_simplices<dim>()).worst() < 1e-9);
  CHECK(check_basis<Harmonic>(two_simplices<dim>()).worst() < 1e-6);
  CHECK(check_basis<Harmonic>(few_polytopes<dim>()).worst() < 1e-6);
  CHECK(check_basis<Q<3>>(cell).worst() < 1e-8);
  CHECK(check_basis<SimplexOf<3>>(two_simplices<dim>()).worst() < 1e-8);
  CHECK(check_basis<SimplexOf<4>>(two_simplices<dim>()).worst() < 1e-7);
  CHECK(check_basis<HarmonicOf<3>>(few_polytopes<dim>()).worst() < 1e-5);
}

TEST_CASE("harmonic bases pass check_basis on jagged polygons, flat or tiny or far away") {
  for (const Point<3>& change :
       {Point<3>(1, 1, 0), Point<3>(1, 0.02, 0), Point<3>(1e-6, 1e-6, 0), Point<3>(1, 1, 100)}) {
    Mesh<2> mesh = testing::random_polygons(3, 2);
    for (Point<2>& x : mesh.arrays().vertices) {
      x = {change[0] * x[0] + change[2], change[1] * x[1]};
    }
    CAPTURE(change.transpose());
    CHECK(check_basis<Harmonic>(mesh).worst() < (change[1] < change[0] ? 1e-3 : 1e-5));
  }
}

TEST_CASE_TEMPLATE("splines pass check_basis with any knots", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  testing::Dice dice(1);
  for (int trial = 0; trial < 4; ++trial) {
    Knots<dim> knots{};
    for (double& share : knots) {
      share = std::min(dice.between(0.1, 1.3), 1.0);
    }
    const auto& points = detail::cube_rule<dim>(4).points;
    CHECK(check_basis(SplineBasis<dim>(knots), points).worst() < 1e-9);
    Knots<dim, 3> cubic{};
    for (int side = 0; side < 2 * dim; ++side) {
      cubic[side] = knots[side];
      cubic[2 * dim + side] = knots[side] * std::min(dice.between(0.4, 1.3), 1.0);
    }
    CHECK(check_basis(SplineBasis<dim, 3>(cubic), detail::cube_rule<dim>(5).points).worst() < 1e-8);
  }
}

TEST_CASE("uniform knots give the cardinal B-spline") {
  const Point<2> point(0.3, 0.5);
  Table<2> table;
  SplineBasis<2>({0.5, 0.5, 0.5, 0.5}).tabulate({&point, 1}, table);
  CHECK(table.values()(0, 3) == doctest::Approx(0.7 * 0.7 / 2 * 0.75));
  CHECK(table.values()(0, 4) == doctest::Approx((0.75 - 0.2 * 0.2) * 0.75));
  CHECK(table.values()(0, 2) == doctest::Approx(0.3 * 0.3 / 2 * 0.125));
  const double third = 1.0 / 3;
  SplineBasis<2, 3>({0.5, 0.5, 0.5, 0.5, third, third, third, third}).tabulate({&point, 1}, table);
  CHECK(table.values()(0, 0) == doctest::Approx(0.7 * 0.7 * 0.7 / 6 / 48));
  CHECK(table.values()(0, 5) == doctest::Approx((2.0 / 3 - 0.09 + 0.027 / 2) * 23 / 48));
}

TEST_CASE_TEMPLATE("harmonic bases keep just the identities asked of them", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto skeleton =
      detail::make_skeleton(detail::split_large_faces(repair(few_polytopes<dim>()).mesh));
  for (const auto level : {Consistency::none, Consistency::linear, Consistency::quadratic}) {
    std::array<double, 2> worst{};
    for (Index cell = 0; cell < skeleton.mesh.cell_count(); ++cell) {
      if (skeleton.mesh.shape(cell) == Shape::polytope) {
        const auto defects =
            consistency_defects(Cell<dim>(skeleton, cell, detail::clamped_knots<dim>(), level));
        worst = {std::max(worst[0], defects[0]), std::max(worst[1], defects[1])};
      }
    }
    CAPTURE(worst[0]);
    CAPTURE(worst[1]);
    CHECK((worst[0] < 1e-9) == (level != Consistency::none));
    CHECK((worst[1] < 1e-9) == (level == Consistency::quadratic));
  }
}

TEST_CASE("check_basis finds each kind of flaw") {
  CHECK(defects_of(Flaw::sum).unity == doctest::Approx(0.1));
  CHECK(defects_of(Flaw::gradient).gradients == doctest::Approx(0.09));
  CHECK(defects_of(Flaw::order).positions > 0.1);
  CHECK(defects_of(Flaw::degree).polynomials > 0.01);
  CHECK(defects_of(Flaw::bulge).positions < 1e-12);
  CHECK(defects_of(Flaw::bulge).traces > 0.1);
  CHECK(std::isinf(defects_of(Flaw::nan).worst()));
}

TEST_CASE("check_basis refuses what it cannot measure") {
  using doctest::Contains;
  CHECK_THROWS_WITH_AS(defects_of(Flaw::table), Contains("table.resize"), InputError);
  CHECK_THROWS_WITH_AS(defects_of(Flaw::size), Contains("5 functions"), InputError);
  CHECK_THROWS_WITH_AS(defects_of(Flaw::sum, two_simplices<2>()), Contains("no reference square"),
                       InputError);
  CHECK_THROWS_WITH_AS(check_basis<P2>(grid<2>(1)), Contains("accepts no cell"), InputError);
  const auto& four = detail::cube_rule<2>(2).points;
  CHECK_THROWS_WITH_AS(check_basis(TensorBasis<2, 2>(), four), Contains("more points"), InputError);
}
