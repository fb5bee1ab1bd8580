/// \file
/// Additive Schwarz on the unknowns of each plain cell, by fast diagonalisation.
///
/// Above degree 2 the roughest functions have almost no energy, so the diagonal smooths nothing.
/// A cell's block is taken as that of a box with its mean terms along its own axes. That is a sum
/// of products of matrices along each axis, which their modes make diagonal all at once.
#pragma once

#include <polyspline/solve/multigrid/patches.hpp>

#include <map>
#include <memory>
#include <vector>

namespace polyspline::detail {

template <int Dim, int Components, class T> class CellBlocks {
public:
  CellBlocks(const Problem<Dim>& problem, const Operator<Dim, Components>& matrix)
      : cells_(&matrix.cells()), order_(problem.space->sweeps->order), rows_(problem.size()) {
    const Discretisation<Dim>& space = *problem.space;
    const std::vector<Index>& cells = matrix.schedule().cells;
    std::vector<std::array<Lanes, Dim>> keys((cells.size() + width - 1) / width);
    parallel_for(
        count(keys),
        [&](Index batch) {
          for (int k = 0; k < Dim * width; ++k) {
            const Index cell = cells[std::min(batch * width + k / Dim, count(cells) - 1)];
            keys[batch][k % Dim][k / Dim] = key_of(problem, cell, k % Dim);
          }
        },
        256);
    std::map<Key, AxisModes> modes;
    std::map<Lanes, Index> known;
    for (const auto& batch : keys) {
      for (const Lanes& lanes : batch) {
        const auto [found, is_new] = known.try_emplace(lanes, count(known));
        table_of_.push_back(found->second);
        tables_.resize(known.size() * stride());
        for (int lane = 0; lane < width && is_new; ++lane) {
          auto own = modes.find(lanes[lane]);
          own = own != modes.end() ? own
                                   : modes.emplace(lanes[lane], modes_of(space, lanes[lane])).first;
          keep(own->second, &tables_[found->second * stride() + lane]);
        }
      }
    }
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
  static constexpr int width = lanes<float>;
  static constexpr int steps = 60; ///< Knot shares are rounded to these, so that many are alike.
  /// The shares of one axis, and then what is beyond its two sides.
  using Key = std::array<std::uint8_t, most_knots<1> + 2>;
  using Lanes = std::array<Key, width>;

  static Key key_of(const Problem<Dim>& problem, Index cell, int axis) {
    const Discretisation<Dim>& space = *problem.space;
    const auto knots = space.knots_of(cell);
    Key key{};
    for (int k = 0; k < 2 * (space.degree - 1); ++k) {
      key[k] = static_cast<std::uint8_t>(
          std::max(knots[k / 2 * 2 * Dim + 2 * axis + k % 2] * steps + 0.5, 1.0));
    }
    for (int side = 0; side < 2; ++side) {
      if (knots[knots.size() - 2 * Dim + 2 * axis + side] < 1) {
        continue;
      }
      Lattice at{1, 1, Dim - 2};
      at[axis] = side * space.degree;
      const int order = space.degree + 1;
      const char* fixed =
          &problem.fixed[Components *
                         space.local_indices[cell][at[0] + order * (at[1] + order * at[2])]];
      const Beyond beyond =
          std::count(fixed, fixed + Components, 0) == 0 ? Beyond::fixed
          : space.topology.is_boundary(space.topology.cell_facets[cell][2 * axis + side])
              ? Beyond::nothing
              : Beyond::cell;
      key[most_knots<1> + side] = static_cast<std::uint8_t>(beyond);
    }
    return key;
  }

  static AxisModes modes_of(const Discretisation<Dim>& space, const Key& key) {
    std::array<double, most_knots<1>> shares{};
    std::transform(key.begin(), key.end() - 2, shares.begin(),
                   [](int k) { return 1.0 * k / steps; });
    return space.kind.axis_modes(space.degree, shares.data(),
                                 {Beyond{key[most_knots<1>]}, Beyond{key.back()}});
  }

  /// A table has a row for each mode, and then the eigenvalues, the diagonal stiffnesses over the
  /// masses, and the masses.
  [[nodiscard]] std::size_t stride() const { return std::size_t{width} * order_ * (order_ + 3); }

  void keep(const AxisModes& modes, T* table) const {
    constexpr double least = 0.05; // A free cell's constant has no energy. Its next mode has 10.
    for (int k = 0; k < order_ * (order_ + 3); ++k) {
      const int row = k / order_;
      const int i = k % order_;
      table[width * k] = static_cast<T>(row < order_        ? modes.vectors[row][i]
                                        : row == order_     ? std::max(modes.eigenvalues[i], least)
                                        : row == order_ + 1 ? modes.stiffnesses[i] / modes.masses[i]
                                                            : modes.masses[i]);
    }
  }

  [[nodiscard]] Batch<T> get(Index batch, int lane, int axis, int row, int i) const {
    return load<T>(
        &tables_[table_of_[Dim * batch + axis] * stride() + width * (row * order_ + i) + lane]);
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
  std::vector<Index> table_of_; ///< For each axis of each batch.
  std::vector<T> tables_;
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
