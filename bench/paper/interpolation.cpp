/// \file
/// The gradient of Franke's function on badly shaped hexes, from Q2 and from the harmonic basis.
///
/// Q2 interpolates at its 27 nodes. The harmonic basis takes the same 26 coefficients on the
/// boundary, so the two differ only in how they fill the cell.

#include "experiments.hpp"
#include "meshes.hpp"
#include "solve.hpp"

#include <polyspline/basis/harmonic.hpp>
#include <polyspline/forms/franke.hpp>

namespace paper {
namespace {

namespace detail = ps::detail;

constexpr int error_points = 5;

/// The least determinant of the Jacobian over the greatest, on a lattice.
double hex_quality(const ps::Mesh<3>& hex) {
  constexpr int samples = 9;
  const auto net = detail::net(hex, 0);
  double least = HUGE_VAL;
  double greatest = -HUGE_VAL;
  for (int i = 0; i < detail::power(samples, 3); ++i) {
    ps::Point<3> at;
    for (int axis = 0; axis < 3; ++axis) {
      at[axis] = detail::digit(i, samples, axis) / (samples - 1.0);
    }
    const double volume = detail::determinant<3>(detail::evaluate_net(net.data(), at).derivative);
    least = std::min(least, volume);
    greatest = std::max(greatest, volume);
  }
  return least / greatest;
}

/// A hex about 0.1 wide somewhere in the unit cube that is only just valid.
ps::Mesh<3> bad_hex(Random& random) {
  for (;;) {
    ps::Mesh<3> hex = ps::grid<3>(1);
    for (int axis = 0; axis < 3; ++axis) {
      const double origin = random(0.1, 0.8);
      for (ps::Point<3>& vertex : hex.arrays().vertices) {
        vertex[axis] = origin + 0.1 * (vertex[axis] + random(-0.5, 0.5));
      }
    }
    if (const double quality = hex_quality(hex); quality > 0 && quality < 0.05) {
      return hex;
    }
  }
}

/// The Bernstein coefficients of the interpolant at the vertices and the middles.
std::array<ps::Point<1>, 27> q2_interpolant(const detail::Net<3>& net, const ps::Function& u) {
  std::array<double, 27> values{};
  u.evaluate<3>(net, values.data(), "the function"); // On a straight hex the net is those nodes.
  detail::values_to_coefficients<3>(values);
  std::array<ps::Point<1>, 27> coefficients;
  for (std::size_t i = 0; i < values.size(); ++i) {
    coefficients[i][0] = values[i];
  }
  return coefficients;
}

/// The root mean square and the largest error of the gradient: for Q2, then for the harmonic basis.
std::array<double, 4> gradient_errors(const ps::Mesh<3>& hex, const ps::Manufactured& exact) {
  const auto net = detail::net(hex, 0);
  const auto coefficients = q2_interpolant(net, exact.solution);
  ps::Quadrature<3> rule;
  detail::cell_quadrature(hex, 0, rule, error_points - 1);

  detail::MeshArrays<3> arrays;
  arrays.vertices = hex.arrays().vertices;
  add_as_polytope(arrays, hex, 0);
  const auto skeleton = detail::make_skeleton(ps::Mesh<3>(std::move(arrays)));
  const ps::Cell<3> cell(skeleton, 0);
  ps::Table<3> table;
  ps::HarmonicBasis<3>(cell).tabulate(rule.points, table);
  std::vector<double> traces;
  for (ps::Index i = 0; i < cell.size(); ++i) {
    const auto* node = std::min_element(net.begin(), net.end(), [&](const auto& a, const auto& b) {
      return (a - cell.control_point(i)).norm() < (b - cell.control_point(i)).norm();
    });
    traces.push_back(coefficients[node - net.begin()][0]);
  }

  std::array<double, 4> errors{};
  const double volume = std::accumulate(rule.weights.begin(), rule.weights.end(), 0.0);
  for (ps::Index q = 0; q < detail::count(rule.points); ++q) {
    const ps::Point<3>& at = detail::cube_rule<3>(error_points).points[q];
    std::array<ps::Point<3>, 2> gradients{
        detail::inverse<3>(detail::evaluate_net(net.data(), at).derivative).transpose() *
            detail::evaluate_net(coefficients.data(), at).derivative.transpose(),
        ps::Point<3>::Zero()};
    for (int axis = 0; axis < 3; ++axis) {
      for (ps::Index i = 0; i < cell.size(); ++i) {
        gradients[1][axis] += traces[i] * table.derivatives(axis)(q, i);
      }
    }
    ps::Point<3> truth;
    exact.gradient.evaluate<3>({&rule.points[q], 1}, truth.data(), "the gradient");
    for (int k = 0; k < 2; ++k) {
      const double error = (gradients[k] - truth).norm();
      errors[2 * k] += rule.weights[q] / volume * error * error;
      errors[2 * k + 1] = std::max(errors[2 * k + 1], error);
    }
  }
  return {std::sqrt(errors[0]), errors[1], std::sqrt(errors[2]), errors[3]};
}

} // namespace

void interpolation(const Settings& settings) {
  constexpr int hexes = 14;
  std::vector<Row> rows{
      {"hex", "Q2 L2", "Q2 Linf", "harmonic L2", "harmonic Linf", "L2 ratio", "Linf ratio"}};
  const auto add_row = [&](const std::string& name, const std::array<double, 4>& e) {
    rows.push_back({name, scientific(e[0]), scientific(e[1]), scientific(e[2]), scientific(e[3]),
                    decimal(e[0] / e[2]), decimal(e[1] / e[3])});
  };
  plot::LogLog picture{"Gradient interpolation on bad hexes",
                       "error of Q2",
                       "error of the harmonic basis",
                       {{"L2", {}, 0, false}, {"Linf", {}, 0, false}}};
  std::array<double, 4> mean{};
  std::array<double, 4> largest{};
  double smallest = HUGE_VAL;
  Random random(1);
  for (int hex = 1; hex <= hexes; ++hex) {
    const auto errors = gradient_errors(bad_hex(random), ps::franke<3>());
    add_row(text(hex), errors);
    picture.series[0].points.push_back({errors[0], errors[2]});
    picture.series[1].points.push_back({errors[1], errors[3]});
    smallest = std::min(smallest, errors[0]);
    for (std::size_t k = 0; k < errors.size(); ++k) {
      mean[k] += errors[k] / hexes;
      largest[k] = std::max(largest[k], errors[k]);
    }
  }
  add_row("mean", mean);
  add_row("largest", largest);
  picture.series.push_back({"equal", {{smallest, smallest}, {largest[1], largest[1]}}});
  settings.save("interpolation", picture.title, rows);
  settings.save("interpolation", picture);
}

} // namespace paper
