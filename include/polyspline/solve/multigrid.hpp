/// \file
/// One multigrid V-cycle, as a preconditioner.
///
/// Below the space come the multilinear functions on its mesh, which every kind of cell has. Then
/// come those of each coarser refinement level, then smoothed aggregation, and last a
/// factorisation.
#pragma once

#include <polyspline/solve/chebyshev.hpp>
#include <polyspline/solve/coarsening.hpp>
#include <polyspline/solve/operator.hpp>
#include <polyspline/solve/rigid_motions.hpp>

#include <Eigen/SparseCholesky>

#include <deque>
#include <limits>
#include <memory>

namespace polyspline::detail {

inline Eigen::VectorXd diagonal_of(const Sparse& matrix) {
  Eigen::VectorXd diagonal(matrix.rows());
  parallel_for(matrix.rows(), [&](Index row) { diagonal[row] = matrix.diagonal(row); });
  return diagonal;
}

/// The levels of a V-cycle in the precision T, added from the finest down.
template <class T> class Multigrid {
public:
  using Vector = Buffer<T>;

  /// Adds a level, whose prolongation must be set before the next is added.
  const Chebyshev<T>& add_level(Chebyshev<T> smoother) {
    const std::size_t size = smoother.scale().size();
    return levels_.emplace_back(Level{std::move(smoother), {}, {}, Vector(size), Vector(size)})
        .smoother;
  }

  /// Adds a level with a stored matrix, which it keeps.
  const Chebyshev<T>& add_level(Sparse matrix, Smoothing smoothing) {
    const Sparse& stored = matrices_.emplace_back(std::move(matrix));
    const auto subtract = [&stored](const T* x, T* y) {
      stored.apply(x, [&](Index row, T sum) { y[row] -= sum; });
    };
    return add_level(Chebyshev<T>(subtract, diagonal_of(stored), smoothing));
  }

  [[nodiscard]] const Sparse& last_matrix() const { return matrices_.back(); }

  void set_prolongation(Sparse prolongation) {
    levels_.back().restriction = transpose(prolongation);
    levels_.back().prolongation = std::move(prolongation);
  }

  /// Sets the prolongation of a level with a stored matrix, and returns the next one's.
  Sparse coarsen(Sparse prolongation) {
    set_prolongation(std::move(prolongation));
    return product(levels_.back().restriction, last_matrix(), levels_.back().prolongation);
  }

  /// Allows for eigenvalues that the smoothers' estimates missed.
  void widen_spectra() {
    for (Level& level : levels_) {
      level.smoother.widen();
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
    Chebyshev<T> smoother;
    Sparse prolongation;
    Sparse restriction;
    Vector x;
    Vector residual;
    Vector correction = Vector(x.size());
  };

  void descend(std::size_t depth);

  std::deque<Sparse> matrices_;
  std::deque<Level> levels_;
  Eigen::SimplicialLDLT<Eigen::SparseMatrix<double>> coarsest_;
  Vector coarsest_vector_;
};

template <class T> void Multigrid<T>::set_coarsest(const Sparse& matrix) {
  const Index size = matrix.rows();
  coarsest_vector_.resize(size);
  if (size == 0) {
    return;
  }
  // Coarse functions may be dependent; the shift keeps rounding from growing along them.
  constexpr double shift = std::is_same_v<T, float> ? 1e-7 : 1e-13;
  Eigen::SparseMatrix<double> lower(size, size);
  lower.reserve(static_cast<Eigen::Index>(matrix.values.size() / 2 + size));
  std::vector<Entry> entries;
  for (Index column = 0; column < size; ++column) {
    const double diagonal = matrix.diagonal(column);
    entries = {{column, diagonal != 0 ? diagonal * (1 + shift) : 1}};
    matrix.for_each(column, [&](Index row, double value) {
      if (row > column && value != 0) {
        entries.push_back({row, value});
      }
    });
    std::sort(entries.begin(), entries.end(),
              [](const Entry& a, const Entry& b) { return a.column < b.column; });
    lower.startVec(column);
    for (const Entry& entry : entries) {
      lower.insertBack(entry.column, column) = entry.value;
    }
  }
  lower.finalize();
  coarsest_.compute(lower);
  if (coarsest_.info() != Eigen::Success) {
    throw ComputationError("the coarsest level of multigrid is singular");
  }
}

template <class T> void Multigrid<T>::descend(std::size_t depth) {
  Level& level = levels_[depth];
  const bool last = depth + 1 == levels_.size();
  Vector& coarse_residual = last ? coarsest_vector_ : levels_[depth + 1].residual;
  const Vector& coarse_x = last ? coarsest_vector_ : levels_[depth + 1].x;
  on_segments(count(level.x), [&](const auto& part) { part(level.x) = 0; });
  level.smoother.smooth(level.x, level.residual, true);
  level.restriction.apply(level.residual.data(),
                          [&](Index row, T sum) { coarse_residual[row] = sum; });
  if (!last) {
    descend(depth + 1);
  } else if (!coarsest_vector_.empty()) {
    Eigen::Map<Eigen::Matrix<T, Eigen::Dynamic, 1>> vector(coarsest_vector_.data(),
                                                           count(coarsest_vector_));
    const Eigen::VectorXd solution =
        coarsest_.solve(Eigen::VectorXd(vector.template cast<double>()));
    vector = solution.cast<T>();
  }
  level.prolongation.apply(coarse_x.data(), [&](Index row, T sum) {
    level.correction[row] = sum;
    level.x[row] += sum;
  });
  level.smoother.subtract(level.correction, level.residual);
  level.smoother.smooth(level.x, level.residual, false);
}

/// The constants or the rigid motions at some points.
template <int Dim> Matrix rigid_modes(const Buffer<Point<Dim>>& points, int components) {
  Matrix modes(count(points) * components, components == 1 ? 1 : most_motions<Dim>);
  parallel_for(static_cast<Index>(modes.rows()), [&](Index row) {
    modes.row(row) = motions_at<Dim>(row % components, 1, points[row / components] - points[0])
                         .head(modes.cols());
  });
  return modes;
}

inline double tune(const char* name, double value) {
  const char* s = std::getenv(name);
  return s ? std::atof(s) : value;
}

/// Builds the levels of a problem. It takes the operator's multilinear matrix.
template <class T, int Dim>
void build_multigrid(const Problem<Dim>& problem, Operator<Dim>& fine, Multigrid<T>& multigrid) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  Eigen::VectorXd diagonal = fine.diagonal;
  std::vector<char> fixed(space.mesh.vertex_count() * components);
  for (Index row = 0; row < problem.size(); ++row) {
    if (problem.fixed[row] != 0) {
      diagonal[row] = 0;
      for_each_vertex(space, space.dofs.node_of[row / components],
                      [&](Index vertex, double /*weight*/) {
                        fixed[vertex * components + row % components] = 1;
                      });
    }
  }
  if (tune("L1", 0) > 0) {
    for (Index row = 0; row < fine.rest.rows(); ++row) {
      double s = 0;
      fine.rest.for_each(row, [&](Index c, double v) {
        if (fine.diagonal[c] > 0) {
          s += std::abs(v) * std::sqrt(fine.diagonal[row] / fine.diagonal[c]);
        }
      });
      if (diagonal[row] > 0) {
        diagonal[row] = std::max(diagonal[row], s / tune("L1", 0));
      }
    }
  }
  // The mass matrices along the other axes spread the rough modes of quadratics over a wide range.
  multigrid.add_level(Chebyshev<T>([&fine](const T* x, T* y) { fine.subtract(x, y); }, diagonal,
                                   {int(tune("DEG", 4)), tune("RANGE", 30)}));
  multigrid.set_prolongation(
      interpolation(problem.fixed, fixed, components, [&](Index dof, const auto& visit) {
        for_each_vertex(space, space.dofs.node_of[dof], visit);
      }));

  Sparse matrix = std::move(fine.multilinear);
  parallel_for(matrix.rows(), [&](Index row) {
    for (std::size_t k = matrix.pattern.offsets[row]; k < matrix.pattern.offsets[row + 1]; ++k) {
      matrix.values[k] *= fixed[row] == 0 && fixed[matrix.pattern.items[k]] == 0 ? 1 : 0;
    }
  });
  // Bending needs a finer coarsest level than diffusion does.
  const Index small = components == 1 ? 800 : 3000;
  const Buffer<Point<Dim>>* points = &space.mesh.arrays().vertices;
  Smoothing smoothing{int(tune("DEG1", 1)), 3};
  for (auto level = space.levels.rbegin(); level != space.levels.rend() && matrix.rows() > small;
       ++level) {
    std::vector<char> coarse_fixed(level->coarse_vertices.size() * components);
    for (Index row = 0; row < matrix.rows(); ++row) {
      if (const auto sources = level->sources[row / components];
          fixed[row] != 0 && sources.size() == 1) {
        coarse_fixed[sources[0] * components + row % components] = 1;
      }
    }
    multigrid.add_level(std::move(matrix), std::exchange(smoothing, {2, 6}));
    matrix = multigrid.coarsen(
        interpolation(fixed, coarse_fixed, components, [&](Index vertex, const auto& visit) {
          affine_weights<Dim>(level->coarse_vertices, level->sources[vertex], (*points)[vertex],
                              visit);
        }));
    fixed = std::move(coarse_fixed);
    points = &level->coarse_vertices;
  }
  Matrix modes = rigid_modes<Dim>(*points, components);
  for (int block = components; matrix.rows() > small; block = static_cast<int>(modes.cols())) {
    const Index before = matrix.rows();
    const Chebyshev<T>& smoother = multigrid.add_level(
        std::move(matrix), std::exchange(smoothing, {int(tune("DEG2", 2)), tune("RANGE2", 6)}));
    Eigen::VectorXd damping(before);
    parallel_for(before, [&](Index row) {
      damping[row] = 1.4 * smoother.scale()[row] / smoother.largest();
    });
    matrix =
        multigrid.coarsen(smoothed_aggregation(multigrid.last_matrix(), block, damping, modes));
    if (std::getenv("VERBOSE")) {
      std::printf("SA %d -> %d nnz %zu\n", before, matrix.rows(), matrix.values.size());
    }
    if (matrix.rows() >= before) {
      break;
    }
  }
  multigrid.set_coarsest(matrix);
}

} // namespace polyspline::detail
