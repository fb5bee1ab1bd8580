/// \file
/// The functions of a space's unknowns on one cell of any kind, in physical coordinates.
///
/// A cell's own functions multiply combinations of unknowns. Here those are multiplied out, so that
/// each column belongs to one unknown.
#pragma once

#include <polyspline/basis/kernels.hpp>
#include <polyspline/basis/spline.hpp>
#include <polyspline/space/cell_points.hpp>

#include <algorithm>
#include <array>
#include <vector>

namespace polyspline::detail {

/// Appends the unknowns of a cell to a list, each once.
template <int Dim>
void append_unknowns(const Discretisation<Dim>& space, Index cell, std::vector<Index>& unknowns) {
  const auto before = std::ssize(unknowns);
  for (const Index local : space.local_indices[cell]) {
    space.dofs.expand(local,
                      [&](Index unknown, double /*weight*/) { unknowns.push_back(unknown); });
  }
  std::sort(unknowns.begin() + before, unknowns.end());
  unknowns.erase(std::unique(unknowns.begin() + before, unknowns.end()), unknowns.end());
}

template <int Dim> class CellTable {
public:
  std::vector<Index> unknowns;       ///< In increasing order.
  std::array<Matrix, Dim + 1> parts; ///< The values and the derivatives, points by unknowns.

  /// `map` has the same cells as the space, and turns reference gradients into physical ones. On a
  /// facet the values are those of the traces, as they are for boundary conditions.
  void set(const Discretisation<Dim>& space, const CellPoints<Dim>& at, const Skeleton<Dim>& map);

  /// Calls `visit(column, weight)` on each term of a local index.
  template <class Visit> void expand(const DofMap& dofs, Index local, const Visit& visit) const {
    dofs.expand(local, [&](Index unknown, double weight) {
      visit(std::lower_bound(unknowns.begin(), unknowns.end(), unknown) - unknowns.begin(), weight);
    });
  }

private:
  void push_forward(const TensorMap<Dim>& map, std::span<const Point<Dim>> reference);

  Table<Dim> table_;
  Matrix combined_;
  Matrix inverses_; ///< A column for each entry of the inverse Jacobian.
};

template <int Dim>
void CellTable<Dim>::set(const Discretisation<Dim>& space, const CellPoints<Dim>& at,
                         const Skeleton<Dim>& map) {
  const BlockView<Dim>& block = space.block(at.cell);
  const auto points = block.domain == Domain::physical ? at.points : at.reference;
  const Matrix* coefficients = nullptr;
  if (block.bernstein) {
    tabulate_splines(space.degree, space.knots_of(at.cell).data(), points, table_);
  } else {
    coefficients = block.tabulate(at.cell, points, table_);
  }
  unknowns.clear();
  append_unknowns(space, at.cell, unknowns);
  const auto local_indices = space.local_indices[at.cell];
  const auto combine = [&](const double* columns, Eigen::Index rows, Matrix& result) {
    result.setZero(rows, count(unknowns));
    for (Index i = 0; i < count(local_indices); ++i) {
      expand(space.dofs, local_indices[i], [&](Eigen::Index column, double weight) {
        add_multiple(&result(0, column), weight, columns + i * rows, rows);
      });
    }
  };
  if (coefficients != nullptr) {
    combine(coefficients->data(), coefficients->rows(), combined_);
  }
  for (int order = 0; order <= Dim; ++order) {
    if (coefficients != nullptr) {
      multiply(table_.part(order), combined_, parts[order]);
    } else {
      combine(table_.part(order).data(), count(points), parts[order]);
    }
  }
  if (block.domain == Domain::reference) {
    push_forward({map, at.cell}, points);
  }
  if (at.side != no_index && !block.conforming) {
    parts[0].setZero();
    for_each_trace(space, at, [&](Index q, Index local, double value) {
      expand(space.dofs, local,
             [&](Eigen::Index column, double weight) { parts[0](q, column) += weight * value; });
    });
  }
}

template <int Dim>
void CellTable<Dim>::push_forward(const TensorMap<Dim>& map,
                                  std::span<const Point<Dim>> reference) {
  const Index size = count(reference);
  inverses_.resize(size, Dim * Dim);
  for (Index q = 0; q < size; ++q) {
    const Tensor<Dim> back = inverse<Dim>(map(reference[q]).derivative);
    for (int k = 0; k < Dim * Dim; ++k) {
      inverses_(q, k) = back.data()[k];
    }
  }
  for (Index i = 0; i < count(unknowns); ++i) {
    for (Index q = 0; q < size; ++q) {
      std::array<double, Dim> gradient{};
#pragma GCC unroll 9
      for (int k = 0; k < Dim * Dim; ++k) {
        gradient[k / Dim] += parts[1 + k % Dim](q, i) * inverses_(q, k);
      }
#pragma GCC unroll 3
      for (int axis = 0; axis < Dim; ++axis) {
        parts[1 + axis](q, i) = gradient[axis];
      }
    }
  }
}

/// What a gap between a basis and its traces costs: 10/h times the form's stiffness, and under a
/// mass term about h/10 times its density. The gap's own weights hold the 1/h.
inline double penalty_factor(double stiffness, double density, double width_squared) {
  constexpr double strength = 10;
  return strength * stiffness + density * width_squared / strength;
}

/// The gap between the functions of a cell that does not conform and their traces.
struct GapMatrix {
  Matrix matrix; ///< The integral of its square, between the cell's unknowns.
  double width_squared;

  template <int Dim> GapMatrix(const Discretisation<Dim>& space, Index cell) {
    Quadrature<Dim> volume;
    Boundary<Dim> boundary;
    space.cell(cell).quadrature(volume);
    space.cell(cell).boundary(boundary);
    const Frame<Dim> frame(volume, boundary.points);
    CellTable<Dim> table;
    table.set(space, {cell, space.material[cell], boundary.points}, space);
    Matrix& gap = table.parts[0];
    std::vector<double>& weights = boundary.weights;
    for (Index q = 0; q < count(weights); ++q) {
      weights[q] *= weights[q] > 0 ? frame.inverse_width(boundary.normals[q]) : 0;
      for (const auto& trace : boundary.traces[q]) {
        table.expand(space.dofs,
                     space.dofs.local_index(cell_coefficient(space, cell, trace.function)),
                     [&](Eigen::Index i, double weight) { gap(q, i) -= weight * trace.value; });
      }
    }
    Matrix weighted;
    weigh_rows(gap, weights.data(), weighted);
    multiply_transposed(gap, weighted, matrix);
    width_squared = std::accumulate(volume.weights.begin(), volume.weights.end(), 0.0) /
                    std::accumulate(weights.begin(), weights.end(), 0.0);
  }
};

/// A basis that does not conform integrates by parts exactly under the rule of assembly alone, for
/// which it was fitted. This adds to each derivative in a table on another rule the polynomial
/// that restores those moments, and with them the patch test. Polynomials do not change.
template <int Dim>
void restore_consistency(const Discretisation<Dim>& space, const CellRule<Dim>& rule,
                         CellTable<Dim>& table) {
  CellRule<Dim> own_rule;
  CellTable<Dim> own_table;
  own_rule.set_cell(space, rule.at().cell, Integration::assembly);
  own_table.set(space, own_rule.at(), space);
  const int size = monomial_count(Dim, space.degree - 1);
  const RoundFrame<Dim> frame(shell_of(space.mesh, rule.at().cell));
  const auto polynomials = [&](const CellRule<Dim>& on) {
    Matrix columns(size, count(on.points));
    for (Index q = 0; q < count(on.points); ++q) {
      evaluate_monomials<Dim>(frame.local(on.points[q]), size, &columns(0, q));
    }
    Matrix result;
    transpose(columns, result);
    return result;
  };
  const Tensor<Dim>& slopes = frame.inverse_axes;
  // The integrals of d(p phi)/dx, with a row for each such p and a column for each phi.
  const auto moments = [&](const CellRule<Dim>& on, const CellTable<Dim>& of, int axis) {
    Matrix weighted;
    Matrix result;
    Matrix plain;
    weigh_rows(polynomials(on), on.weights.data(), weighted);
    multiply_transposed(weighted, of.parts[axis + 1], result);
    multiply_transposed(weighted, of.parts[0], plain);
    for (Index k = 0; k < size * Dim; ++k) {
      const Monomial& p = monomials<Dim>[k / Dim];
      for (Index i = 0; i < result.cols(); ++i) {
        result(k / Dim, i) +=
            p.exponents[k % Dim] * slopes(k % Dim, axis) * plain(p.lower[k % Dim], i);
      }
    }
    return result;
  };
  const Matrix values = polynomials(rule);
  Matrix dual;
  Matrix product;
  weigh_rows(values, rule.weights.data(), dual);
  multiply_transposed(values, dual, product);
  multiply(values, semidefinite_inverse(product), dual);
  for (int axis = 0; axis < Dim; ++axis) {
    Matrix defect = moments(own_rule, own_table, axis);
    add_multiple(defect.data(), -1.0, moments(rule, table, axis).data(), defect.size());
    multiply(dual, defect, product);
    add_multiple(table.parts[axis + 1].data(), 1.0, product.data(), product.size());
  }
}

} // namespace polyspline::detail
