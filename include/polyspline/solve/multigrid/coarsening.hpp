/// \file
/// The prolongations of multigrid: from the vertices to the space, from each refinement level to
/// the next, and by smoothed aggregation below the coarsest.
///
/// A row with a zero diagonal is *inactive*: it is fixed, or belongs to no cell. Every prolongation
/// leaves such rows empty.
#pragma once

#include <polyspline/assembly/problem.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/sparse.hpp>

#include <vector>

namespace polyspline::detail {

/// Builds a prolongation that treats all components alike. `weights(point, visit)` calls
/// `visit(coarse point, weight)` once for each of a fine point's sources.
template <class Weights>
Sparse interpolation(const std::vector<char>& fine_fixed, const std::vector<char>& coarse_fixed,
                     int components, const Weights& weights) {
  return sparse_from_rows(count(fine_fixed), count(coarse_fixed), [&](Index row, const auto& put) {
    if (fine_fixed[row] == 0) {
      const Index component = row % components;
      weights(row / components, [&](Index point, double weight) {
        if (const Index column = point * components + component; coarse_fixed[column] == 0) {
          put(column, weight);
        }
      });
    }
  });
}

/// The weights of `sources` that give `point`, and so reproduce linear functions, and that are as
/// near equal as can be.
template <int Dim, class Visit>
void affine_weights(const Buffer<Point<Dim>>& vertices, std::span<const Index> sources,
                    const Point<Dim>& point, const Visit& visit) {
  Point<Dim> mean = Point<Dim>::Zero();
  for (const Index source : sources) {
    mean += vertices[source] / count(sources);
  }
  Tensor<Dim> spread = Tensor<Dim>::Zero();
  for (const Index source : sources) {
    spread += outer(vertices[source] - mean, vertices[source] - mean);
  }
  Point<Dim> slope = Point<Dim>::Zero();
  constexpr double centred = 1e-12; // A squared offset below this share of the spread is rounding.
  // The damping ignores the part of the offset that leaves a curved edge or face.
  constexpr double damping = 1e-3;
  if (const double size = spread.trace();
      size > 0 && (point - mean).squaredNorm() > centred * size) {
    slope = inverse<Dim>(shifted(spread / size, damping)) * ((point - mean) / size);
  }
  for (const Index source : sources) {
    visit(source, 1.0 / count(sources) + slope.dot(vertices[source] - mean));
  }
}

/// For each point of `block` rows, the points to which it is strongly coupled.
inline Jagged<Index> strong_couplings(const Sparse& matrix, int block) {
  constexpr double threshold = 0.27; // Of the strongest coupling of a point.
  const Index points = matrix.rows() / block;
  PerThread<std::pair<std::vector<double>, std::vector<Index>>> scratch;
  return Jagged<Index>::generate(points, [&](Index point, std::vector<Index>& strong, int thread) {
    std::vector<double>& strength = scratch[thread].first;
    std::vector<Index>& seen = scratch[thread].second;
    strength.resize(points);
    seen.clear();
    // Minus the trace of a block: a stretched cell has large positive entries along its weak axis.
    for (int a = 0; a < std::min(block, 3); ++a) {
      matrix.for_each(point * block + a, [&](Index column, double value) {
        const Index other = block == 1 ? column : column / block;
        if (other != point && column == other * block + a && value != 0) {
          if (strength[other] == 0) {
            seen.push_back(other);
          }
          strength[other] -= value;
        }
      });
    }
    double strongest = 0;
    for (const Index other : seen) {
      strongest = std::max(strongest, strength[other]);
    }
    for (const Index other : seen) {
      if (std::exchange(strength[other], 0) > threshold * strongest) {
        strong.push_back(other);
      }
    }
  });
}

/// Groups each point with its strong neighbours. Returns the points of each aggregate.
inline Jagged<Index> aggregate(const Jagged<Index>& strong) {
  std::vector<Index> owner(strong.size(), no_index);
  Index aggregates = 0;
  for (Index point = 0; point < strong.size(); ++point) {
    const auto near = strong[point];
    if (owner[point] == no_index && !near.empty() &&
        std::all_of(near.begin(), near.end(),
                    [&](Index other) { return owner[other] == no_index; })) {
      owner[point] = aggregates++;
      for (const Index other : near) {
        owner[other] = owner[point];
      }
    }
  }
  return bucket_sort<Index>(aggregates, [&](const auto& put) {
    for (Index point = 0; point < strong.size(); ++point) {
      Index found = owner[point];
      for (Index k = 0; found == no_index && k < count(strong[point]); ++k) {
        found = owner[strong[point][k]];
      }
      if (found != no_index) {
        put(found, point);
      }
    }
  });
}

/// The prolongation of smoothed aggregation. `modes` has a column for each motion without energy,
/// and is replaced by the coarse one.
inline Sparse smoothed_aggregation(const Sparse& matrix, int block, Matrix& modes) {
  // Jacobi's weight of 4/3 over the largest eigenvalue, which is about 3/4 of a row's absolute sum.
  constexpr double jacobi_weight = 1.8;
  std::vector<double> damping(matrix.rows());
  parallel_for(matrix.rows(), [&](Index row) {
    double sum = 0;
    matrix.for_each(row, [&](Index /*column*/, double value) { sum += std::abs(value); });
    damping[row] = sum > 0 ? jacobi_weight / sum : 0;
  });
  const Jagged<Index> aggregates = aggregate(strong_couplings(matrix, block));
  const auto width = static_cast<int>(modes.cols());
  Matrix coarse_modes = Matrix::Zero(aggregates.size() * width, width);
  std::vector<Index> owner(matrix.rows(), no_index);
  // Gram-Schmidt on each aggregate, in place.
  constexpr double dependent = 1e-20; // The share of its squared length that such a mode keeps.
  parallel_for(
      aggregates.size(),
      [&](Index index) {
        const auto for_each_row = [&](const auto& visit) {
          for (const Index point : aggregates[index]) {
            for (Index row = point * block; row < (point + 1) * block; ++row) {
              visit(row);
            }
          }
        };
        const auto product = [&](int j, int k) {
          double sum = 0;
          for_each_row([&](Index row) { sum += modes(row, j) * modes(row, k); });
          return sum;
        };
        for_each_row([&](Index row) {
          owner[row] = index;
          for (int k = 0; k < width && damping[row] == 0; ++k) {
            modes(row, k) = 0;
          }
        });
        for (int k = 0; k < width; ++k) {
          const double before = product(k, k);
          for (int j = 0; j < k; ++j) {
            const double share = coarse_modes(index * width + j, k) = product(j, k);
            for_each_row([&](Index row) { modes(row, k) -= share * modes(row, j); });
          }
          const double after = product(k, k);
          const double length = coarse_modes(index * width + k, k) =
              after > dependent * before ? std::sqrt(after) : 0;
          for_each_row([&](Index row) { modes(row, k) *= length > 0 ? 1 / length : 0; });
        }
      },
      64);
  Sparse result = make_sparse(
      matrix.rows(), aggregates.size() * width, [&](Index row, const auto& add, int /*thread*/) {
        if (damping[row] != 0) {
          matrix.for_each(row, [&](Index column, double value) {
            const double weight = (column == row ? 1 : 0) - damping[row] * value;
            for (int k = 0; k < width && owner[column] != no_index; ++k) {
              add(owner[column] * width + k, weight * modes(column, k));
            }
          });
        }
      });
  modes = std::move(coarse_modes);
  return result;
}

} // namespace polyspline::detail
