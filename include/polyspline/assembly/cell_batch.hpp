/// \file
/// The geometry, the form and the element matrices of a batch of spline or Qp cells.
#pragma once

#include <polyspline/assembly/batch_jacobian.hpp>
#include <polyspline/assembly/form_table.hpp>

#include <array>
#include <span>
#include <vector>

namespace polyspline::detail {

/// The map of up to `lanes<double>` cells at their Gauss points. Spare lanes repeat the last cell.
template <int Dim> struct CellBatch {
  static constexpr int width = lanes<double>;
  using Lanes = Batch<double>;

  const Sweeps<Dim>* sweeps = nullptr;
  std::span<const Index> cells;
  std::array<AxisTable<double>, Dim> values; ///< Of the cells' splines along each axis.
  std::array<Lanes, most_knots<Dim>> knots;
  std::array<Lanes, Dim> origin;
  std::array<Grid<Dim>, Dim> offset;                    ///< From the origin.
  std::array<std::array<Grid<Dim>, Dim>, Dim> jacobian; ///< [coordinate][axis]

  [[nodiscard]] Index cell(int lane) const { return cells[std::min(lane, count(cells) - 1)]; }
  /// The number of a cell's functions, and of its Gauss points.
  [[nodiscard]] int size() const { return sweeps->size; }

  void map(const Discretisation<Dim>& space, std::span<const Index> batch);

  /// The Gauss points of one cell.
  void points(int lane, Point<Dim>* result) const {
    for (int q = 0, end = size(); q < end; ++q) {
      for (int axis = 0; axis < Dim; ++axis) {
        result[q][axis] = origin[axis][lane] + offset[axis][q][lane];
      }
    }
  }

  /// Returns the quadrature weight of a point, and writes the inverse Jacobian there.
  [[gnu::always_inline]] Lanes weight(int q,
                                      std::array<std::array<Lanes, Dim>, Dim>& inverse) const {
    return sweeps->weights[q] *
           invert<Dim, double>([&](int row, int axis) { return jacobian[row][axis][q]; }, inverse);
  }

private:
  /// From the corners in the first entries of a grid to the values at the Gauss points.
  void interpolate_corners(Grid<Dim>& grid) const {
    const int order = sweeps->order;
    for (int axis = 0, stride = 1; axis < Dim; ++axis, stride *= order) {
      for (int rest = (1 << (Dim - 1 - axis)) - 1; rest >= 0; --rest) {
        for (int k = 0; k < stride; ++k) {
          const Lanes from = grid[k + stride * 2 * rest];
          const Lanes step = grid[k + stride * (2 * rest + 1)] - from;
          for (int q = 0; q < order; ++q) {
            grid[k + stride * (order * rest + q)] = from + sweeps->points[q] * step;
          }
        }
      }
    }
  }
};

template <int Dim>
void CellBatch<Dim>::map(const Discretisation<Dim>& space, std::span<const Index> batch) {
  sweeps = space.sweeps;
  cells = batch;
  const bool curved = std::ranges::any_of(cells, [&](Index c) { return space.is_curved(c); });
  for (int lane = 0; lane < width; ++lane) {
    const auto items = curved ? space.local_indices[cell(lane)] : space.mesh.cell(cell(lane));
    const Point<Dim> first = space.mesh.vertex(space.mesh.cell(cell(lane))[0]);
    for (Index i = 0; i < count(items); ++i) { // The function x is in the space.
      const Point<Dim> point = curved ? space.point_of(items[i]) : space.mesh.vertex(items[i]);
#pragma GCC unroll 3
      for (int axis = 0; axis < Dim; ++axis) {
        origin[axis][lane] = first[axis];
        offset[axis][i][lane] = point[axis] - first[axis];
      }
    }
    const auto own = space.knots_of(cell(lane));
    for (Index k = 0; k < count(own); ++k) {
      knots[k][lane] = own[k];
    }
  }
  sweeps->twice.splines(knots.data(), values.data());
  for (int axis = 0; axis < Dim; ++axis) {
    curved ? sweeps->twice.forward(values.data(), offset[axis]) : interpolate_corners(offset[axis]);
    sweeps->twice.differentiate(offset[axis], jacobian[axis].data());
  }
}

/// The form on a batch, pulled back to the reference cell and weighted, one pair of components at a
/// time.
template <int Dim> struct BatchForm : GridTerms<Dim> {
  using Lanes = Batch<double>;

  CellBatch<Dim> batch;
  AxisTables<Dim> tables;                                   ///< Of the cells' splines.
  std::array<std::array<Lanes, Dim + 1>, Dim + 1> in_space; ///< C itself, at the last point.

  void map(const Discretisation<Dim>& space, const FormTable<Dim>& form,
           std::span<const Index> cells);
  void pull_back(const FormTable<Dim>& form, int a, int b);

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
  std::array<Point<Dim>, most_net_size<Dim>> points;
  for (int lane = 0; lane < batch.width; ++lane) {
    if (!form.is_uniform()) {
      batch.points(lane, points.data());
    }
    const auto own = std::span(points).first(batch.size());
    values_[lane] = form.at(assembly_points<Dim>(space, batch.cell(lane), own), scratch_[lane]);
  }
  const Sweeps<Dim>& sweeps = *batch.sweeps;
  for (int axis = 0; axis < Dim; ++axis) {
    for (int q = 0; q < sweeps.order; ++q) {
      for (int i = 0; i < sweeps.order; ++i) {
        Lanes slope{};
        for (int k = 0; k < sweeps.order; ++k) {
          slope += sweeps.slopes[q][k] * batch.values[axis][k][i];
        }
        tables[axis][0][q][i] = batch.values[axis][q][i];
        tables[axis][1][q][i] = slope;
      }
    }
  }
}

template <int Dim> void BatchForm<Dim>::pull_back(const FormTable<Dim>& form, int a, int b) {
  this->present = {{{form.couples(a, false, b, false), form.couples(a, false, b, true)},
                    {form.couples(a, true, b, false), form.couples(a, true, b, true)}}};
  auto& c = in_space;
  c = {};
  for (int q = 0; q < batch.size(); ++q) {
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
        this->terms[i][j][q] = pulled(j, [&](int l) { return row[l]; });
      }
    }
  }
}

/// The element matrices of a batch, one cell after the other. Each is stored by rows, with function
/// i of component a at `a * size + i`.
template <int Dim> class BatchMatrices {
public:
  /// Integrates the terms of the components a and b, and if `mirror` also fills in b and a.
  void set(const BatchForm<Dim>& form, int components, int a, int b, bool mirror) {
    const int size = form.batch.size();
    work_.resize(std::size_t{3} * size * size);
    form.batch.sweeps->matrices(form.tables, form, &work_[size * size], work_.data());
    spread(count(form.batch.cells), size, components, {a, b}, mirror);
  }

  /// The same for the multilinear functions.
  void set_multilinear(const BatchForm<Dim>& form, int components, int a, int b, bool mirror) {
    constexpr int size = corner_count<Dim>;
    const Sweeps<Dim>& sweeps = *form.batch.sweeps;
    if (work_.empty()) {
      work_.resize(std::size_t{3} * sweeps.size * sweeps.size);
      for (int k = 0; k < Dim * sweeps.order; ++k) {
        const Batch<double> t = Batch<double>{} + sweeps.points[k / Dim];
        linear_[k % Dim][0][k / Dim] = {1 - t, t};
        linear_[k % Dim][1][k / Dim] = {Batch<double>{} - 1, Batch<double>{} + 1};
      }
    }
    sweeps.multilinear_matrices(linear_, form, &work_[size * size], work_.data());
    spread(count(form.batch.cells), size, components, {a, b}, mirror);
  }

  const double* operator[](int lane) const { return &entries_[lane * order_ * order_]; }

private:
  void spread(int cells, int size, int components, std::array<int, 2> pair, bool mirror) {
    const auto [a, b] = pair;
    const int order = order_ = components * size;
    entries_.resize(std::size_t{CellBatch<Dim>::width} * order * order);
    for (int i = 0; i < size; ++i) {
      for (int lane = 0; lane < cells; ++lane) {
        double* matrix = &entries_[lane * order * order];
        for (int j = 0; j < size; ++j) {
          matrix[(a * size + i) * order + b * size + j] = work_[i * size + j][lane];
        }
        for (int j = 0; j < size && mirror; ++j) {
          matrix[(b * size + i) * order + a * size + j] = work_[j * size + i][lane];
        }
      }
    }
  }

  AxisTables<Dim> linear_;
  std::vector<Batch<double>> work_; ///< The last block comes first.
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

/// The matrices of the spline and Qp cells of a schedule.
template <int Dim>
void tensor_matrices(const Discretisation<Dim>& space, const FormTable<Dim>& form,
                     const Schedule& schedule, const ElementSink& sink) {
  PerThread<std::pair<BatchForm<Dim>, BatchMatrices<Dim>>> scratch;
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
