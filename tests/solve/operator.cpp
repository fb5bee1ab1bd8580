#include "../support/solutions.hpp"

using namespace polyspline;
using namespace polyspline::testing;

namespace {

/// The relative distance of the operator's product from the matrix's, in the precision T.
template <class T, class Operator>
double product_error(const Operator& free, const Eigen::SparseMatrix<double>& matrix) {
  const Eigen::VectorXd x = random_vector(static_cast<Index>(matrix.rows()));
  const Eigen::VectorXd expected = matrix * x;
  const std::vector<T> in(x.begin(), x.end());
  std::vector<T> out(in.size());
  free.subtract(in.data(), out.data());
  double worst = 0;
  for (Index i = 0; i < x.size(); ++i) {
    worst = std::max(worst, std::abs(free.unit * out[i] + expected[i]));
  }
  return worst / expected.cwiseAbs().maxCoeff();
}

/// The product in single precision is exact to this where the terms are constant on each cell.
constexpr double float_rounding = 1e-5;
/// Elsewhere it is not meant to be. It serves only the preconditioner, and takes the mean terms of
/// a cell for as long as they vary by less than a fifth, which is the bound here.
constexpr double even_terms = 0.2;

template <int Dim, int Components>
void check_operator(const System<Dim, Components>& system, double single = even_terms) {
  const detail::Operator<Dim, Components> free(*detail::Access::data(system));
  const Eigen::VectorXd diagonal = system.matrix().diagonal();
  CHECK(
      (free.unit * Eigen::VectorXd::Map(free.diagonal.data(), diagonal.size()) - diagonal).norm() <
      1e-10 * diagonal.norm());
  CHECK(product_error<double>(free, system.matrix()) < 1e-11);
  if constexpr (Components == 1) {
    CHECK(product_error<float>(free, system.matrix()) < single);
  }
}

} // namespace

TEST_CASE_TEMPLATE("the matrix-free operator equals the matrix", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  constexpr Index cells = dim == 2 ? 7 : 3; // Both full batches and one with spare lanes.
  M sheared = grid<dim>(cells);
  for (Point<dim>& x : sheared.arrays().vertices) {
    x[0] = x[0] * (1 + x[0]) + 0.3 * x[dim - 1];
  }
  add_cell_group(sheared, "hard", slab(1, 0.6, 1));
  M shaken = shaken_grid<dim>(cells, 0.1, 1);
  add_cell_group(shaken, "hard", slab(1, 0.6, 1));
  M hybrid = hybrid_grid<dim>(cells);
  add_cell_group(hybrid, "hard", slab(1, 0.6, 1));
  const Coefficient layered = per_group({{"all", 1}, {"hard", 5}});
  const Function varying = [](const Point<3>& x) { return 1 + x[0] * x[1]; };
  auto sprung = vector_form(
      [](auto u, auto v, auto /*x*/) { return dot(strain(u), strain(v)) + 30 * u[0] * v[0]; });
  sprung.uses_position = false; // Constant, and couples values too.

  for (const auto& named :
       {std::pair("affine", Space<dim>(sheared)),
        std::pair("straight", Space<dim>(shaken, {.geometry = Geometry::exact})),
        std::pair("curved", Space<dim>(shaken)), std::pair("hybrid", Space<dim>(hybrid))}) {
    const Space<dim>& space = named.second;
    INFO(std::string(named.first));
    const double single = std::string_view(named.first) == "affine" ? float_rounding : even_terms;
    check_operator(assemble(space, Diffusion{}), single);
    check_operator(assemble(space, Diffusion{layered, 30}, robin("ymin", 2, 0)), single);
    check_operator(assemble(space, Diffusion{varying, varying}));
    check_operator(assemble(space, Elasticity{layered, 0.3}));
    check_operator(assemble(space, Elasticity{varying, 0.3}));
    check_operator(assemble(space, sprung));
  }
}

TEST_CASE_TEMPLATE("the operator is exact on the families of a refined mesh", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  // Enough cells for bundles. The polytope's children break the order of the families.
  const Space<dim> space(dim == 2 ? hybrid_grid<dim>(48) : hybrid_grid<dim>(17),
                         {.geometry = Geometry::exact, .refine = dim == 2 ? 2 : 1});
  REQUIRE(detail::Access::data(space)->plain.bundle() == detail::largest_bundle);
  check_operator(assemble(space, Diffusion{}));
  if constexpr (dim == 2) {
    check_operator(assemble(space, Elasticity{1, 0.3}));
  }
}

TEST_CASE("on affine cells the product in single precision is exact to rounding") {
  check_operator(assemble(Space<3>(grid<3>({5, 3, 3}, {1, 2, 3})), Diffusion{2, 30}),
                 float_rounding);
}

TEST_CASE("so it is on cells whose terms vary too much for their mean") {
  const Function steep = [](const Point<3>& x) { return std::exp(8 * x[0]); };
  check_operator(assemble(Space<3>(grid<3>(3)), Diffusion{steep}), float_rounding);
}
