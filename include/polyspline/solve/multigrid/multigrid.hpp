/// \file
/// One multigrid V-cycle, as a preconditioner.
///
/// Below the space come the multilinear functions on its mesh, which every kind of cell has. Then
/// come those of each coarser refinement level, then smoothed aggregation, and last a
/// factorisation.
#pragma once

#include <polyspline/solve/multigrid/chebyshev.hpp>
#include <polyspline/solve/multigrid/coarsening.hpp>
#include <polyspline/solve/multigrid/patches.hpp>
#include <polyspline/solve/rigid_motions.hpp>

#include <deque>
#include <limits>
#include <memory>
#include <optional>

namespace polyspline::detail {

inline Eigen::VectorXd diagonal_of(const Sparse& matrix) {
  Eigen::VectorXd diagonal(matrix.rows());
  parallel_for(matrix.rows(), [&](Index row) { diagonal[row] = matrix.diagonal(row); });
  return diagonal;
}

/// The levels of a V-cycle in the precision T.
template <class T> class Multigrid {
public:
  using Vector = Buffer<T>;

  /// Makes the finest smoother's boost stronger and dearer, and returns whether it could.
  std::function<bool()> strengthen = [] { return false; };

  /// Adds a level below the others, which gets its correction from the next through `prolongation`,
  /// and returns the next one's matrix. Its own is kept only if it is `smoothed`.
  Sparse add_stored_level(Sparse matrix, Sparse prolongation, bool smoothed) {
    Level& level = levels_.emplace_back(std::move(prolongation));
    Sparse coarse = product(level.restriction, matrix, level.prolongation);
    if (smoothed) {
      const Sparse& kept = matrices_.emplace_back(std::move(matrix));
      const auto subtract = [&kept](const T* x, T* y) {
        kept.apply(x, [&](Index row, T sum) { y[row] -= sum; });
      };
      level.smoother.emplace(subtract, diagonal_of(kept), 0.3);
    }
    return coarse;
  }

  /// Adds the level above all others.
  void add_finest(Chebyshev<T> smoother, Sparse prolongation) {
    levels_.emplace_front(std::move(prolongation)).smoother.emplace(std::move(smoother));
  }

  /// Calls `strengthen`, and adapts to the result.
  bool reinforce() {
    const bool changed = strengthen();
    if (changed) {
      levels_.front().smoother->estimate_spectrum();
    }
    return changed;
  }

  /// Allows for eigenvalues that the smoothers' estimates missed.
  void widen_spectra() {
    for (Level& level : levels_) {
      if (level.smoother) {
        level.smoother->widen();
      }
    }
  }

  void set_coarsest(const Sparse& matrix);

  /// Where `cycle` takes its right-hand side, which it overwrites.
  Vector& input() { return levels_.front().residual; }
  const Vector& cycle() {
    descend(0);
    return levels_.front().x;
  }

private:
  struct Level {
    explicit Level(Sparse from_next) : prolongation(std::move(from_next)) {}

    Sparse prolongation;
    Sparse restriction = transpose(prolongation);
    std::optional<Chebyshev<T>> smoother;
    Vector x = Vector(prolongation.rows());
    Vector residual = Vector(x.size());
    Vector correction = Vector(x.size());
  };

  void descend(std::size_t depth);

  std::deque<Sparse> matrices_;
  std::deque<Level> levels_;
  std::optional<SubmatrixFactor<T>> coarsest_;
  Vector coarsest_residual_;
  Vector coarsest_x_;
};

template <class T> void Multigrid<T>::set_coarsest(const Sparse& matrix) {
  coarsest_residual_.resize(matrix.rows());
  if (matrix.rows() > 0) {
    std::vector<Index> rows(matrix.rows());
    std::iota(rows.begin(), rows.end(), 0);
    coarsest_.emplace(matrix, diagonal_of(matrix), std::move(rows), diagonal_shift<T>).factorise();
  }
}

template <class T> void Multigrid<T>::descend(std::size_t depth) {
  Level& level = levels_[depth];
  const bool last = depth + 1 == levels_.size();
  Vector& coarse_residual = last ? coarsest_residual_ : levels_[depth + 1].residual;
  const Vector& coarse_x = last ? coarsest_x_ : levels_[depth + 1].x;
  on_segments(count(level.x), [&](const auto& part) { part(level.x) = 0; });
  if (level.smoother) {
    level.smoother->smooth(level.x, level.residual, true);
  }
  level.restriction.apply(level.residual.data(),
                          [&](Index row, T sum) { coarse_residual[row] = sum; });
  if (!last) {
    descend(depth + 1);
  } else if (coarsest_) {
    coarsest_x_.assign(coarsest_residual_.size(), 0);
    coarsest_->add(coarsest_residual_.data(), 1, coarsest_x_.data());
  }
  level.prolongation.apply(coarse_x.data(), [&](Index row, T sum) {
    level.correction[row] = sum;
    level.x[row] += sum;
  });
  if (level.smoother) {
    level.smoother->subtract(level.correction, level.residual);
    level.smoother->smooth(level.x, level.residual, false);
  }
}

/// The constants or the rigid motions at some points.
template <int Dim> Matrix rigid_modes(const Buffer<Point<Dim>>& points, int components) {
  Matrix modes(count(points) * components, components == 1 ? 1 : most_motions<Dim>);
  parallel_for(static_cast<Index>(modes.rows()), [&](Index row) {
    const auto motions = motions_at<Dim>(row % components, 1, points[row / components] - points[0]);
    for (Index k = 0; k < modes.cols(); ++k) {
      modes(row, k) = motions[k];
    }
  });
  return modes;
}

/// Adds the levels from the multilinear functions down. They have `matrix`, and `fixed` rows.
template <class T, int Dim>
void add_coarse_levels(const Discretisation<Dim>& space, int components, Sparse matrix,
                       std::vector<char> fixed, Multigrid<T>& multigrid) {
  // Bending needs a finer coarsest level than diffusion does.
  const Index small = components == 1 ? 800 : 3000;
  const Buffer<Point<Dim>>* points = &space.mesh.arrays().vertices;
  // The finest smoother reaches so low that it has done the work of the first coarse level's.
  bool smoothed = false;
  for (auto level = space.levels.rbegin(); level != space.levels.rend() && matrix.rows() > small;
       ++level) {
    std::vector<char> coarse_fixed(level->coarse_vertices.size() * components);
    for (Index row = 0; row < matrix.rows(); ++row) {
      if (const auto sources = level->sources[row / components];
          fixed[row] != 0 && sources.size() == 1) {
        coarse_fixed[sources[0] * components + row % components] = 1;
      }
    }
    Sparse prolongation =
        interpolation(fixed, coarse_fixed, components, [&](Index vertex, const auto& visit) {
          affine_weights<Dim>(level->coarse_vertices, level->sources[vertex], (*points)[vertex],
                              visit);
        });
    matrix = multigrid.add_stored_level(std::move(matrix), std::move(prolongation),
                                        std::exchange(smoothed, true));
    fixed = std::move(coarse_fixed);
    points = &level->coarse_vertices;
  }
  Matrix modes = rigid_modes<Dim>(*points, components);
  for (int block = components; matrix.rows() > small; block = static_cast<int>(modes.cols())) {
    Sparse prolongation = smoothed_aggregation(matrix, block, modes);
    if (prolongation.columns >= matrix.rows()) {
      break;
    }
    matrix = multigrid.add_stored_level(std::move(matrix), std::move(prolongation),
                                        std::exchange(smoothed, true));
  }
  multigrid.set_coarsest(matrix);
}

/// The smoother of the space itself.
template <class T, int Dim, int Components>
Chebyshev<T> finest_smoother(const Problem<Dim>& problem, const Operator<Dim, Components>& fine,
                             Multigrid<T>& multigrid) {
  Eigen::VectorXd diagonal = fine.diagonal;
  parallel_for(problem.size(), [&](Index row) {
    // The long rows of polytopes would raise the largest eigenvalue, and so the smoother's degree.
    double sum = 0;
    if (!fine.awkward.empty()) {
      fine.stored.for_each(row, [&](Index /*column*/, double value) { sum += std::abs(value); });
    }
    const bool active = problem.fixed[row] == 0 && diagonal[row] > 0;
    diagonal[row] = active ? std::max(diagonal[row], sum / (Components == 1 ? 5 : 8)) : 0;
  });
  typename Chebyshev<T>::Boost boost;
  if (!fine.awkward.empty()) {
    const auto patches = std::make_shared<Patches<T>>(problem, fine);
    boost = [patches](const T* residual, T* result) { patches->add(residual, result); };
    multigrid.strengthen = [patches, &fine] { return patches->join_worst(fine, 0.75); };
  }
  // The mass matrices along the other axes give some rough modes of quadratics little energy.
  constexpr double roughest = 0.13;
  return {[&fine](const T* x, T* y) { fine.subtract(x, y); }, diagonal, roughest, std::move(boost)};
}

/// Builds the levels of a problem. It takes the operator's multilinear matrix, and builds the
/// finest level last, in the memory which that has left.
template <class T, int Dim, int Components>
void build_multigrid(const Problem<Dim>& problem, Operator<Dim, Components>& fine,
                     Multigrid<T>& multigrid) {
  const Discretisation<Dim>& space = *problem.space;
  const auto from_vertices = [&](Index dof, const auto& visit) {
    for_each_vertex(space, space.dofs.node_of[dof], visit);
  };
  std::vector<char> fixed(space.mesh.vertex_count() * Components);
  for (Index row = 0; row < problem.size(); ++row) {
    if (problem.fixed[row] != 0) {
      from_vertices(row / Components, [&](Index vertex, double /*weight*/) {
        fixed[vertex * Components + row % Components] = 1;
      });
    }
  }
  // On cells of good shape, a multilinear function and its image in the space have like energies.
  Sparse matrix = std::move(fine.multilinear);
  parallel_for(matrix.rows(), [&](Index row) {
    for (std::size_t k = matrix.pattern.offsets[row]; k < matrix.pattern.offsets[row + 1]; ++k) {
      matrix.values[k] *= fixed[row] == 0 && fixed[matrix.pattern.items[k]] == 0 ? 1 : 0;
    }
  });
  const auto prolongation = [&] {
    return interpolation(problem.fixed, fixed, Components, from_vertices);
  };
  if (fine.stored.rows() > 0) {
    const Sparse image = prolongation();
    matrix = product(transpose(image), fine.stored, image, matrix);
  }
  add_coarse_levels(space, Components, std::move(matrix), fixed, multigrid);
  multigrid.add_finest(finest_smoother(problem, fine, multigrid), prolongation());
}

} // namespace polyspline::detail
