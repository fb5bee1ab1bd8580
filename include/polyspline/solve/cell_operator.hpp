/// \file
/// The matrix of the spline and Q2 cells, applied without being stored.
///
/// A spline's row has 125 entries, and reading them takes longer than computing the product afresh
/// by sum factorisation from the form at the Gauss points. Those values are kept as two floats
/// each: the preconditioner reads the leading one, and the exact product reads both. A batch of
/// parallelepipeds under a constant form keeps one point's values only.
#pragma once

#include <polyspline/assembly/problem.hpp>

#include <vector>

namespace polyspline::detail {

template <int Dim> class CellOperator {
public:
  /// Covers the problem's plain cells, whose form must be symmetric and must not couple values with
  /// derivatives. Adds their diagonal to `diagonal`, and their Q1 matrices to `multilinear`.
  CellOperator(const Problem<Dim>& problem, Eigen::VectorXd& diagonal, MatrixBuilder& multilinear);

  /// `y -= A x`, in the precision of T.
  template <class T, int Components> void subtract(const T* x, T* y) const;

private:
  static constexpr int width = lanes<float>;
  static constexpr int size = net_size<Dim>;

  struct Header {
    std::size_t offset; ///< Of its numbers: the knots, and then the terms at each point.
    std::uint32_t
        contiguous; ///< A bit for each function whose unknowns are consecutive over the lanes.
    bool affine;
  };

  /// The position of entry (i, j) in the upper triangle of a symmetric matrix.
  static constexpr int packed(int i, int j) { return i <= j ? j * (j + 1) / 2 + i : packed(j, i); }

  void put(std::size_t position, Batch<double> values) {
    store<double>(&leading_[position], values);
    store<double>(&trailing_[position], values - load<double>(&leading_[position]));
  }
  template <class T> [[gnu::always_inline]] Batch<T> get(std::size_t position) const {
    if constexpr (std::is_same_v<T, float>) {
      return load<float>(&leading_[position]);
    } else {
      return load<double>(&leading_[position]) + load<double>(&trailing_[position]);
    }
  }

  void index_batches(const Problem<Dim>& problem);
  void keep_terms(const BatchForm<Dim>& form, const Header& header, int first_lane, int a, int b);
  template <class T, int Components>
  void subtract_batch(Index batch, int first_lane, const T* x, T* y) const;

  const Schedule* schedule_;
  int components_;
  int derivative_terms_;
  int terms_; ///< At each point: those between derivatives, then any between values.
  Buffer<Header> headers_;
  Buffer<Index> unknowns_; ///< [batch][function][lane]
  Buffer<float> leading_;
  Buffer<float> trailing_;
};

/// Whether a tensor cell is a parallelepiped, to rounding.
template <int Dim> bool is_affine(const Mesh<Dim>& mesh, Index cell) {
  const auto at = [&](int corner) -> const Point<Dim>& {
    return mesh.vertex(mesh.cell(cell)[corner]);
  };
  double shortest = std::numeric_limits<double>::infinity();
  for (int axis = 0; axis < Dim; ++axis) {
    shortest = std::min(shortest, (at(1 << axis) - at(0)).squaredNorm());
  }
  for (int corner = 3; corner < corner_count<Dim>; ++corner) {
    const int step = corner & -corner;
    if (((at(corner) - at(corner - step)) - (at(step) - at(0))).squaredNorm() > 1e-24 * shortest) {
      return false;
    }
  }
  return !mesh.is_curved(cell);
}

template <int Dim> void CellOperator<Dim>::index_batches(const Problem<Dim>& problem) {
  const Discretisation<Dim>& space = *problem.space;
  const std::vector<Index>& cells = schedule_->cells;
  headers_.resize((cells.size() + width - 1) / width);
  unknowns_.resize(headers_.size() * size * width);
  parallel_for(
      count(headers_),
      [&](Index batch) {
        Header header{0, (1U << unsigned{size}) - 1, problem.form.is_uniform()};
        Index* unknowns = &unknowns_[std::size_t{size} * width * batch];
        for (int lane = 0; lane < width; ++lane) {
          const Index cell = cells[std::min(batch * width + lane, count(cells) - 1)];
          header.affine = header.affine && is_affine(space.mesh, cell);
          const auto slots = space.slots[cell];
          for (unsigned i = 0; i < size; ++i) {
            unknowns[i * width + lane] = slots[i];
            header.contiguous &= ~((slots[i] == unknowns[i * width] + lane ? 0U : 1U) << i);
          }
        }
        headers_[batch] = header;
      },
      128);
  std::size_t total = 0;
  for (Header& header : headers_) {
    header.offset = total;
    total += width * (2 * Dim + terms_ * (header.affine ? 1 : size));
  }
  leading_.resize(total);
  trailing_.resize(total);
  if (!headers_.empty()) { // Spare lanes add nothing.
    std::fill(leading_.begin() + headers_.back().offset, leading_.end(), 0.0F);
    std::fill(trailing_.begin() + headers_.back().offset, trailing_.end(), 0.0F);
  }
}

template <int Dim>
void CellOperator<Dim>::keep_terms(const BatchForm<Dim>& form, const Header& header, int first_lane,
                                   int a, int b) {
  Batch<double> used{};
  for (int lane = 0; lane < count(form.batch.cells); ++lane) {
    used[lane] = header.affine ? 1 / grid_weights<Dim>[0] : 1;
  }
  const std::size_t start = header.offset + first_lane;
  for (int side = 0; side < 2 * Dim; ++side) {
    put(start + side * width, form.batch.knots[side]);
  }
  for (int q = 0; q < (header.affine ? 1 : size); ++q) {
    const std::size_t point = start + width * (2 * Dim + q * terms_);
    for (int i = 0; i < Dim; ++i) {
      for (int j = a == b ? i : 0; j < Dim; ++j) {
        put(point + width * packed(a * Dim + i, b * Dim + j), used * form.terms[i + 1][j + 1][q]);
      }
    }
    if (terms_ > derivative_terms_) {
      put(point + width * (derivative_terms_ + packed(a, b)), used * form.terms[0][0][q]);
    }
  }
}

/// The diagonals of the element matrices of a batch's current terms.
template <int Dim> Grid<Dim> batch_diagonal(const BatchForm<Dim>& form) {
  const auto tables = axis_tables<net_order>(form.batch);
  Grid<Dim> diagonal{};
  for (int i = 0; i <= Dim; ++i) {
    for (int j = i; j <= Dim; ++j) {
      if (!form.has(i, j)) {
        continue;
      }
      std::array<AxisTable<double>, Dim> products;
      for (int k = 0; k < Dim * net_order * net_order; ++k) {
        const int axis = k / (net_order * net_order);
        const auto entry = [&](int order) {
          return tables[axis][order == axis + 1 ? 1 : 0][k / net_order % net_order][k % net_order];
        };
        products[axis][k / net_order % net_order][k % net_order] = entry(i) * entry(j);
      }
      Grid<Dim> term = form.terms[i][j];
      sweep_all<Dim, true, double>(products, term);
      for (int k = 0; k < net_size<Dim>; ++k) {
        diagonal[k] += (i == j ? 1.0 : 2.0) * term[k];
      }
    }
  }
  return diagonal;
}

template <int Dim>
CellOperator<Dim>::CellOperator(const Problem<Dim>& problem, Eigen::VectorXd& diagonal,
                                MatrixBuilder& multilinear)
    : schedule_(&problem.space->plain), components_(problem.components()),
      derivative_terms_(packed(0, components_ * Dim)),
      terms_(derivative_terms_ +
             (problem.form.couples(false, false) ? packed(0, components_) : 0)) {
  const Discretisation<Dim>& space = *problem.space;
  index_batches(problem);
  PerThread<std::pair<BatchForm<Dim>, BatchMatrices<Dim, 2>>> scratch;
  for_each_batch(*schedule_, lanes<double>, [&](std::span<const Index> cells, int thread) {
    auto& [form, matrices] = scratch[thread];
    const auto position = static_cast<Index>(cells.data() - schedule_->cells.data());
    form.map(space, problem.form, cells);
    for (int a = 0; a < components_; ++a) {
      for (int b = a; b < components_; ++b) {
        form.pull_back(problem.form, a, b);
        keep_terms(form, headers_[position / width], position % width, a, b);
        matrices.set(form, components_, a, b, a != b);
        if (a == b) {
          const Grid<Dim> entries = batch_diagonal(form);
          for (int lane = 0; lane < count(cells); ++lane) {
            const auto slots = space.slots[cells[lane]];
            for (int i = 0; i < size; ++i) {
              diagonal[slots[i] * components_ + a] += entries[i][lane];
            }
          }
        }
      }
    }
    for (int lane = 0; lane < count(cells); ++lane) {
      multilinear.add(space.mesh.cell(cells[lane]), matrices[lane], thread);
    }
  });
}

template <int Dim>
template <class T, int Components>
void CellOperator<Dim>::subtract_batch(Index batch, int first_lane, const T* x, T* y) const {
  constexpr int slopes = Components * Dim;
  const Header& header = headers_[batch];
  const Index* unknowns = &unknowns_[std::size_t{size} * width * batch + first_lane];
  const std::uint32_t contiguous = Components == 1 ? header.contiguous : 0;
  const std::size_t start = header.offset + first_lane;
  std::array<AxisTable<T>, Dim> tables;
  for (int axis = 0; axis < Dim; ++axis) {
    tables[axis] =
        spline_table<T>(get<T>(start + 2 * axis * width), get<T>(start + (2 * axis + 1) * width));
  }
  std::array<Grid<Dim, T>, Components> values;
  std::array<Grid<Dim, T>, slopes> derivatives;
  for (int a = 0; a < Components; ++a) {
    for (unsigned i = 0; i < size; ++i) {
      values[a][i] = (contiguous >> i & 1U) != 0 ? load<T>(x + unknowns[i * width])
                                                 : gather<Components>(x + a, unknowns + i * width);
    }
    sweep_all<Dim, false, T>(tables, values[a]);
    differentiate<Dim, T>(values[a], &derivatives[a * Dim]);
  }
  for (int q = 0; q < size; ++q) {
    const std::size_t point = start + width * (2 * Dim + (header.affine ? 0 : q * terms_));
    const T weight = header.affine ? static_cast<T>(grid_weights<Dim>[q]) : 1;
    const auto transform = [&]<std::size_t N>(std::array<Grid<Dim, T>, N>& grids, int first_term) {
      std::array<Batch<T>, N> in;
      std::array<Batch<T>, N> out{};
#pragma GCC unroll 9
      for (std::size_t j = 0; j < N; ++j) {
        in[j] = weight * grids[j][q];
#pragma GCC unroll 9
        for (std::size_t i = 0; i <= j; ++i) {
          const Batch<T> term = get<T>(point + width * (first_term + j * (j + 1) / 2 + i));
          out[j] += term * in[i];
          if (i != j) {
            out[i] += term * in[j];
          }
        }
      }
#pragma GCC unroll 9
      for (std::size_t j = 0; j < N; ++j) {
        grids[j][q] = out[j];
      }
    };
    transform(derivatives, 0);
    if (terms_ > derivative_terms_) {
      transform(values, derivative_terms_);
    } else {
      for (int a = 0; a < Components; ++a) {
        values[a][q] = Batch<T>{};
      }
    }
  }
  for (int a = 0; a < Components; ++a) {
    differentiate_back<Dim, T>(&derivatives[a * Dim], values[a]);
    sweep_all<Dim, true, T>(tables, values[a]);
    for (unsigned i = 0; i < size; ++i) {
      const Index* index = unknowns + i * width;
      if ((contiguous >> i & 1U) != 0) {
        store<T>(y + *index, load<T>(y + *index) - values[a][i]);
      } else {
#pragma GCC unroll 16
        for (int lane = 0; lane < lanes<T>; ++lane) {
          y[index[lane] * Components + a] -= values[a][i][lane];
        }
      }
    }
  }
}

template <int Dim>
template <class T, int Components>
void CellOperator<Dim>::subtract(const T* x, T* y) const {
  schedule_->run([&](Index begin, Index end, int /*thread*/) {
    for (Index position = begin; position < end; position += lanes<T>) {
      subtract_batch<T, Components>(position / width, position % width, x, y);
    }
  });
}

} // namespace polyspline::detail
