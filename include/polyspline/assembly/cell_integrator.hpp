/// \file
/// The element matrix of any basis, from its table: dense products with SIMD across the points.
#pragma once

#include <polyspline/assembly/form_table.hpp>
#include <polyspline/basis/harmonic.hpp>
#include <polyspline/space/cell_table.hpp>

#include <array>
#include <vector>

namespace polyspline::detail {

/// A cell's quadrature with a basis tabulated on it, in physical coordinates.
template <int Dim> struct TabulatedCell {
  Quadrature<Dim> rule;
  Table<Dim> table;
  const Matrix* coefficients = nullptr; ///< Of the table's functions, if those are only generators.

  /// Of a cell that is not Bernstein, on the rule of assembly.
  void set(const Discretisation<Dim>& space, Index cell, bool slopes) {
    const BlockView<Dim>& block = space.block(cell);
    cell_quadrature(space, cell, rule);
    const auto& reference = space.sweeps->rule().points;
    coefficients = block.tabulate(cell, block.domain == Domain::physical ? rule.points : reference,
                                  table, slopes);
    if (block.domain == Domain::reference) {
      push_forward({space, cell}, reference, table);
    }
  }

  /// Turns a table's reference gradients into physical ones.
  static void push_forward(const TensorMap<Dim>& map, std::span<const Point<Dim>> points,
                           Table<Dim>& table) {
    for (Index q = 0; q < count(points); ++q) {
      const Tensor<Dim> back = transposed(inverse<Dim>(map(points[q]).derivative));
      for (Index i = 0; i < table.values().cols(); ++i) {
        Point<Dim> gradient;
        for (int axis = 0; axis < Dim; ++axis) {
          gradient[axis] = table.derivatives(axis)(q, i);
        }
        table.set(q, i, table.values()(q, i), back * gradient);
      }
    }
  }
};

/// The `penalty_factor` of a form's mean stiffness and density on a cell, for component a.
template <int Dim>
double cell_penalty(const FormValues& c, int a, const std::vector<double>& weights,
                    double width_squared) {
  const int value = a * (Dim + 1);
  double stiffness = 0;
  double density = 0;
  double volume = 0;
  for (Index q = 0; q < count(weights); ++q) {
    volume += weights[q];
    density += weights[q] * c(q, value, value);
    for (int i = 1; i <= Dim; ++i) {
      stiffness += weights[q] * c(q, value + i, value + i) / Dim;
    }
  }
  return penalty_factor(stiffness, density, width_squared) / volume;
}

template <int Dim> class CellIntegrator {
public:
  TabulatedCell<Dim> cell;
  Boundary<Dim> boundary;
  Table<Dim> boundary_table;

  /// The matrix of `cell`, laid out as in `BatchMatrices`. If `penalise`, the boundary and its
  /// table are set too, and the gap between the functions and their traces is given energy.
  const double* matrix(const FormTable<Dim>& form, const CellPoints<Dim>& at, bool penalise);

private:
  static constexpr int orders = Dim + 1;

  void integrate(const FormTable<Dim>& form, const FormValues& c, int a, int b);
  void add(double factor, const Matrix& term) {
    add_multiple(block_.data(), factor, term.data(), block_.size());
  }
  [[nodiscard]] double penalty(const FormValues& c, int a) const {
    const auto sum = [](const auto& terms) {
      return std::accumulate(terms.begin(), terms.end(), 0.0);
    };
    return cell_penalty<Dim>(c, a, cell.rule.weights, sum(cell.rule.weights) / sum(gap_.weights));
  }

  std::vector<double> form_values_;
  std::array<Matrix, std::size_t{orders} * orders>
      moments_; ///< Of each two orders, where C is constant.
  std::array<bool, std::size_t{orders} * orders> known_{};
  std::vector<double> weights_;
  Gap<Dim> gap_;
  Matrix weighted_, product_, block_, result_;
};

/// Sets `block_` to the transposed matrix of the tabulated functions for the components a and b.
template <int Dim>
void CellIntegrator<Dim>::integrate(const FormTable<Dim>& form, const FormValues& c, int a, int b) {
  block_.setZero(cell.table.values().cols(), cell.table.values().cols());
  for (int i = 0; i < orders; ++i) {
    for (int j = 0; j < orders; ++j) {
      if (!form.has(a, i, b, j)) {
        continue;
      }
      const int k = i * orders + j;
      if (c.stride != 0 || !known_[k]) {
        weights_ = cell.rule.weights;
        if (c.stride != 0) {
          for (Index q = 0; q < count(weights_); ++q) {
            weights_[q] *= c(q, a * orders + i, b * orders + j);
          }
        }
        if (known_[j * orders + i]) {
          transpose(moments_[j * orders + i], moments_[k]);
        } else {
          weigh_rows(cell.table.part(i), weights_.data(), weighted_);
          multiply_transposed(cell.table.part(j), weighted_, moments_[k]);
        }
        known_[k] = c.stride == 0;
      }
      add(c.stride == 0 ? c(0, a * orders + i, b * orders + j) : 1, moments_[k]);
    }
  }
}

template <int Dim>
const double* CellIntegrator<Dim>::matrix(const FormTable<Dim>& form, const CellPoints<Dim>& at,
                                          bool penalise) {
  const FormValues c = form.at(at, form_values_);
  const Matrix* coefficients = cell.coefficients;
  const auto size = static_cast<Index>(coefficients != nullptr ? coefficients->cols()
                                                               : cell.table.values().cols());
  if (penalise) {
    gap_.integrate(boundary, Frame<Dim>(cell.rule, boundary.points), boundary_table.values(), size);
  }
  known_.fill(false);
  result_.resize(form.components() * size, form.components() * size);
  for (int a = 0; a < form.components(); ++a) {
    for (int b = form.is_symmetric() ? a : 0; b < form.components(); ++b) {
      integrate(form, c, a, b);
      const double scale = penalise && a == b ? penalty(c, a) : 0;
      if (scale != 0) {
        add(scale, gap_.gram);
      }
      if (coefficients != nullptr) {
        multiply(block_, *coefficients, product_);
        multiply_transposed(*coefficients, product_, block_);
      }
      if (scale != 0) {
        product_ = gap_.mixed;
        if (coefficients != nullptr) {
          multiply_transposed(*coefficients, gap_.mixed, product_);
        }
        transpose(product_, weighted_);
        add(-scale, product_);
        add(-scale, weighted_);
        for (Index q = 0; q < count(gap_.weights); ++q) {
          for (const auto& row : boundary.traces[q]) {
            for (const auto& column : boundary.traces[q]) {
              block_(column.function, row.function) +=
                  scale * gap_.weights[q] * row.value * column.value;
            }
          }
        }
      }
      for (Index j = 0; j < size; ++j) {
        for (Index i = 0; i < size; ++i) {
          // Large coefficients leave a block symmetric to about 1e-9 only.
          const double entry =
              form.is_symmetric() && a == b ? (block_(i, j) + block_(j, i)) / 2 : block_(i, j);
          result_(b * size + i, a * size + j) = entry;
          if (form.is_symmetric() && a != b) {
            result_(a * size + j, b * size + i) = entry;
          }
        }
      }
    }
  }
  return result_.data();
}

/// Calls `body(cell, thread)` on each cell of a schedule.
template <class Body> void for_each_cell(const Schedule& schedule, const Body& body) {
  schedule.run([&](Index begin, Index end, int thread) {
    for (Index i = begin; i < end; ++i) {
      body(schedule.cells[i], thread);
    }
  });
}

} // namespace polyspline::detail
