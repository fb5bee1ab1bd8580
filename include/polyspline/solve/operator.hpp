/// \file
/// The matrix of a symmetric problem as an operator. The plain cells of good shape are applied
/// without a matrix, and all other elements are stored.
#pragma once

#include <polyspline/assembly/matrix_free/cell_operator.hpp>
#include <polyspline/solve/linear_solver.hpp>
#include <polyspline/solve/projector.hpp>

#include <limits>
#include <optional>
#include <vector>

namespace polyspline::detail {

/// The worst condition number of the Jacobian at a corner of a tensor cell or a simplex, in the
/// Frobenius norm and over that of a cube. Any up to `ignored` counts as that, which is cheaper.
template <int Dim> double worst_condition(const Mesh<Dim>& mesh, Index cell, double ignored) {
  const auto vertices = mesh.cell(cell);
  const bool tensor = mesh.shape(cell) == Shape::tensor;
  double worst = Dim * Dim * ignored * ignored;
  for (int corner = 0; corner < (tensor ? corner_count<Dim> : 1); ++corner) {
    Tensor<Dim> edges;
    for (int axis = 0; axis < Dim; ++axis) {
      edges.col(axis) = mesh.vertex(vertices[tensor ? corner ^ (1 << axis) : axis + 1]) -
                        mesh.vertex(vertices[corner]);
    }
    const double size = edges.squaredNorm();
    const double volume = determinant<Dim>(edges);
    if (volume == 0) {
      return std::numeric_limits<double>::infinity();
    }
    // Most corners pass on a bound that needs no inverse.
    if (!(size * size * (Dim == 3 ? size / 3 : 1) < worst * volume * volume)) {
      worst = std::max(worst, size * inverse<Dim>(edges).squaredNorm());
    }
  }
  return std::sqrt(worst) / Dim;
}

/// Whether a cell is a polytope, or has a corner whose Jacobian is badly conditioned.
template <int Dim> bool is_awkward(const Mesh<Dim>& mesh, Index cell) {
  constexpr double tolerated = 4;
  return mesh.shape(cell) == Shape::polytope || worst_condition(mesh, cell, tolerated) > tolerated;
}

/// What multigrid is built from. All of it is in units of `unit`, which keeps the numbers within
/// the range of single precision whatever the units of the problem.
struct OperatorParts {
  double unit = 1;
  Sparse stored; ///< It has no rows if there is nothing to store.
  std::vector<double> diagonal;
  std::vector<Index> awkward; ///< The stored cells that get Schwarz patches.
  /// The matrix of the multilinear functions on the cells that are not stored.
  Sparse multilinear;
  Sparse penalty; ///< That of the constraints, if any, in the problem's units. It is in `stored`.
};

/// Throws unless pairs of floats hold the terms of the cells with this diagonal to full precision.
inline void check_range(const std::vector<double>& diagonal, double unit) {
  constexpr double range = 1e24;
  for (const double entry : diagonal) {
    if (const double size = std::abs(entry) / unit;
        size > range || (size > 0 && size < 1 / range)) {
      throw NotConverged("the coefficients span too many orders of magnitude for multigrid");
    }
  }
}

template <int Dim, int Components> class Operator : public OperatorParts {
public:
  explicit Operator(const Problem<Dim>& problem);
  Operator(const Operator&) = delete;
  Operator& operator=(const Operator&) = delete;
  ~Operator() = default;

  /// The cells that are applied without a matrix.
  [[nodiscard]] const Schedule& schedule() const { return schedule_; }
  [[nodiscard]] const CellOperator<Dim, Components>& cells() const { return *cells_; }

  /// `y -= A x / unit`, over all unknowns, fixed ones too. It is approximate in single precision.
  template <class T> void subtract(const T* x, T* y) const {
    cells_->subtract(x, y);
    subtract_product(stored, x, y);
  }

private:
  Schedule schedule_;
  std::optional<CellOperator<Dim, Components>> cells_;
};

template <int Dim, int Components>
Operator<Dim, Components>::Operator(const Problem<Dim>& problem) : schedule_(problem.space->plain) {
  diagonal.resize(problem.size());
  report_progress("assembling the operator");
  const Discretisation<Dim>& space = *problem.space;
  std::vector<char> is_stored(space.mesh.cell_count());
  parallel_for(count(is_stored),
               [&](Index cell) { is_stored[cell] = is_awkward(space.mesh, cell); });
  std::vector<char> is_plain(is_stored.size());
  for (const Index cell : space.plain.cells) {
    is_plain[cell] = 1;
  }
  const bool stores_all = problem.form.couples(false, true); // The kernels have no such terms.
  std::array<std::vector<Index>, 2> plain;                   // The good and the stored.
  for (Index cell = 0; cell < count(is_stored); ++cell) {
    // Above degree 2 the diagonal smooths no cell.
    if (is_stored[cell] != 0 ||
        (space.degree > net_degree && (stores_all || is_plain[cell] == 0))) {
      awkward.push_back(cell);
    }
    if (is_plain[cell] != 0) {
      is_stored[cell] = stores_all ? 1 : is_stored[cell];
      plain[is_stored[cell]].push_back(cell);
    } else {
      is_stored[cell] = 1;
    }
  }
  const auto schedule = [&](std::vector<Index>& cells) {
    return make_schedule(space.mesh, space.dofs, space.local_indices, std::move(cells),
                         lanes<float>);
  };
  if (!plain[1].empty()) {
    schedule_ = schedule(plain[0]);
  }
  MatrixBuilder coarse(space.mesh.arrays().cells, space.mesh.vertex_count(), Components);
  cells_.emplace(problem, schedule_, diagonal, coarse);
  multilinear = coarse.take();
  unit = cells_->unit();
  check_range(diagonal, unit);
  if (count(schedule_.cells) < space.mesh.cell_count() || !problem.boundary_indices.empty()) {
    MatrixBuilder builder =
        problem.matrix_builder([&](Index cell) { return is_stored[cell] != 0; });
    tensor_matrices(space, problem.form, schedule(plain[1]), problem.sink(builder));
    problem.irregular_matrices(problem.sink(builder));
    stored = builder.take();
    combine(1, diagonal_of(stored).data(), 1, diagonal.data(), count(diagonal));
  }
  if (!problem.constraints.empty()) {
    const ScaledConstraints scaled(problem.constraints.matrix, problem.fixed, diagonal);
    penalty = scaled.penalised({}, 1);
    stored = scaled.penalised(stored, 1);
    combine(1, diagonal_of(penalty).data(), 1, diagonal.data(), count(diagonal));
  }
  if (schedule_.cells.empty()) {
    unit = unit_near(largest_magnitude(diagonal.data(), count(diagonal)));
  }
  combine(1 / unit, diagonal.data(), 0, diagonal.data(), count(diagonal));
  for (Sparse* matrix : {&stored, &multilinear}) {
    parallel_for(matrix->rows(), [&, scale = 1 / unit](Index row) {
      for (std::size_t k = matrix->pattern.offsets[row]; k < matrix->pattern.offsets[row + 1];
           ++k) {
        matrix->values[k] *= scale;
      }
    });
  }
}

} // namespace polyspline::detail
