/// \file
/// The matrix of the spline and Q2 cells, applied without being stored.
///
/// A spline's row has 125 entries, and reading them takes longer than computing the product afresh
/// by sum factorisation. Reading the form at 27 Gauss points is dear too, so a batch keeps as
/// little as it can: under a constant form, parallelepipeds keep one point's terms, and other
/// straight cells their corners. Each number is kept as two floats: the preconditioner reads the
/// leading one, and the exact product reads both.
#pragma once

#include <polyspline/assembly/problem.hpp>

#include <bit>
#include <vector>

namespace polyspline::detail {

template <int Dim> class CellOperator {
public:
  /// Covers some plain cells, whose form must be symmetric and must not couple values with
  /// derivatives. Adds their diagonal to `diagonal`, and their Q1 matrices to `multilinear`.
  CellOperator(const Problem<Dim>& problem, const Schedule& schedule, Eigen::VectorXd& diagonal,
               MatrixBuilder& multilinear);

  /// `y -= A x`, in the precision of T.
  template <class T, int Components> void subtract(const T* x, T* y) const;

private:
  static constexpr int width = lanes<float>;
  static constexpr int size = net_size<Dim>;

  enum class Kind : std::uint8_t {
    affine,   ///< The terms on the reference cell, before the weight of a point.
    straight, ///< The terms in space, and then the corners less the first.
    general,  ///< The weighted terms on the reference cell at each point.
  };
  struct Header {
    std::size_t offset; ///< Of its numbers: the knots, and then what its kind keeps.
    std::uint32_t
        contiguous; ///< A bit for each function whose unknowns are consecutive over the lanes.
    Kind kind;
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
  void keep_geometry(const Mesh<Dim>& mesh, const CellBatch<Dim>& batch, Index position);
  void keep_terms(const BatchForm<Dim>& form, Index position, int a, int b);
  template <class T, int N> [[gnu::always_inline]] auto get_terms(std::size_t position) const {
    std::array<Batch<T>, N*(N + 1) / 2> terms;
#pragma GCC unroll 45
    for (std::size_t k = 0; k < terms.size(); ++k) {
      terms[k] = get<T>(position + width * k);
    }
    return terms;
  }
  template <class T, int Components>
  void apply_form(const Header& header, std::size_t start, Grid<Dim, T>* values,
                  Grid<Dim, T>* slopes) const;
  template <class T, int Components>
  void subtract_batch(Index batch, int first_lane, const T* x, T* y) const;

  const Schedule* schedule_;
  int components_;
  int derivative_terms_;
  int terms_; ///< At each point: those between derivatives, then any between values.
  Buffer<Header> headers_;
  Jagged<Index> unknowns_; ///< For each batch and function, those of all lanes or only the first.
  Buffer<float> leading_;
  Buffer<float> trailing_;
};

/// Whether a straight tensor cell is a parallelepiped, to rounding.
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
  return true;
}

template <int Dim> void CellOperator<Dim>::index_batches(const Problem<Dim>& problem) {
  const Discretisation<Dim>& space = *problem.space;
  const std::vector<Index>& cells = schedule_->cells;
  const auto cell_in = [&](Index batch, int lane) {
    return cells[std::min(batch * width + lane, count(cells) - 1)];
  };
  headers_.resize((cells.size() + width - 1) / width);
  unknowns_ = Jagged<Index>::with_lengths(count(headers_), [&](Index batch) {
    // Spare lanes have no corners.
    const bool simple = problem.form.is_uniform() && (batch + 1) * width <= count(cells);
    Header header{0, components_ == 1 ? (1U << unsigned{size}) - 1 : 0,
                  simple ? Kind::affine : Kind::general};
    const auto first = space.slots[cell_in(batch, 0)];
    for (int lane = 0; lane < width; ++lane) {
      const Index cell = cell_in(batch, lane);
      if (space.mesh.is_curved(cell)) {
        header.kind = Kind::general;
      } else if (header.kind == Kind::affine && !is_affine(space.mesh, cell)) {
        header.kind = Kind::straight;
      }
      const auto slots = space.slots[cell];
      for (unsigned i = 0; i < size && header.contiguous != 0; ++i) {
        header.contiguous &= ~((slots[i] == first[i] + lane ? 0U : 1U) << i);
      }
    }
    headers_[batch] = header;
    return size * width - std::popcount(header.contiguous) * (width - 1);
  });
  parallel_for(
      count(headers_),
      [&](Index batch) {
        std::array<const Index*, width> slots{};
        for (int lane = 0; lane < width; ++lane) {
          slots[lane] = space.slots[cell_in(batch, lane)].data();
        }
        Index* to = unknowns_[batch].data();
        for (unsigned i = 0; i < size; ++i) {
          for (int lane = 0; lane < ((headers_[batch].contiguous >> i & 1U) != 0 ? 1 : width);
               ++lane) {
            *to++ = slots[lane][i];
          }
        }
      },
      128);
  std::size_t total = 0;
  for (Header& header : headers_) {
    header.offset = total;
    total += width * (2 * Dim + terms_ * (header.kind == Kind::general ? size : 1) +
                      (header.kind == Kind::straight ? Dim * corner_count<Dim> : 0));
  }
  leading_.resize(total);
  trailing_.resize(total);
  if (!headers_.empty()) { // Spare lanes add nothing.
    std::fill(leading_.begin() + headers_.back().offset, leading_.end(), 0.0F);
    std::fill(trailing_.begin() + headers_.back().offset, trailing_.end(), 0.0F);
  }
}

template <int Dim>
void CellOperator<Dim>::keep_geometry(const Mesh<Dim>& mesh, const CellBatch<Dim>& batch,
                                      Index position) {
  const Header& header = headers_[position / width];
  const std::size_t start = header.offset + position % width;
  for (int side = 0; side < 2 * Dim; ++side) {
    put(start + side * width, batch.knots[side]);
  }
  for (int k = 0; k < Dim * corner_count<Dim> && header.kind == Kind::straight; ++k) {
    Batch<double> offset{};
    for (int lane = 0; lane < batch.width; ++lane) {
      offset[lane] =
          mesh.vertex(mesh.cell(batch.cell(lane))[k / Dim])[k % Dim] - batch.origin[k % Dim][lane];
    }
    put(start + width * (2 * Dim + terms_ + k), offset);
  }
}

template <int Dim>
void CellOperator<Dim>::keep_terms(const BatchForm<Dim>& form, Index position, int a, int b) {
  const Header& header = headers_[position / width];
  Batch<double> used{};
  for (int lane = 0; lane < count(form.batch.cells); ++lane) {
    used[lane] = header.kind == Kind::affine ? 1 / grid_weights<Dim>[0] : 1;
  }
  for (int q = 0; q < (header.kind == Kind::general ? size : 1); ++q) {
    const std::size_t point = header.offset + position % width + width * (2 * Dim + q * terms_);
    const auto term = [&](int i, int j) {
      return used * (header.kind == Kind::straight ? form.in_space[i][j] : form.terms[i][j][q]);
    };
    for (int i = 0; i < Dim; ++i) {
      for (int j = a == b ? i : 0; j < Dim; ++j) {
        put(point + width * packed(a * Dim + i, b * Dim + j), term(i + 1, j + 1));
      }
    }
    if (terms_ > derivative_terms_) {
      put(point + width * (derivative_terms_ + packed(a, b)), term(0, 0));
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
CellOperator<Dim>::CellOperator(const Problem<Dim>& problem, const Schedule& schedule,
                                Eigen::VectorXd& diagonal, MatrixBuilder& multilinear)
    : schedule_(&schedule), components_(problem.components()),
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
    keep_geometry(space.mesh, form.batch, position);
    for (int a = 0; a < components_; ++a) {
      for (int b = a; b < components_; ++b) {
        form.pull_back(problem.form, a, b);
        keep_terms(form, position, a, b);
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

/// Multiplies a vector by the symmetric matrix with the upper triangle `terms`.
template <class V, std::size_t M, std::size_t N>
[[gnu::always_inline]] inline void multiply_symmetric(const std::array<V, M>& terms,
                                                      std::array<V, N>& vector) {
  const auto in = vector;
#pragma GCC unroll 9
  for (std::size_t j = 0; j < N; ++j) {
    const std::size_t column = j * (j + 1) / 2;
    vector[j] = terms[column + j] * in[j];
#pragma GCC unroll 9
    for (std::size_t i = 0; i < j; ++i) {
      vector[j] += terms[column + i] * in[i];
      vector[i] += terms[column + i] * in[j];
    }
  }
}

/// Turns the values and slopes of the trial function into the factors of the test function's.
template <int Dim>
template <class T, int Components>
void CellOperator<Dim>::apply_form(const Header& header, std::size_t start, Grid<Dim, T>* values,
                                   Grid<Dim, T>* slopes) const {
  constexpr int n = Components * Dim;
  using Slopes = std::array<Batch<T>, n>;
  // `transform(q, slopes)` changes the slopes, and returns the weight and the place of the terms.
  const auto at_each_point = [&](const auto& transform) {
    for (int q = 0; q < size; ++q) {
      Slopes vector;
#pragma GCC unroll 9
      for (int k = 0; k < n; ++k) {
        vector[k] = slopes[k][q];
      }
      const auto [weight, terms] = transform(q, vector);
#pragma GCC unroll 9
      for (int k = 0; k < n; ++k) {
        slopes[k][q] = weight * vector[k];
      }
      std::array<Batch<T>, Components> value{};
      if (terms_ > derivative_terms_) {
        for (int a = 0; a < Components; ++a) {
          value[a] = weight * values[a][q];
        }
        multiply_symmetric(get_terms<T, Components>(terms + width * derivative_terms_), value);
      }
      for (int a = 0; a < Components; ++a) {
        values[a][q] = value[a];
      }
    }
  };
  if (header.kind == Kind::general) {
    return at_each_point([&](int q, Slopes& vector) {
      const std::size_t terms = start + width * q * terms_;
      multiply_symmetric(get_terms<T, n>(terms), vector);
      return std::pair(T{1}, terms);
    });
  }
  const auto constant = get_terms<T, n>(start);
  if (header.kind == Kind::affine) {
    return at_each_point([&](int q, Slopes& vector) {
      multiply_symmetric(constant, vector);
      return std::pair(static_cast<T>(grid_weights<Dim>[q]), start);
    });
  }
  const MultilinearJacobian<Dim, T> jacobian(
      [&](int k) { return get<T>(start + width * (terms_ + k)); });
  at_each_point([&](int q, Slopes& vector) {
    std::array<std::array<Batch<T>, Dim>, Dim> inverse;
    const Batch<T> determinant =
        invert<Dim, T>([&](int row, int axis) { return jacobian(q, row, axis); }, inverse);
    const auto turn = [&](bool back) __attribute__((always_inline)) {
      const Slopes in = vector;
#pragma GCC unroll 9
      for (int k = 0; k < n; ++k) {
        vector[k] = (back ? inverse[k % Dim][0] : inverse[0][k % Dim]) * in[k / Dim * Dim];
#pragma GCC unroll 2
        for (int j = 1; j < Dim; ++j) {
          vector[k] += (back ? inverse[k % Dim][j] : inverse[j][k % Dim]) * in[k / Dim * Dim + j];
        }
      }
    };
    turn(false);
    multiply_symmetric(constant, vector);
    turn(true);
    return std::pair(point_weight<Dim, T>(q, determinant), start);
  });
}

template <int Dim>
template <class T, int Components>
void CellOperator<Dim>::subtract_batch(Index batch, int first_lane, const T* x, T* y) const {
  constexpr int slopes = Components * Dim;
  const Header& header = headers_[batch];
  const std::uint32_t contiguous = Components == 1 ? header.contiguous : 0;
  const auto unknowns = [=, first = unknowns_[batch].data()](unsigned i) {
    return first + i * width - std::popcount(contiguous & ((1U << i) - 1)) * (width - 1);
  };
  const std::size_t start = header.offset + first_lane;
  if (first_lane == 0 && batch + 1 < count(headers_)) { // The processor does not foresee these.
    const std::size_t next = headers_[batch + 1].offset;
    const auto numbers = std::min<std::size_t>(next - header.offset, 40 * width);
    for (std::size_t k = 0; k < numbers && next + k < leading_.size(); k += 16) {
      __builtin_prefetch(&leading_[next + k]);
      __builtin_prefetch(&(std::is_same_v<T, double> ? trailing_ : leading_)[next + k]);
    }
    for (std::size_t k = 0; k < unknowns_[batch + 1].size(); k += 16) {
      __builtin_prefetch(&unknowns_[batch + 1][k]);
    }
  }
  std::array<AxisTable<T>, Dim> tables;
  for (int axis = 0; axis < Dim; ++axis) {
    tables[axis] =
        spline_table<T>(get<T>(start + 2 * axis * width), get<T>(start + (2 * axis + 1) * width));
  }
  std::array<Grid<Dim, T>, Components> values;
  std::array<Grid<Dim, T>, slopes> derivatives;
  for (int a = 0; a < Components; ++a) {
    for (unsigned i = 0; i < size; ++i) {
      values[a][i] = (contiguous >> i & 1U) != 0
                         ? load<T>(x + *unknowns(i) + first_lane)
                         : gather<Components>(x + a, unknowns(i) + first_lane);
    }
    sweep_all<Dim, false, T>(tables, values[a]);
    differentiate<Dim, T>(values[a], &derivatives[a * Dim]);
  }
  apply_form<T, Components>(header, start + 2 * Dim * width, values.data(), derivatives.data());
  for (int a = 0; a < Components; ++a) {
    differentiate_back<Dim, T>(&derivatives[a * Dim], values[a]);
    sweep_all<Dim, true, T>(tables, values[a]);
    // Neighbours along axis 0 overlap in memory, so they are kept apart in time.
    for (unsigned k = 0, i = 0; k < size;
         ++k, i += i + net_order < size ? net_order : net_order + 1 - size) {
      const Index* index = unknowns(i);
      if ((contiguous >> i & 1U) != 0) {
        store<T>(y + *index + first_lane, load<T>(y + *index + first_lane) - values[a][i]);
      } else {
        scatter_subtract<Components>(y + a, index + first_lane, values[a][i]);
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
