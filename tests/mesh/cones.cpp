#include <polyspline/mesh/cones.hpp>
#include <polyspline/mesh/grid.hpp>
#include <polyspline/mesh/measure.hpp>

#include <doctest/doctest.h>

#include <numeric>

using namespace polyspline;

namespace {

template <int Dim, class Function>
double integral_by(const Quadrature<Dim>& rule, const Function& function) {
  double sum = 0;
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    sum += rule.weights[q] * function(rule.points[q]);
  }
  return sum;
}

Mesh<2> one_polygon(const std::vector<Point<2>>& corners) {
  Mesh<2> mesh;
  std::vector<Index> loop(corners.size());
  std::iota(loop.begin(), loop.end(), 0);
  mesh.arrays().vertices.assign(corners.begin(), corners.end());
  mesh.arrays().add_cell(Shape::polytope, loop);
  return mesh;
}

} // namespace

TEST_CASE_TEMPLATE("cones agree with Gauss's rule on a warped cell", T,
                   std::integral_constant<int, 2>, std::integral_constant<int, 3>) {
  constexpr int dim = T::value;
  Mesh<dim> mesh = grid<dim>(1);
  mesh.arrays().vertices[0] += Point<dim>::LinSpaced(0.1, -0.3);
  const auto net = detail::net(mesh, 0);
  for (const int degree : {2, 4}) {
    const auto function = [&](const Point<dim>& x) { return std::pow(x.sum() + x[0], degree); };
    const double exact = integral_by(detail::cube_rule<dim>(5), [&](const Point<dim>& t) {
      const auto jet = detail::evaluate_net(net.data(), t);
      return function(jet.value) * detail::determinant<dim>(jet.derivative);
    });
    Quadrature<dim> rule;
    REQUIRE(detail::cone_quadrature(mesh, 0, detail::star_centre(mesh, 0), rule, degree));
    CHECK(integral_by(rule, function) == doctest::Approx(exact).epsilon(1e-13));
  }
}

TEST_CASE("cones integrate monomials on a tetrahedron") {
  Mesh<3> mesh;
  mesh.arrays().vertices = {{0, 0, 0}, {1, 0, 0}, {0, 1, 0}, {0, 0, 1}};
  mesh.arrays().add_cell(Shape::simplex, std::array{0, 1, 2, 3});
  Quadrature<3> rule;
  REQUIRE(detail::cone_quadrature(mesh, 0, detail::star_centre(mesh, 0), rule));
  CHECK(integral_by(rule, [](auto x) { return 120 * x[0] * x[2]; }) == doctest::Approx(1));
}

TEST_CASE("the star centre of a thin L lies in its corner, far from the centroid") {
  const auto mesh = one_polygon({{0, 0}, {50, 0}, {50, 1}, {1, 1}, {1, 50}, {0, 50}});
  const Point<2> apex = detail::star_centre(mesh, 0);
  CHECK(apex.minCoeff() > 0.2);
  CHECK(apex.maxCoeff() < 0.8);
}

TEST_CASE("a shallow notch gets positive weights with the right moments, and a deep one none") {
  const auto notched = [](double y) {
    return one_polygon({{0, 0}, {3, 0}, {3, 3}, {1.6, 3}, {1.6, y}, {1.4, y}, {1.4, 3}, {0, 3}});
  };
  Quadrature<2> rule;
  const auto shallow = notched(2.9);
  REQUIRE(detail::cone_quadrature(shallow, 0, detail::star_centre(shallow, 0), rule));
  CHECK(*std::min_element(rule.weights.begin(), rule.weights.end()) > 0);
  CHECK(integral_by(rule, [](auto x) { return x[1] * x[1]; }) ==
        doctest::Approx(27 - 0.2 * (27 - std::pow(2.9, 3)) / 3).epsilon(1e-13));
  const auto deep = notched(0.2);
  CHECK_FALSE(detail::cone_quadrature(deep, 0, detail::star_centre(deep, 0), rule));
}
