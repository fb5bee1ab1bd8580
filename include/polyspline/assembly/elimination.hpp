/// \file
/// The matrix and the right-hand side of a problem, with its fixed unknowns eliminated
/// symmetrically. Each keeps its diagonal entry, and nothing else in its row and column.
#pragma once

#include <polyspline/assembly/problem.hpp>

#include <Eigen/SparseCore>

#include <cstring>
#include <limits>
#include <vector>

namespace polyspline::detail {

struct Eliminated {
  Eigen::SparseMatrix<double> matrix;
  Sparse fixed_rows; ///< As they were, for the reactions. The other rows are empty.
};

/// The entry that a fixed unknown keeps, in a matrix whose diagonal had `entry`.
inline double fixed_diagonal(double entry) {
  return entry > 0 ? entry : 1;
}

/// Drops the fixed rows and columns of a matrix that was built in `matrix`'s own values, but for
/// their diagonal, and gives it its indices.
inline void compress(const MatrixBuilder& built, const std::vector<char>& fixed,
                     const Sparse& fixed_rows, Eigen::SparseMatrix<double>& matrix) {
  const Index size = built.rows();
  const auto for_each_kept = [&](Index column, const auto& visit) {
    if (fixed[column] != 0) {
      return visit(column, fixed_diagonal(fixed_rows.diagonal(column)));
    }
    built.for_each(column, [&](Index row, const double& value) {
      if (fixed[row] == 0) {
        visit(row, value);
      }
    });
  };
  int* outer = matrix.outerIndexPtr();
  double* values = matrix.valuePtr();
  parallel_for(size, [&](Index column) {
    double* const first = values + built.start(column);
    double* to = first;
    for_each_kept(column, [&](Index /*row*/, double value) { *to++ = value; });
    outer[column + 1] = static_cast<int>(to - first);
  });
  std::partial_sum(outer, outer + size + 1, outer);
  // The values move towards the front, so they must go in order.
  for (Index column = 0; column < size; ++column) {
    std::memmove(values + outer[column], values + built.start(column),
                 sizeof(double) * (outer[column + 1] - outer[column]));
  }
  parallel_for(size, [&](Index column) {
    int* to = matrix.innerIndexPtr() + outer[column];
    for_each_kept(column, [&](Index row, const double& /*value*/) { *to++ = row; });
  });
  matrix.resizeNonZeros(outer[size]);
}

/// Gives a matrix room for its entries, which are left undefined.
inline void reserve_entries(Eigen::SparseMatrix<double>& matrix, Index rows, Index columns,
                            std::size_t entries) {
  if (entries > std::size_t{std::numeric_limits<int>::max()}) {
    throw ComputationError(
        text("the matrix has ", entries,
             " entries, more than Eigen can index. Use conjugate gradients, which store none."));
  }
  matrix.resize(rows, columns);
  matrix.resizeNonZeros(static_cast<Eigen::Index>(entries));
  prefer_huge_pages(matrix.valuePtr(), sizeof(double) * entries);
  prefer_huge_pages(matrix.innerIndexPtr(), sizeof(int) * entries);
}

template <int Dim> void eliminate(const Problem<Dim>& problem, Eliminated& result) {
  const Index size = problem.size();
  MatrixBuilder built = stiffness_matrix(problem, [&](std::size_t entries) {
    reserve_entries(result.matrix, size, size, entries);
    return result.matrix.valuePtr();
  });
  result.fixed_rows = sparse_from_rows(size, size, [&](Index row, const auto& put) {
    if (problem.fixed[row] != 0) {
      built.for_each(row, put);
    }
  });
  if (!problem.form.is_symmetric()) { // Eigen stores by columns.
    built.transpose();
  }
  compress(built, problem.fixed, result.fixed_rows, result.matrix);
}

/// The matrix that takes the fixed values to their share of the right-hand side: minus the fixed
/// columns in a free row, and the diagonal in a fixed one. Only the cells that touch a fixed
/// unknown are integrated.
template <int Dim> Sparse lifting(const Problem<Dim>& problem) {
  const Discretisation<Dim>& space = *problem.space;
  const int components = problem.components();
  std::vector<char> touches(space.mesh.cell_count());
  parallel_for(count(touches), [&](Index cell) {
    for (const Index local : space.local_indices[cell]) {
      space.dofs.expand(local, [&](Index dof, double /*weight*/) {
        for (int a = 0; a < components; ++a) {
          touches[cell] = touches[cell] != 0 || problem.fixed[dof * components + a] != 0 ? 1 : 0;
        }
      });
    }
  });
  const auto include = [&](Index cell) { return touches[cell] != 0; };
  std::vector<Index> bernstein;
  for (Index cell = 0; cell < count(touches); ++cell) {
    if (include(cell) && space.block(cell).bernstein) {
      bernstein.push_back(cell);
    }
  }
  MatrixBuilder built = problem.matrix_builder(include);
  const ElementSink sink = problem.sink(built);
  tensor_matrices(space, problem.form,
                  make_schedule(space.mesh, space.dofs, space.local_indices, std::move(bernstein),
                                lanes<float>),
                  sink);
  tabulated_matrices(space, problem.form, include, sink);
  problem.boundary_elements(sink);
  return sparse_from_rows(problem.size(), problem.size(), [&](Index row, const auto& put) {
    built.for_each(row, [&](Index column, double value) {
      if (problem.fixed[row] == 0 && problem.fixed[column] != 0) {
        put(column, -value);
      } else if (problem.fixed[row] != 0 && column == row) {
        put(column, fixed_diagonal(value));
      }
    });
  });
}

} // namespace polyspline::detail
