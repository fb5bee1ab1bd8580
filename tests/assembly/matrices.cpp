#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// The unknowns of the function x_axis.
template <int Dim> Eigen::VectorXd coordinate(const Space<Dim>& space, int axis) {
  const auto& data = *detail::Access::data(space);
  Eigen::VectorXd result(space.size());
  for (Index i = 0; i < space.size(); ++i) {
    result[i] = data.points[data.dofs.entity_of[i]][axis];
  }
  return result;
}

Eigen::VectorXd times(const Eigen::SparseMatrix<double>& matrix, const Eigen::VectorXd& x) {
  return matrix * x;
}

} // namespace

TEST_CASE("the Q1 matrix of a square is the textbook's") {
  const auto system = assemble(Space<2, PolyQ1>(grid<2>(1)), Diffusion{.reaction = 1});
  const std::array stiffness{4, -1, -1, -2};
  const std::array mass{4, 2, 2, 1};
  for (unsigned k = 0; k < 16; ++k) {
    const unsigned apart = k / 4 ^ k % 4;
    CHECK(system.matrix().coeff(k / 4, k % 4) ==
          doctest::Approx(stiffness[apart] / 6.0 + mass[apart] / 36.0).epsilon(1e-14));
  }
}

TEST_CASE("the Q2 matrix of a brick is a sum of Kronecker products") {
  const Point<3> size(2, 1, 0.5);
  const Space<3> space(grid<3>({1, 1, 1}, size));
  const auto system = assemble(space, Diffusion{.conductivity = 3, .reaction = 5});
  const auto slots = detail::Access::data(space)->local_indices[0];
  const std::array mass{6, 3, 1, 3, 4, 3, 1, 3, 6}; // Over 30.
  double worst = 0;
  for (int k = 0; k < 27 * 27; ++k) {
    double product = 1;
    double factor = 5;
    for (int axis = 0; axis < 3; ++axis) {
      const int i = detail::digit(k / 27, 3, axis);
      const int j = detail::digit(k % 27, 3, axis);
      const double m = size[axis] * mass[3 * i + j] / 30;
      product *= m;
      factor += 3 * ((i == j ? 4 : -2) / (3 * size[axis])) / m;
    }
    const double entry = system.matrix().coeff(slots[k / 27], slots[k % 27]);
    worst = std::max(worst, std::abs(entry - product * factor));
  }
  CHECK(worst < 1e-13);
}

TEST_CASE("an inner row of splines is the stencil of the cardinal B-spline") {
  const Space<2> space(grid<2>({7, 7}, {7, 7}));
  const auto system = assemble(space, Diffusion{});
  const Eigen::ArrayXd dx = (coordinate(space, 0).array() - 3.5).abs();
  const Eigen::ArrayXd dy = (coordinate(space, 1).array() - 3.5).abs();
  Eigen::Index middle = 0;
  (dx + dy).minCoeff(&middle);
  const std::array<double, 5> stiffness{1, -1.0 / 3, -1.0 / 6};
  const std::array<double, 5> mass{66.0 / 120, 26.0 / 120, 1.0 / 120};
  for (Index column = 0; column < space.size(); ++column) {
    const auto i = std::lround(dx[column]);
    const auto j = std::lround(dy[column]);
    CHECK(system.matrix().coeff(middle, column) ==
          doctest::Approx(stiffness[i] * mass[j] + mass[i] * stiffness[j]).epsilon(1e-13));
  }
}

TEST_CASE_TEMPLATE("forms integrate linear functions exactly on any cell", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const Space<dim> space(mixed_mesh<dim>(), {.geometry = Geometry::exact});
  const Eigen::VectorXd one = Eigen::VectorXd::Ones(space.size());
  const Eigen::VectorXd x = coordinate(space, 0);
  const auto near = [](double value) { return doctest::Approx(value).epsilon(1e-8); };

  const auto mass = assemble(space, Mass{.density = 3}, source(2));
  CHECK(x.dot(times(mass.matrix(), x)) == near(1));
  CHECK(x.dot(mass.rhs()) == near(1));

  const auto drift = assemble(space, [](const auto& u, const auto& v, const auto& point) {
    return point[1] * grad(u)[0] * v;
  });
  CHECK_FALSE(drift.is_symmetric());
  CHECK(one.dot(times(drift.matrix(), x)) == near(0.5));
  CHECK(times(drift.matrix(), one).norm() < 1e-8);

  Eigen::MatrixXd turn = Eigen::MatrixXd::Ones(dim, space.size());
  turn.row(0) = -coordinate(space, 1);
  turn.row(1) = x;
  const auto elastic = assemble(space, rubber());
  CHECK(elastic.is_symmetric());
  CHECK(times(elastic.matrix(), turn.reshaped()).norm() < 1e-6);
}

TEST_CASE("fixed unknowns are eliminated symmetrically") {
  const auto system = Ridge<2, 2>{Profile::wave}.system(Space<2>(mixed_mesh<2>()));
  const Eigen::MatrixXd matrix = system.matrix();
  CHECK((matrix - matrix.transpose()).norm() < 1e-14 * matrix.norm());
  for (Index row = 0; row < system.size(); ++row) {
    CHECK((matrix.row(row).lpNorm<1>() == matrix(row, row)) == system.is_fixed(row));
  }
}

TEST_CASE("the system does not depend on the number of threads") {
  const auto on = [](int threads) {
    const Threads guard(threads);
    const auto system = Ridge<2, 2>{Profile::wave}.system(
        Space<2>(random_agglomeration<2>(12, 2, 4, 0.1), {.refine = 1}));
    return Eigen::VectorXd(times(system.matrix(), random_vector(system.size())) + system.rhs());
  };
  CHECK((on(1) - on(3)).norm() == 0);
}
