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
  void set(const Discretisation<Dim>& space, const CellPoints<Dim>& at, const Mesh<Dim>& map);

  /// Calls `visit(column, weight)` on each term of a local index.
  template <class Visit> void expand(const DofMap& dofs, Index local, const Visit& visit) const {
    dofs.expand(local, [&](Index unknown, double weight) {
      visit(std::lower_bound(unknowns.begin(), unknowns.end(), unknown) - unknowns.begin(), weight);
    });
  }

private:
  void push_forward(const Net<Dim>& map, std::span<const Point<Dim>> reference);

  Table<Dim> table_;
  Matrix combined_;
  Matrix inverses_; ///< A column for each entry of the inverse Jacobian.
};

template <int Dim>
void CellTable<Dim>::set(const Discretisation<Dim>& space, const CellPoints<Dim>& at,
                         const Mesh<Dim>& map) {
  const BlockView<Dim>& block = space.block(at.cell);
  const auto points = block.domain == Domain::physical ? at.points : at.reference;
  const Matrix* coefficients = nullptr;
  if (block.bernstein) {
    SplineBasis<Dim>(space.knots[at.cell]).tabulate(points, table_);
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
    push_forward(net(map, at.cell), points);
  }
  if (at.side != no_index && !block.conforming) {
    const Trace trace = side_trace(space, at.cell, at.side);
    parts[0].setZero();
    for (int i = 0; i < trace.rule->size; ++i) {
      expand(space.dofs, space.dofs.local_index(trace.entities()[i]),
             [&](Eigen::Index column, double weight) {
               for (Index q = 0; q < count(points); ++q) {
                 parts[0](q, column) += weight * trace.rule->samples[q].values[i];
               }
             });
    }
  }
}

template <int Dim>
void CellTable<Dim>::push_forward(const Net<Dim>& map, std::span<const Point<Dim>> reference) {
  const Index size = count(reference);
  inverses_.resize(size, Dim * Dim);
  for (Index q = 0; q < size; ++q) {
    const Tensor<Dim> back = inverse<Dim>(evaluate_net(map.data(), reference[q]).derivative);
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
    table.set(space, {cell, space.material[cell], boundary.points}, space.mesh);
    Matrix& gap = table.parts[0];
    std::vector<double>& weights = boundary.weights;
    for (Index q = 0; q < count(weights); ++q) {
      weights[q] *= weights[q] > 0 ? frame.inverse_width(boundary.normals[q]) : 0;
      for (const auto& trace : boundary.traces[q]) {
        table.expand(space.dofs, space.dofs.local_index(space.cell_entities[cell][trace.function]),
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
/// which it was fitted. This adds to each derivative in a table on another rule the linear function
/// that restores those moments, and with them the patch test. Polynomials do not change.
template <int Dim>
void restore_consistency(const Discretisation<Dim>& space, const CellRule<Dim>& rule,
                         CellTable<Dim>& table) {
  CellRule<Dim> own_rule;
  CellTable<Dim> own_table;
  own_rule.set_cell(space, rule.at().cell, Integration::assembly);
  own_table.set(space, own_rule.at(), space.mesh);
  const auto linear_functions = [&](const CellRule<Dim>& on) {
    Matrix result = Matrix::Ones(count(on.points), Dim + 1);
    for (Index q = 0; q < count(on.points); ++q) {
      for (int axis = 0; axis < Dim; ++axis) {
        result(q, axis + 1) = on.points[q][axis] - rule.points[0][axis];
      }
    }
    return result;
  };
  // The integrals of d(p phi)/dx, with a row for each linear p and a column for each phi.
  const auto moments = [&](const CellRule<Dim>& on, const CellTable<Dim>& of, int axis) {
    Matrix weighted;
    Matrix result;
    weigh_rows(linear_functions(on), on.weights.data(), weighted);
    multiply_transposed(weighted, of.parts[axis + 1], result);
    for (Index i = 0; i < result.cols(); ++i) {
      result(axis + 1, i) += dot(&of.parts[0](0, i), on.weights.data(), count(on.weights));
    }
    return result;
  };
  const Matrix linear = linear_functions(rule);
  Matrix dual;
  Matrix product;
  weigh_rows(linear, rule.weights.data(), dual);
  multiply_transposed(linear, dual, product);
  multiply(linear, semidefinite_inverse(product), dual);
  for (int axis = 0; axis < Dim; ++axis) {
    Matrix defect = moments(own_rule, own_table, axis);
    add_multiple(defect.data(), -1.0, moments(rule, table, axis).data(), defect.size());
    multiply(dual, defect, product);
    add_multiple(table.parts[axis + 1].data(), 1.0, product.data(), product.size());
  }
}

} // namespace polyspline::detail
