#include <polyspline/forms/diffusion.hpp>
#include <polyspline/forms/elasticity.hpp>
#include <polyspline/forms/franke.hpp>
#include <polyspline/mesh/grid.hpp>

#include <doctest/doctest.h>

using namespace polyspline;

namespace {

/// The matrix C of a form at (0.25, 0.5), for the first cell of a mesh.
template <class Form>
Eigen::MatrixXd matrix_of(const Form& form, const Mesh<2>& mesh = grid<2>(1)) {
  const auto material = detail::materials(mesh);
  const auto integrand = detail::bind(detail::as_form<2>(form), mesh, material);
  const Point<2> x(0.25, 0.5);
  Eigen::MatrixXd by_rows(integrand.size(), integrand.size());
  integrand.evaluate({detail::no_index, material[0], {&x, 1}}, by_rows.data());
  return by_rows.transpose();
}

Mesh<2> foam_and_brick() {
  Mesh<2> mesh = grid<2>(2);
  mesh.arrays().groups = {{"foam", 1, 2, {}}, {"brick", 2, 2, {}}};
  for (Index cell = 0; cell < 4; ++cell) {
    mesh.arrays().groups[cell % 2].members.push_back({cell});
  }
  return mesh;
}

template <int Dim> Point<Dim> value_at(const Function& function, const Point<Dim>& x) {
  Point<Dim> value = Point<Dim>::Zero();
  function.evaluate<Dim>({&x, 1}, value.data());
  return value;
}

} // namespace

TEST_CASE("diffusion and mass have their coefficients on the diagonal") {
  const Diffusion form{.conductivity = [](const Point<2>& x) { return 8 * x[0]; }, .reaction = 5};
  CHECK(matrix_of(form) == Point<3>(5, 2, 2).asDiagonal().toDenseMatrix());
  CHECK(matrix_of(Mass{.density = 7}) == Point<3>(7, 0, 0).asDiagonal().toDenseMatrix());
}

TEST_CASE("elasticity is Hooke's law in plane stress and in plane strain") {
  const double e = 200;
  const double nu = 0.35;
  const auto thin = matrix_of(Elasticity{e, nu, Plane::stress});
  CHECK(thin(1, 1) == doctest::Approx(e / (1 - nu * nu)));
  CHECK(thin(1, 5) == doctest::Approx(e * nu / (1 - nu * nu)));
  CHECK(thin(2, 4) == doctest::Approx(e / (2 + 2 * nu)));
  const auto thick = matrix_of(Elasticity{e, nu, Plane::strain});
  CHECK(thick(5, 5) == doctest::Approx(e * (1 - nu) / ((1 + nu) * (1 - 2 * nu))));
  CHECK(thick(5, 1) == doctest::Approx(e * nu / ((1 + nu) * (1 - 2 * nu))));
  CHECK(thick(2, 2) == doctest::Approx(thin(2, 4)));
}

TEST_CASE("a user's integrand gives rows to the test function and columns to the trial one") {
  const auto drift = matrix_of([](auto u, auto v, auto x) { return dot(x, grad(u)) * v; });
  CHECK(drift.row(0) == Point<3>(0, 0.25, 0.5).transpose());
  CHECK(drift.sum() == 0.75);
  const auto bedded = vector_form(
      [](auto u, auto v, auto /*x*/, double k) { return div(u) * div(v) + k * dot(u, v); }, 3);
  const auto coupled = matrix_of(bedded);
  CHECK(coupled.diagonal() == Point<6>(3, 1, 0, 3, 0, 1));
  CHECK(coupled(1, 5) == 1);
  CHECK(coupled.sum() == 10);
}

TEST_CASE("a coefficient is found by a group's name or number, and the later part wins") {
  const auto on_foam = [](const Coefficient& k) {
    return matrix_of(Diffusion{.conductivity = k}, foam_and_brick())(1, 1);
  };
  CHECK(on_foam(per_group({{"foam", 2}, {"brick", 4}})) == 2);
  CHECK(on_foam(per_group({{"all", 3}, {"2", 4}})) == 3);
  CHECK(on_foam(per_group({{"all", 3}, {"1", 5}})) == 5);

  using doctest::Contains;
  CHECK_THROWS_WITH_AS(on_foam(per_group({{"foam", 2}})), Contains("\"brick\" has no material"),
                       InputError);
  CHECK_THROWS_WITH_AS(on_foam(per_group({{"bricks", 2}})), Contains("Did you mean \"brick\"?"),
                       InputError);
  CHECK_THROWS_WITH_AS(on_foam({1, 2, 3, 4, 5}), Contains("has 5 numbers"), InputError);
}

TEST_CASE("coefficients outside their range are refused") {
  using doctest::Contains;
  for (const double nu : {-1.0, 0.5, 0.7}) {
    CHECK_THROWS_WITH_AS(matrix_of(Elasticity{1, nu}), Contains("between -1 and 0.5"), InputError);
  }
  CHECK_THROWS_WITH_AS(matrix_of(Elasticity{0, 0}), Contains("Young's modulus is 0"), InputError);
  CHECK_THROWS_WITH_AS(matrix_of(Mass{-1}), Contains("Give a positive value"), InputError);
  const Diffusion form{.conductivity = [](const Point<2>& x) { return x[0] - x[1]; }};
  CHECK_THROWS_WITH_AS(matrix_of(form), Contains("conductivity is -0.25 at (0.25, 0.5)"),
                       InputError);
}

TEST_CASE_TEMPLATE("Franke's gradient and source are its derivatives", M, Mesh<2>, Mesh<3>) {
  constexpr int dim = M::dimension;
  const auto [solution, gradient, source] = franke<dim>();
  const Point<dim> x = Point<3>(0.4, 0.7, 0.5).head<dim>();
  const double h = 1e-4;
  double laplacian = 0;
  for (int axis = 0; axis < dim; ++axis) {
    const double ahead = value_at<dim>(solution, x + h * Point<dim>::Unit(axis))[0];
    const double behind = value_at<dim>(solution, x - h * Point<dim>::Unit(axis))[0];
    CHECK(value_at(gradient, x)[axis] == doctest::Approx((ahead - behind) / (2 * h)));
    laplacian += (ahead + behind - 2 * value_at(solution, x)[0]) / (h * h);
  }
  CHECK(value_at(source, x)[0] == doctest::Approx(-laplacian));
}

TEST_CASE("Franke's function is the published formula") {
  const double expected = 0.75 * std::exp(-2.0) + 0.75 * std::exp(-1.0 / 49 - 0.1) +
                          0.5 * std::exp(-14.5) - 0.2 * std::exp(-65.0);
  CHECK(value_at<2>(franke<2>().solution, {0, 0})[0] == doctest::Approx(expected).epsilon(1e-13));
}

TEST_CASE("an integrand that is not bilinear is refused") {
  const auto refuses = [](const auto& form) {
    CHECK_THROWS_WITH_AS(matrix_of(form), doctest::Contains("not linear"), InputError);
  };
  refuses([](auto u, auto v, auto /*x*/) { return dot(grad(u), grad(v)) - 1.0 * v; });
  refuses([](auto u, auto v, auto /*x*/) { return (1 + u * u) * dot(grad(u), grad(v)); });
  refuses(vector_form([](auto u, auto v, auto /*x*/) { return u.norm() * v[0]; }));
}
