/// \file
/// One multigrid V-cycle, as a preconditioner.
///
/// Below the space come the multilinear functions on its mesh, which every kind of cell has. Then
/// come those of each coarser refinement level, then smoothed aggregation, and last a
/// factorisation.
#pragma once

#include <polyspline/solve/motions.hpp>
#include <polyspline/solve/multigrid/cell_blocks.hpp>
#include <polyspline/solve/multigrid/chebyshev.hpp>
#include <polyspline/solve/multigrid/coarsening.hpp>
#include <polyspline/solve/multigrid/patches.hpp>

#include <list>
#include <memory>
#include <optional>

namespace polyspline::detail {

/// The levels of a V-cycle in the precision T.
template <class T> class Multigrid {
public:
  using Vector = Buffer<T>;

  /// Adds a level below the others, which gets its correction from the next through `prolongation`,
  /// and returns the next one's matrix. Its own is kept only if it is `smoothed`.
  Sparse add_stored_level(Sparse matrix, Sparse prolongation, bool smoothed) {
    Level& level = levels_.emplace_back(std::move(prolongation));
    Sparse coarse = product(level.restriction, matrix, level.prolongation);
    if (smoothed) {
      constexpr double roughest = 0.3; // The least eigenvalue that the next level does not reach.
      level.matrix = std::move(matrix);
      level.smoother.emplace([&level](const T* x, T* y) { subtract_product(level.matrix, x, y); },
                             diagonal_of(level.matrix), roughest);
    }
    return coarse;
  }

  /// Adds the level above all others, whose smoother damps the eigenvalues from `lowest` up.
  void add_finest(typename Chebyshev<T>::Subtract subtract, const std::vector<double>& diagonal,
                  double lowest, std::unique_ptr<SchwarzPatches<T>> patches,
                  typename Chebyshev<T>::AddPatches add_blocks, Sparse prolongation) {
    patches_ = std::move(patches);
    typename Chebyshev<T>::AddPatches add_patches = add_blocks;
    if (patches_) {
      add_patches = [this, add_blocks](const T* residual, T* result) {
        patches_->add(residual, result);
        if (add_blocks) {
          add_blocks(residual, result);
        }
      };
    }
    levels_.emplace_front(std::move(prolongation))
        .smoother.emplace(std::move(subtract), diagonal, lowest, std::move(add_patches));
  }

  /// Makes the Schwarz patches stronger and dearer, once, and returns whether it could.
  bool enlarge_patches(const OperatorParts& matrix) {
    if (!patches_ || std::exchange(is_enlarged_, true) || !patches_->enlarge(matrix)) {
      return false;
    }
    levels_.front().smoother->estimate_spectrum();
    return true;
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
    descend(levels_.begin());
    return levels_.front().x;
  }

private:
  struct Level {
    explicit Level(Sparse from_next) : prolongation(std::move(from_next)) {}

    Sparse prolongation;
    Sparse restriction = transpose(prolongation);
    Sparse matrix; ///< Of a stored level that is smoothed.
    std::optional<Chebyshev<T>> smoother;
    Vector x = Vector(prolongation.rows());
    Vector residual = Vector(x.size());
    Vector correction = Vector(x.size());
  };

  void descend(typename std::list<Level>::iterator position);

  std::list<Level> levels_;
  std::unique_ptr<SchwarzPatches<T>> patches_;
  bool is_enlarged_ = false;
  std::optional<SubmatrixFactor<T>> coarsest_;
  Vector coarsest_residual_;
  Vector coarsest_x_;
};

template <class T> void Multigrid<T>::set_coarsest(const Sparse& matrix) {
  coarsest_residual_.resize(matrix.rows());
  coarsest_x_.resize(matrix.rows());
  if (matrix.rows() > 0) {
    std::vector<Index> rows(matrix.rows());
    std::iota(rows.begin(), rows.end(), 0);
    coarsest_.emplace(matrix, diagonal_of(matrix), std::move(rows), diagonal_shift<T>).factorise();
  }
}

template <class T> void Multigrid<T>::descend(typename std::list<Level>::iterator position) {
  Level& level = *position;
  const auto next = std::next(position);
  const bool last = next == levels_.end();
  Vector& coarse_residual = last ? coarsest_residual_ : next->residual;
  const Vector& coarse_x = last ? coarsest_x_ : next->x;
  set_zero(level.x.data(), count(level.x));
  if (level.smoother) {
    level.smoother->smooth(level.x, level.residual, true);
  }
  set_product(level.restriction, level.residual.data(), coarse_residual.data());
  if (!last) {
    descend(next);
  } else if (coarsest_) {
    set_zero(coarsest_x_.data(), count(coarsest_x_));
    coarsest_->add(coarsest_residual_.data(), 1, coarsest_x_.data());
  }
  set_product(level.prolongation, coarse_x.data(), level.correction.data());
  combine(1, level.correction.data(), 1, level.x.data(), count(level.x));
  if (level.smoother) {
    level.smoother->subtract(level.correction, level.residual);
    level.smoother->smooth(level.x, level.residual, false);
  }
}

/// The constants or the rigid motions at some points, in units of the box around them.
template <int Dim> Matrix rigid_modes(const Buffer<Point<Dim>>& points, int components) {
  Matrix modes(count(points) * components, components == 1 ? 1 : most_motions<Dim>);
  Box<Dim> box;
  for (const Point<Dim>& point : points) {
    box.extend(point);
  }
  parallel_for(static_cast<Index>(modes.rows()), [&](Index row) {
    const auto motions =
        motions_at<Dim>(row % components, 1, within(box, points[row / components]));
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

/// Adds the level of the space itself.
template <class T, int Dim, int Components>
void add_finest_level(const Problem<Dim>& problem, const Operator<Dim, Components>& fine,
                      Sparse prolongation, Multigrid<T>& multigrid) {
  // The long rows of polytopes would raise the largest eigenvalue, and so the smoother's degree. So
  // a row's absolute sum may be only this many times what it is scaled by.
  constexpr double most_dominance = Components == 1 ? 5 : 8;
  std::vector<double> diagonal = fine.diagonal;
  parallel_for(problem.size(), [&](Index row) {
    double sum = 0;
    if (!fine.awkward.empty()) {
      fine.stored.for_each(row, [&](Index /*column*/, double value) { sum += std::abs(value); });
    }
    const bool active = problem.fixed[row] == 0 && diagonal[row] > 0;
    diagonal[row] = active ? std::max(diagonal[row], sum / most_dominance) : 0;
  });
  const auto subtract = [&fine](const T* x, T* y) { fine.subtract(x, y); };
  if (problem.space->degree > net_degree) {
    constexpr double diagonal_share = 0.1; // For the rows whose blocks have little weight.
    constexpr double roughest = 0.3;
    const auto blocks = std::make_shared<WeightedBlocks<Dim, Components, T>>(problem, fine);
    combine(1 / diagonal_share, diagonal.data(), 0, diagonal.data(), count(diagonal));
    return multigrid.add_finest(
        subtract, diagonal, roughest, std::move(blocks->patches),
        [blocks](const T* residual, T* result) { blocks->add(residual, result); },
        std::move(prolongation));
  }
  // The mass matrices along the other axes give some rough modes of quadratics little energy.
  constexpr double roughest = 0.13;
  multigrid.add_finest(subtract, diagonal, roughest,
                       fine.awkward.empty() ? nullptr
                                            : std::make_unique<SchwarzPatches<T>>(problem, fine),
                       {}, std::move(prolongation));
}

/// Builds the levels of a problem. It takes the operator's multilinear matrix, and builds the
/// finest level last, in the memory which that has left.
template <class T, int Dim, int Components>
void build_multigrid(const Problem<Dim>& problem, Operator<Dim, Components>& fine,
                     Multigrid<T>& multigrid) {
  const Discretisation<Dim>& space = *problem.space;
  const auto from_vertices = [&](Index dof, const auto& visit) {
    if (space.vertex_weights.empty()) {
      return for_each_vertex(space, space.dofs.entity_of[dof], visit);
    }
    for (const Entry& vertex : space.vertex_weights[dof]) {
      visit(vertex.column, vertex.value);
    }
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
  add_finest_level(problem, fine, prolongation(), multigrid);
}

} // namespace polyspline::detail
