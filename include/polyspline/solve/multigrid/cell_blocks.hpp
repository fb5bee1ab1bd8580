/// \file
/// Additive Schwarz on the unknowns of each plain cell, by fast diagonalisation.
///
/// Above degree 2 the roughest functions have almost no energy, so the diagonal smooths nothing.
/// A cell's block is taken as that of a box with its mean terms along its own axes. That is a sum
/// of products of matrices along each axis, which their modes make diagonal all at once.
#pragma once

#include <polyspline/solve/multigrid/patches.hpp>

#include <memory>
#include <vector>

namespace polyspline::detail {

template <int Dim, int Components, class T> class CellBlocks {
public:
  CellBlocks(const Problem<Dim>& problem, const Operator<Dim, Components>& matrix)
      : cells_(&matrix.cells()), order_(problem.space->sweeps->order), rows_(problem.size()) {
    const auto is_fixed = [&](Index dof) {
      return std::count(&problem.fixed[Components * dof],
                        &problem.fixed[Components * dof] + Components, 0) == 0;
    };
    modes_ = problem.space->kind.modes(*problem.space, matrix.schedule().cells,
                                       FunctionRef<bool(Index)>(is_fixed));
  }

  /// Takes from `y` the sum of the blocks' solutions for `x`.
  void subtract(const T* x, T* y) const {
    const Sweeps<Dim>& sweeps = cells_->terms().sweeps();
    cells_->rows().subtract(x, y, [&](Index batch, int lane, auto* in, auto* out) {
      std::array<AxisTable<T>, Dim> vectors;
      for (int axis = 0; axis < Dim; ++axis) {
        for (int k = 0; k < order_; ++k) {
          for (int i = 0; i < order_; ++i) {
            vectors[axis][k][i] = get(batch, lane, axis, k, i);
          }
        }
      }
      const std::uint16_t* rows = cells_->rows().rows_of(batch);
      for (int a = 0, size = sweeps.size; a < Components; ++a) {
        Grid<Dim, T> grid;
        for (int i = 0; i < size; ++i) {
          grid[i] = in[rows[i]][a];
        }
        sweeps.template of<T>().forward(vectors.data(), grid);
        for_each_sum(batch, lane, a, order_, [&](int i, Batch<T> sum) { grid[i] /= sum; });
        sweeps.template of<T>().back(vectors.data(), grid);
        for (int i = 0; i < size; ++i) {
          out[rows[i]][a] += grid[i];
        }
      }
    });
  }

  /// Takes from each entry of `y` the inverses of its diagonal entries in all blocks.
  void subtract_inverse_diagonals(T* y) const {
    const Buffer<T> unused(std::size_t{1} * rows_, 0);
    cells_->rows().subtract(unused.data(), y, [&](Index batch, int lane, auto* /*in*/, auto* out) {
      const std::uint16_t* rows = cells_->rows().rows_of(batch);
      for (int a = 0; a < Components; ++a) {
        for_each_sum(batch, lane, a, order_ + 1, [&](int i, Batch<T> sum) {
          const Lattice at = lattice_at(i, order_);
          for (int axis = 0; axis < Dim; ++axis) {
            sum *= get(batch, lane, axis, order_ + 2, at[axis]);
          }
          out[rows[i]][a] += 1 / sum;
        });
      }
    });
  }

private:
  [[nodiscard]] Batch<T> get(Index batch, int lane, int axis, int row, int i) const {
    return load<T>(&modes_.tables[modes_.starts[Dim * batch + axis] +
                                  lanes<float> * (row * order_ + i) + lane]);
  }

  /// Calls `visit(position, sum)` with the reaction plus a row of each axis times its mean term.
  template <class Visit>
  void for_each_sum(Index batch, int lane, int a, int row, const Visit& visit) const {
    const CellTerms<Dim>& terms = cells_->terms();
    const auto term = [&](int axis) {
      return terms.template get<T>(terms.means(batch) + lane, terms.diagonal_term(a, axis));
    };
    std::array<std::array<Batch<T>, most_order>, Dim> along;
    for (int axis = 0; axis < Dim; ++axis) {
      for (int i = 0; i < order_; ++i) {
        along[axis][i] = term(axis) * get(batch, lane, axis, row, i);
      }
    }
    Batch<T> reaction = terms.couples_values() ? term(Dim) : Batch<T>{};
    reaction = reaction > 0 ? reaction : 0;
    // Spare lanes have no terms.
    reaction =
        reaction + along[0][0] > 0 ? reaction : Batch<T>{} + std::numeric_limits<T>::infinity();
    for (int k = 0, position = 0; k < (Dim == 2 ? 1 : order_); ++k) {
      for (int j = 0; j < order_; ++j) {
        const Batch<T> rest = reaction + along[1][j] + (Dim == 2 ? Batch<T>{} : along[Dim - 1][k]);
        for (int i = 0; i < order_; ++i) {
          visit(position++, rest + along[0][i]);
        }
      }
    }
  }

  const CellOperator<Dim, Components>* cells_;
  int order_;
  Index rows_;
  BlockModes modes_;
};

/// Schwarz on all cells, weighted on both sides by one over the root of the overlap. A block counts
/// for more where it is softer than the matrix, as it is beside a stiffer material.
template <int Dim, int Components, class T> class WeightedBlocks {
public:
  std::unique_ptr<SchwarzPatches<T>> patches;

  WeightedBlocks(const Problem<Dim>& problem, const Operator<Dim, Components>& fine)
      : blocks_(problem, fine), weights_(problem.size(), 0), in_(problem.size()),
        out_(problem.size()) {
    blocks_.subtract_inverse_diagonals(weights_.data());
    parallel_for(problem.size(),
                 [&](Index row) { weights_[row] *= static_cast<T>(-fine.diagonal[row]); });
    if (!fine.awkward.empty()) {
      patches = std::make_unique<SchwarzPatches<T>>(problem, fine, weights_.data());
    }
    parallel_for(problem.size(), [&](Index row) {
      weights_[row] =
          problem.fixed[row] == 0 && weights_[row] > 0 ? 1 / std::sqrt(weights_[row]) : 0;
    });
  }

  void add(const T* residual, T* result) {
    multiply_entries(weights_.data(), residual, in_.data(), count(in_));
    set_zero(out_.data(), count(out_));
    blocks_.subtract(in_.data(), out_.data());
    multiply_entries(weights_.data(), out_.data(), out_.data(), count(out_));
    combine(-1, out_.data(), 1, result, count(out_));
  }

private:
  CellBlocks<Dim, Components, T> blocks_;
  Buffer<T> weights_, in_, out_;
};

} // namespace polyspline::detail
