/// \file
/// The geometry, the form and the element matrices of a batch of spline or Q2 cells.
#pragma once

#include <polyspline/assembly/form_table.hpp>
#include <polyspline/assembly/sweeps.hpp>

#include <array>
#include <span>
#include <vector>

namespace polyspline::detail {

/// The map of up to `lanes<double>` cells at their Gauss points. Spare lanes repeat the last cell.
template <int Dim> struct CellBatch {
  static constexpr int width = lanes<double>;
  using Lanes = Batch<double>;

  std::span<const Index> cells;
  std::array<AxisTable<double>, Dim> values; ///< Of the cells' splines along each axis.
  std::array<Lanes, 2 * std::size_t{Dim}> knots;
  std::array<Lanes, Dim> origin;
  std::array<Grid<Dim>, Dim> offset;                    ///< From the origin.
  std::array<std::array<Grid<Dim>, Dim>, Dim> jacobian; ///< [coordinate][axis], times `gauss_span`.

  [[nodiscard]] Index cell(int lane) const { return cells[std::min(lane, count(cells) - 1)]; }

  void map(const Discretisation<Dim>& space, std::span<const Index> batch);

  /// The Gauss points of one cell.
  void points(int lane, Point<Dim>* result) const {
    for (int q = 0; q < net_size<Dim>; ++q) {
      for (int axis = 0; axis < Dim; ++axis) {
        result[q][axis] = origin[axis][lane] + offset[axis][q][lane];
      }
    }
  }

  /// Returns the quadrature weight of a point. `inverse[axis][coordinate]` is the factor of the
  /// slopes from `differentiate` in the gradient.
  [[gnu::always_inline]] Lanes weight(int q,
                                      std::array<std::array<Lanes, Dim>, Dim>& inverse) const {
    return point_weight<Dim, double>(
        q, invert<Dim, double>([&](int row, int axis) { return jacobian[row][axis][q]; }, inverse));
  }
};

template <int Dim>
void CellBatch<Dim>::map(const Discretisation<Dim>& space, std::span<const Index> batch) {
  cells = batch;
  const Mesh<Dim>& mesh = space.mesh;
  const bool curved =
      std::any_of(cells.begin(), cells.end(), [&](Index c) { return mesh.is_curved(c); });
  for (int lane = 0; lane < width; ++lane) {
    const auto entities = curved ? space.cell_entities[cell(lane)] : mesh.cell(cell(lane));
    const Point<Dim> first = space.points[entities[0]];
    for (int axis = 0; axis < Dim; ++axis) {
      origin[axis][lane] = first[axis];
      for (Index i = 0; i < count(entities); ++i) {
        offset[axis][curved ? i : corner_in_net(i)][lane] =
            space.points[entities[i]][axis] - first[axis];
      }
    }
    for (int side = 0; side < 2 * Dim; ++side) {
      knots[side][lane] = space.knots[cell(lane)][side];
    }
  }
  std::array<AxisTable<double>, Dim> geometry;
  for (int axis = 0; axis < Dim; ++axis) {
    values[axis] = spline_table<double>(knots[2 * axis], knots[2 * axis + 1]);
    for (int q = 0; q < net_order; ++q) {
      const double t = axis_rule.points[q];
      const auto b = curved ? bernstein(t) : std::array{1 - t, 0.0, t};
      geometry[axis][q] = {Lanes{} + b[0], Lanes{} + b[1], Lanes{} + b[2]};
    }
  }
  for (int axis = 0; axis < Dim; ++axis) {
    sweep_all<Dim, false, double>(geometry, offset[axis]);
    differentiate<Dim, double>(offset[axis], jacobian[axis].data());
  }
}

/// The form on a batch, pulled back to the reference cell and weighted, one pair of components at a
/// time. Its derivatives are the slopes from `differentiate`.
template <int Dim> struct BatchForm {
  using Lanes = Batch<double>;
  using Terms = std::array<std::array<Grid<Dim>, Dim + 1>, Dim + 1>;

  CellBatch<Dim> batch;
  Terms terms;                                              ///< [test order][trial order]
  std::array<std::array<Lanes, Dim + 1>, Dim + 1> in_space; ///< C itself, at the last point.
  std::array<std::array<bool, 2>, 2> present; ///< Of the values and the derivatives in `terms`.

  [[nodiscard]] bool has(int i, int j) const { return present[i > 0 ? 1 : 0][j > 0 ? 1 : 0]; }

  void map(const Discretisation<Dim>& space, const FormTable<Dim>& form,
           std::span<const Index> cells);
  void pull_back(const FormTable<Dim>& form, int a, int b);

  /// The element matrices of `terms` for `Order` functions along each axis, given by their values
  /// and slopes. Entry (i, j) of each cell goes to `matrix[i * Order^Dim + j]`.
  template <int Order>
  void integrate(const std::array<std::array<AxisTable<double, Order>, 2>, Dim>& tables,
                 Lanes* matrix) const;

private:
  /// Sets `in_space` to the terms of two components at a point.
  void gather(const FormTable<Dim>& form, int a, int b, int q) {
    for (int i = 0; i <= Dim; ++i) {
      for (int j = 0; j <= Dim; ++j) {
        if (form.has(a, i, b, j)) {
          for (int lane = 0; lane < batch.width; ++lane) {
            in_space[i][j][lane] = values_[lane](q, a * (Dim + 1) + i, b * (Dim + 1) + j);
          }
        }
      }
    }
  }

  std::array<FormValues, CellBatch<Dim>::width> values_;
  std::array<std::vector<double>, CellBatch<Dim>::width> scratch_;
};

template <int Dim>
void BatchForm<Dim>::map(const Discretisation<Dim>& space, const FormTable<Dim>& form,
                         std::span<const Index> cells) {
  batch.map(space, cells);
  Net<Dim> points;
  for (int lane = 0; lane < batch.width; ++lane) {
    if (!form.is_uniform()) {
      batch.points(lane, points.data());
    }
    values_[lane] = form.at(assembly_points<Dim>(space, batch.cell(lane), points), scratch_[lane]);
  }
}

template <int Dim> void BatchForm<Dim>::pull_back(const FormTable<Dim>& form, int a, int b) {
  present = {{{form.couples(a, false, b, false), form.couples(a, false, b, true)},
              {form.couples(a, true, b, false), form.couples(a, true, b, true)}}};
  auto& c = in_space;
  c = {};
  for (int q = 0; q < net_size<Dim>; ++q) {
    if (q == 0 || !form.is_uniform()) {
      gather(form, a, b, q);
    }
    std::array<std::array<Lanes, Dim>, Dim> inverse;
    const Lanes weight = batch.weight(q, inverse);
    const auto pulled = [&](int order, const auto& entry) {
      Lanes sum = order == 0 ? entry(0) : Lanes{};
#pragma GCC unroll 3
      for (int k = 0; k < Dim; ++k) {
        sum += order == 0 ? Lanes{} : inverse[std::max(order - 1, 0)][k] * entry(k + 1);
      }
      return sum;
    };
#pragma GCC unroll 4
    for (int i = 0; i <= Dim; ++i) {
      std::array<Lanes, Dim + 1> row;
#pragma GCC unroll 4
      for (int l = 0; l <= Dim; ++l) {
        row[l] = weight * pulled(i, [&](int k) { return c[k][l]; });
      }
#pragma GCC unroll 4
      for (int j = 0; j <= Dim; ++j) {
        terms[i][j][q] = pulled(j, [&](int l) { return row[l]; });
      }
    }
  }
}

/// Sums over the Gauss points of one axis, and gives each pair of its functions an entry instead.
template <int Dim, int Axis, int Order>
void contract(const AxisTable<double, Order>& test, const AxisTable<double, Order>& trial,
              const Batch<double>* in, Batch<double>* out, bool add) {
  constexpr int done = power(Order * Order, Axis);
  for (int pair = 0; pair < Order * Order; ++pair) {
    const auto factor = [&](int q) { return test[q][pair / Order] * trial[q][pair % Order]; };
    const std::array f{factor(0), factor(1), factor(2)};
    for (int rest = 0; rest < net_size<Dim - Axis - 1>; ++rest) {
      const Batch<double>* from = in + done * net_order * rest;
      Batch<double>* to = out + done * (pair + Order * Order * rest);
      for (int k = 0; k < done; ++k) {
        to[k] = (add ? to[k] : Batch<double>{}) + f[0] * from[k] + f[1] * from[k + done] +
                f[2] * from[k + 2 * done];
      }
    }
  }
}

template <int Dim>
template <int Order>
void BatchForm<Dim>::integrate(
    const std::array<std::array<AxisTable<double, Order>, 2>, Dim>& tables, Lanes* matrix) const {
  constexpr int pairs = Order * Order;
  constexpr int size = power(Order, Dim);
  // Where each entry of the last contraction belongs in the matrix.
  static constexpr auto destination = [] {
    std::array<int, power(pairs, Dim)> result{};
    for (int k = 0; k < size * size; ++k) {
      for (int axis = 0; axis < Dim; ++axis) {
        result[k] += (digit(k, pairs, axis) / Order * size + digit(k, pairs, axis) % Order) *
                     power(Order, axis);
      }
    }
    return result;
  }();
  const auto table = [&](int axis, int order) -> const auto& {
    return tables[axis][order == axis + 1 ? 1 : 0];
  };
  std::array<Lanes, pairs * net_size<Dim - 1>> first;
  std::array<Lanes, power(pairs, Dim - 1) * net_order> second;
  std::array<Lanes, power(pairs, Dim)> last;
  bool any = false;
  // The terms that agree along the last axis share its contraction, which is the dearest.
  for (int kind = 0; kind < 4; ++kind) {
    bool found = false;
    for (int k = 0; k < (Dim + 1) * (Dim + 1); ++k) {
      const int i = k / (Dim + 1);
      const int j = k % (Dim + 1);
      if (has(i, j) && int{i == Dim} + 2 * int{j == Dim} == kind) {
        if constexpr (Dim == 2) {
          contract<Dim, 0, Order>(table(0, i), table(0, j), terms[i][j].data(), second.data(),
                                  found);
        } else {
          contract<Dim, 0, Order>(table(0, i), table(0, j), terms[i][j].data(), first.data(),
                                  false);
          contract<Dim, 1, Order>(table(1, i), table(1, j), first.data(), second.data(), found);
        }
        found = true;
      }
    }
    if (found) {
      contract<Dim, Dim - 1, Order>(tables[Dim - 1][kind % 2], tables[Dim - 1][kind / 2],
                                    second.data(), last.data(), any);
      any = true;
    }
  }
  for (int k = 0; k < size * size; ++k) {
    matrix[destination[k]] = any ? last[k] : Lanes{};
  }
}

/// The values, and the slopes times `gauss_span`, of a batch's splines or of the linear functions.
template <int Order, int Dim> auto axis_tables(const CellBatch<Dim>& batch) {
  std::array<std::array<AxisTable<double, Order>, 2>, Dim> tables;
  for (int axis = 0; axis < Dim; ++axis) {
    for (int q = 0; q < net_order; ++q) {
      if constexpr (Order == net_order) {
        const auto slope = splines(bernstein_slope(axis_rule.points[q]), batch.knots[2 * axis],
                                   batch.knots[2 * axis + 1]);
        tables[axis][0][q] = batch.values[axis][q];
        tables[axis][1][q] = {gauss_span * slope[0], gauss_span * slope[1], gauss_span * slope[2]};
      } else {
        const Batch<double> t = Batch<double>{} + axis_rule.points[q];
        tables[axis][0][q] = {1 - t, t};
        tables[axis][1][q] = {Batch<double>{} - gauss_span, Batch<double>{} + gauss_span};
      }
    }
  }
  return tables;
}

/// The element matrices of a batch, one cell after the other. Each is stored by rows, with function
/// i of component a at `a * size + i`.
template <int Dim, int Order> class BatchMatrices {
public:
  static constexpr int size = power(Order, Dim);

  /// Integrates the terms of the components a and b, and if `mirror` also fills in b and a.
  void set(const BatchForm<Dim>& form, int components, int a, int b, bool mirror) {
    order_ = components * size;
    entries_.resize(std::size_t{CellBatch<Dim>::width} * order_ * order_);
    form.template integrate<Order>(axis_tables<Order>(form.batch), block_.data());
    for (int i = 0; i < size; ++i) {
      for (int lane = 0; lane < count(form.batch.cells); ++lane) {
        double* matrix = &entries_[lane * order_ * order_];
        for (int j = 0; j < size; ++j) {
          matrix[(a * size + i) * order_ + b * size + j] = block_[i * size + j][lane];
        }
        if (mirror) {
          for (int j = 0; j < size; ++j) {
            matrix[(b * size + i) * order_ + a * size + j] = block_[j * size + i][lane];
          }
        }
      }
    }
  }

  const double* operator[](int lane) const { return &entries_[lane * order_ * order_]; }

private:
  std::array<Batch<double>, power(size, 2)> block_;
  std::vector<double> entries_;
  int order_ = 0;
};

/// Calls `body(cells, thread)` on each batch of a schedule.
template <class Body> void for_each_batch(const Schedule& schedule, int width, const Body& body) {
  schedule.run([&](Index begin, Index end, int thread) {
    for (Index i = begin; i < end; i += width) {
      body(std::span(schedule.cells).subspan(i, std::min(width, end - i)), thread);
    }
  });
}

/// Receives the local indices of an element and its matrix, laid out as in `BatchMatrices`.
/// Elements that arrive at the same time share no unknown.
using ElementSink =
    std::function<void(std::span<const Index> local_indices, const double* matrix, int thread)>;

/// The matrices of the spline and Q2 cells of a schedule.
template <int Dim>
void tensor_matrices(const Discretisation<Dim>& space, const FormTable<Dim>& form,
                     const Schedule& schedule, const ElementSink& sink) {
  PerThread<std::pair<BatchForm<Dim>, BatchMatrices<Dim, net_order>>> scratch;
  for_each_batch(schedule, CellBatch<Dim>::width, [&](std::span<const Index> cells, int thread) {
    auto& [batch, matrices] = scratch[thread];
    batch.map(space, form, cells);
    for (int a = 0; a < form.components(); ++a) {
      for (int b = form.is_symmetric() ? a : 0; b < form.components(); ++b) {
        batch.pull_back(form, a, b);
        matrices.set(batch, form.components(), a, b, form.is_symmetric() && a != b);
      }
    }
    for (int lane = 0; lane < count(cells); ++lane) {
      sink(space.local_indices[cells[lane]], matrices[lane], thread);
    }
  });
}

} // namespace polyspline::detail
