/// \file
/// The distance of a field from a known solution, or from another field.
#pragma once

#include <polyspline/field/field.hpp>

#include <algorithm>
#include <cmath>
#include <optional>
#include <vector>

namespace polyspline {

/// Absolute errors, by two more Gauss points than the degree along each axis of a quad or hex.
struct Errors {
  double l2 = 0;   ///< The L2 norm.
  double linf = 0; ///< The largest length at a quadrature point.
  double h1 = 0;   ///< The H1 seminorm.
};

namespace detail {

/// A reference solution. Its gradient has the derivatives of each component in turn.
struct Reference {
  Function value;
  std::optional<Function> gradient;
};

/// The errors on one cell after the other, with their squares summed.
template <int Dim> class ErrorSum {
public:
  Errors sum;

  void add(const FieldData<Dim>& field, Index cell, const Reference& exact) {
    const int order = field.space().degree + 2;
    const int components = field.components();
    cell_quadrature(field.space(), cell, rule_, 1);
    const Index size = count(rule_.points);
    jets_.resize(size);
    field.evaluate(cell, rule_.points, cube_rule<Dim>(order).points, jets_.data());
    values_.resize(components, size);
    gradients_.resize(components * Dim, size);
    exact.value.evaluate<Dim>(rule_.points, values_.data(), "the exact solution");
    if (exact.gradient) {
      exact.gradient->evaluate<Dim>(rule_.points, gradients_.data(), "the exact gradient");
    } else {
      differentiate(exact.value);
    }
    for (Index q = 0; q < size; ++q) {
      double squared = 0;
      for (int a = 0; a < components; ++a) {
        squared += std::pow(jets_[q].value[a] - values_(a, q), 2);
        for (int axis = 0; axis < Dim; ++axis) {
          sum.h1 += rule_.weights[q] *
                    std::pow(jets_[q].derivative(a, axis) - gradients_(a * Dim + axis, q), 2);
        }
      }
      sum.l2 += rule_.weights[q] * squared;
      sum.linf = std::max(sum.linf, squared);
    }
  }

private:
  /// Central differences, with a step that stays inside the cell.
  void differentiate(const Function& function) {
    constexpr double relative_step = 1e-4;
    Box<Dim> box;
    for (const Point<Dim>& point : rule_.points) {
      box.extend(point);
    }
    for (int axis = 0; axis < Dim; ++axis) {
      const double step = relative_step * (box.max - box.min)[axis];
      for (int side = 0; side < 2; ++side) {
        moved_[side] = rule_.points;
        for (Point<Dim>& point : moved_[side]) {
          point[axis] += side == 0 ? -step : step;
        }
        beside_[side].resizeLike(values_);
        function.evaluate<Dim>(moved_[side], beside_[side].data(), "the exact solution");
      }
      for (Index q = 0; q < values_.cols(); ++q) {
        for (int a = 0; a < values_.rows(); ++a) {
          gradients_(a * Dim + axis, q) =
              (beside_[1](a, q) - beside_[0](a, q)) / (moved_[1][q][axis] - moved_[0][q][axis]);
        }
      }
    }
  }

  Quadrature<Dim> rule_;
  std::vector<FieldJet<Dim>> jets_;
  std::array<std::vector<Point<Dim>>, 2> moved_;
  std::array<Matrix, 2> beside_;
  Matrix values_, gradients_;
};

template <int Dim> Errors field_errors(const FieldData<Dim>& field, Reference exact) {
  report_progress("measuring the error");
  exact.value = with_components(exact.value, field.components(), "the exact solution");
  if (exact.gradient) {
    exact.gradient =
        with_components(*exact.gradient, field.components() * Dim, "the exact gradient");
  }
  constexpr Index grain = 128;
  const Index cells = field.space().mesh.cell_count();
  std::vector<Errors> parts(cells / grain + 1);
  PerThread<ErrorSum<Dim>> scratch;
  parallel_ranges(cells, grain, [&](Index begin, Index end, int thread) {
    for (Index cell = begin; cell < end; ++cell) {
      if (field.space().owns_cell(cell)) {
        scratch[thread].add(field, cell, exact);
      }
    }
    parts[begin / grain] = std::exchange(scratch[thread].sum, {});
  });
  Errors total;
  for (const Errors& part : parts) {
    total = {total.l2 + part.l2, std::max(total.linf, part.linf), total.h1 + part.h1};
  }
  return {std::sqrt(total.l2), std::sqrt(total.linf), std::sqrt(total.h1)};
}

} // namespace detail

/// The errors against a known solution. `gradient` has the derivatives of each component in turn;
/// without it they are taken by differences.
template <int Dim, int Components>
Errors errors(const Field<Dim, Components>& field, Function exact,
              std::optional<Function> gradient = std::nullopt) {
  return detail::field_errors(*detail::Access::data(field),
                              {std::move(exact), std::move(gradient)});
}

/// The distance from another field on the same domain, integrated over the cells of the first.
template <int Dim, int Components>
Errors errors(const Field<Dim, Components>& field, const Field<Dim, Components>& other) {
  const auto value = [&other](const Point<Dim>& x) { return other(x); };
  const auto gradient = [&other](const Point<Dim>& x) {
    const Eigen::Matrix<double, Dim, Components> columns =
        Eigen::Map<const Eigen::Matrix<double, Components, Dim>>(other.gradient(x).data())
            .transpose();
    return Point<Dim * Components>(columns.data());
  };
  return errors(field, Function(value), Function(gradient));
}

} // namespace polyspline
