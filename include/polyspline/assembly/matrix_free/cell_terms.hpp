/// \file
/// What the matrix-free product keeps of the form and the geometry.
///
/// Reading the form at all Gauss points is dear, so a batch keeps as little as it can: under a
/// constant form, parallelepipeds keep one point's terms, and other straight cells their corners.
/// For a vector, curved cells keep their map at each point: in 3D, 10 numbers in place of 45.
/// Each number is kept as two floats: the preconditioner reads the leading one, and the exact
/// product reads both. Floats have a narrow range, so lengths and terms are kept in units of the
/// first cell's.
#pragma once

#include <polyspline/assembly/problem.hpp>
#include <polyspline/core/vectors.hpp>

#include <vector>

namespace polyspline::detail {

template <int Dim> class CellTerms {
public:
  static constexpr int width = lanes<float>;
  static constexpr int map_terms = Dim * Dim + 1; ///< What a curved batch keeps at each point.

  /// What a batch keeps besides its knots and its mean terms.
  enum class Kind : std::uint8_t {
    affine,   ///< Nothing: the terms at a point are its weight times the mean.
    straight, ///< The terms in space, and then the corners less the first.
    curved,   ///< The terms in space, and then at each point the inverse Jacobian and the weight.
    general,  ///< The weighted terms on the reference cell at each point.
  };
  struct Header {
    std::size_t offset; ///< Of what its kind keeps.
    Kind kind;
    bool is_even; ///< The terms vary so little that a preconditioner may take them as affine.
  };

  /// Covers some plain cells, whose form must be symmetric and must not couple values with
  /// derivatives. Adds their diagonal to `diagonal`, and their Q1 matrices to `multilinear`.
  CellTerms(const Problem<Dim>& problem, const Schedule& schedule, std::vector<double>& diagonal,
            MatrixBuilder& multilinear);

  /// The terms are those of the matrix divided by this power of two.
  [[nodiscard]] double unit() const { return unit_; }
  [[nodiscard]] const Header& header(Index batch) const { return headers_[batch]; }
  /// At each point: the upper triangle between derivatives, then any between values.
  [[nodiscard]] int terms() const { return terms_; }
  [[nodiscard]] bool couples_values() const { return terms_ > derivative_terms_; }
  [[nodiscard]] const Sweeps<Dim>& sweeps() const { return *sweeps_; }
  /// The position of a batch's knots, which its mean terms follow.
  [[nodiscard]] std::size_t knots(Index batch) const {
    return std::size_t{width} * (sweeps_->knot_count() + terms_) * batch;
  }
  [[nodiscard]] std::size_t means(Index batch) const {
    return knots(batch) + width * sweeps_->knot_count();
  }
  /// Among the terms, that of component a with itself along an axis, or after those of its value.
  [[nodiscard]] int diagonal_term(int a, int axis) const {
    return axis < Dim ? packed(a * Dim + axis, a * Dim + axis) : derivative_terms_ + packed(a, a);
  }

  /// Number k from a position on, in the lanes from that position's.
  template <class T> [[gnu::always_inline]] Batch<T> get(std::size_t position, int k) const {
    if constexpr (std::is_same_v<T, float>) {
      return load<float>(&leading_[position + width * k]);
    } else {
      return load<double>(&leading_[position + width * k]) +
             load<double>(&trailing_[position + width * k]);
    }
  }

private:
  /// The position of entry (i, j) in the upper triangle of a symmetric matrix.
  static constexpr int packed(int i, int j) { return i <= j ? j * (j + 1) / 2 + i : packed(j, i); }

  void put(std::size_t position, int k, Batch<double> values) {
    position += width * k;
    store<double>(&leading_[position], values);
    store<double>(&trailing_[position], values - load<double>(&leading_[position]));
  }

  void choose_units(const Problem<Dim>& problem, std::span<const Index> cell, BatchForm<Dim>& form);
  void lay_out(const Problem<Dim>& problem, const std::vector<Index>& cells);
  void keep_geometry(const Mesh<Dim>& mesh, const CellBatch<Dim>& batch, Index position);
  void keep_terms(const BatchForm<Dim>& form, Index position, int a, int b);

  const Sweeps<Dim>* sweeps_;
  double unit_ = 1;
  double length_ = 1; ///< The unit of length,
  double volume_ = 1; ///< and of area or volume.
  int derivative_terms_;
  int terms_;
  Buffer<Header> headers_;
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

template <int Dim>
void CellTerms<Dim>::choose_units(const Problem<Dim>& problem, std::span<const Index> cell,
                                  BatchForm<Dim>& form) {
  const Mesh<Dim>& mesh = problem.space->mesh;
  const auto corners = mesh.cell(cell[0]);
  length_ = unit_near((mesh.vertex(corners.back()) - mesh.vertex(corners.front())).norm());
  volume_ = std::pow(length_, Dim);
  form.map(*problem.space, problem.form, cell);
  form.pull_back(problem.form, 0, 0);
  double largest = 0;
  for (int i = 0; i <= Dim; ++i) {
    for (int q = 0; q < sweeps_->size; ++q) {
      largest = std::max(largest, std::abs(form.terms[i][i][q][0]));
    }
  }
  unit_ = unit_near(largest);
}

template <int Dim>
void CellTerms<Dim>::lay_out(const Problem<Dim>& problem, const std::vector<Index>& cells) {
  const Mesh<Dim>& mesh = problem.space->mesh;
  const Kind if_curved = problem.components() > 1 ? Kind::curved : Kind::general;
  headers_.resize((cells.size() + width - 1) / width);
  const auto classify = [&](Index batch) {
    // Spare lanes have no corners.
    const bool simple = problem.form.is_uniform() && (batch + 1) * width <= count(cells);
    Kind kind = simple ? Kind::affine : Kind::general;
    for (int lane = 0; lane < width && kind < if_curved; ++lane) {
      if (const Index cell = cells[batch * width + lane]; problem.space->is_curved(cell)) {
        kind = if_curved;
      } else if (kind == Kind::affine && !is_affine(mesh, cell)) {
        kind = Kind::straight;
      }
    }
    headers_[batch] = {0, kind, true};
  };
  parallel_for(count(headers_), classify, 128);
  std::size_t total = knots(count(headers_));
  for (Header& header : headers_) {
    header.offset = total;
    total += header.kind == Kind::general    ? width * terms_ * sweeps_->size
             : header.kind == Kind::curved   ? width * (terms_ + map_terms * sweeps_->size)
             : header.kind == Kind::straight ? width * (terms_ + Dim * corner_count<Dim>)
                                             : 0;
  }
  for (Buffer<float>* numbers : {&leading_, &trailing_}) {
    numbers->resize(total);
    if (const Index batches = count(headers_); batches > 0) { // Spare lanes add nothing.
      std::fill(numbers->data() + knots(batches - 1), numbers->data() + means(batches - 1),
                numbers == &leading_ ? 1.0F : 0.0F);
      std::fill(numbers->data() + means(batches - 1), numbers->data() + knots(batches), 0.0F);
      std::fill(numbers->data() + headers_.back().offset, numbers->data() + total, 0.0F);
    }
  }
}

template <int Dim>
void CellTerms<Dim>::keep_geometry(const Mesh<Dim>& mesh, const CellBatch<Dim>& batch,
                                   Index position) {
  const Header& header = headers_[position / width];
  for (int side = 0; side < sweeps_->knot_count(); ++side) {
    put(knots(position / width) + position % width, side, batch.knots[side]);
  }
  for (int corner = 0; corner < corner_count<Dim> && header.kind == Kind::straight; ++corner) {
    std::array<Batch<double>, Dim> offset{};
    for (int lane = 0; lane < batch.width; ++lane) {
      const Point<Dim>& vertex = mesh.vertex(mesh.cell(batch.cell(lane))[corner]);
      for (int axis = 0; axis < Dim; ++axis) {
        offset[axis][lane] = vertex[axis];
      }
    }
    for (int axis = 0; axis < Dim; ++axis) {
      put(header.offset + position % width, terms_ + Dim * corner + axis,
          (offset[axis] - batch.origin[axis]) / length_);
    }
  }
  for (int q = 0; q < sweeps_->size && header.kind == Kind::curved; ++q) {
    std::array<std::array<Batch<double>, Dim>, Dim> inverse;
    const Batch<double> weight = batch.weight(q, inverse);
    for (int k = 0; k < map_terms; ++k) {
      put(header.offset + position % width, terms_ + map_terms * q + k,
          k < Dim * Dim ? inverse[k / Dim][k % Dim] * length_ : weight / volume_);
    }
  }
}

template <int Dim>
void CellTerms<Dim>::keep_terms(const BatchForm<Dim>& form, Index position, int a, int b) {
  // The root mean square of a term's variation, over the means in its row and its column. Beyond
  // this the iterations that it adds cost more than it saves.
  constexpr double most_variation = 0.2;
  Header& header = headers_[position / width];
  const std::size_t start = header.offset + position % width;
  Batch<double> used{};
  for (int lane = 0; lane < count(form.batch.cells); ++lane) {
    used[lane] = 1;
  }
  const double scale = 1 / unit_;
  const auto mean = [&](int i, int j) {
    return scale * std::accumulate(form.terms[i][j].begin(),
                                   form.terms[i][j].begin() + sweeps_->size, Batch<double>{});
  };
  const auto keep = [&](int i, int j, int k) {
    const Batch<double> middle = mean(i, j);
    put(means(position / width) + position % width, k, used * middle);
    if (header.kind == Kind::affine) {
      return;
    }
    if (header.kind != Kind::general) {
      put(start, k, form.in_space[i][j] * scale * (i == 0 ? volume_ : volume_ / length_ / length_));
    }
    Batch<double> variance{};
    for (int q = 0; q < sweeps_->size; ++q) {
      const Batch<double> term = scale * form.terms[i][j][q];
      if (header.kind == Kind::general) {
        put(start, q * terms_ + k, used * term);
      }
      const Batch<double> gap = term - sweeps_->weights[q] * middle;
      variance += gap * gap * (1 / sweeps_->weights[q]);
    }
    const Batch<double> allowed = most_variation * most_variation * mean(i, i) * mean(j, j);
    for (int lane = 0; lane < lanes<double>; ++lane) {
      header.is_even = header.is_even && variance[lane] <= allowed[lane];
    }
  };
  for (int i = 0; i < Dim; ++i) {
    for (int j = a == b ? i : 0; j < Dim; ++j) {
      keep(i + 1, j + 1, packed(a * Dim + i, b * Dim + j));
    }
  }
  if (couples_values()) {
    keep(0, 0, derivative_terms_ + packed(a, b));
  }
}

/// The diagonals of the element matrices of a batch's current terms.
template <int Dim> void find_diagonals(const BatchForm<Dim>& form, Grid<Dim>& diagonals) {
  const Sweeps<Dim>& sweeps = *form.batch.sweeps;
  std::fill_n(diagonals.begin(), sweeps.size, Batch<double>{});
  for (int i = 0; i <= Dim; ++i) {
    for (int j = i; j <= Dim; ++j) {
      if (!form.has(i, j)) {
        continue;
      }
      std::array<AxisTable<double>, Dim> products;
      for (int axis = 0; axis < Dim; ++axis) {
        const auto& tables = form.tables[axis];
        for (int q = 0; q < sweeps.order; ++q) {
          for (int k = 0; k < sweeps.order; ++k) {
            products[axis][q][k] =
                tables[int{i == axis + 1}][q][k] * tables[int{j == axis + 1}][q][k];
          }
        }
      }
      Grid<Dim> term;
      std::copy_n(form.terms[i][j].begin(), sweeps.size, term.begin());
      sweeps.twice.back(products.data(), term);
      for (int k = 0, size = sweeps.size; k < size; ++k) {
        diagonals[k] += (i == j ? 1.0 : 2.0) * term[k];
      }
    }
  }
}

template <int Dim>
CellTerms<Dim>::CellTerms(const Problem<Dim>& problem, const Schedule& schedule,
                          std::vector<double>& diagonal, MatrixBuilder& multilinear)
    : sweeps_(problem.space->sweeps), derivative_terms_(packed(0, problem.components() * Dim)),
      terms_(derivative_terms_ +
             (problem.form.couples(false, false) ? packed(0, problem.components()) : 0)) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  lay_out(problem, schedule.cells);
  PerThread<std::pair<BatchForm<Dim>, BatchMatrices<Dim>>> scratch;
  if (!schedule.cells.empty()) {
    choose_units(problem, {schedule.cells.data(), 1}, scratch[0].first);
  }
  for_each_batch(schedule, lanes<double>, [&](std::span<const Index> cells, int thread) {
    auto& [form, matrices] = scratch[thread];
    const auto position = static_cast<Index>(cells.data() - schedule.cells.data());
    form.map(space, problem.form, cells);
    keep_geometry(space.mesh, form.batch, position);
    for (int a = 0; a < components; ++a) {
      for (int b = a; b < components; ++b) {
        form.pull_back(problem.form, a, b);
        keep_terms(form, position, a, b);
        matrices.set_multilinear(form, components, a, b, a != b);
        if (a == b) {
          Grid<Dim> entries;
          find_diagonals(form, entries);
          for (int lane = 0; lane < count(cells); ++lane) {
            const auto local_indices = space.local_indices[cells[lane]];
            for (int i = 0; i < sweeps_->size; ++i) {
              diagonal[local_indices[i] * components + a] += entries[i][lane];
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

} // namespace polyspline::detail
