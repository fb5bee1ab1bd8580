/// \file
/// What a factorisation takes, and what it gives.
#pragma once

#include <polyspline/core/sparse.hpp>

#include <functional>
#include <vector>

namespace polyspline::detail {

/// Sets `x` to the solution of A x = `b`.
using Inverse = std::function<void(const double* b, double* x)>;

/// A matrix with sorted rows, seen with the identity in its fixed rows and columns.
struct FreeMatrix {
  const Sparse& whole;
  const std::vector<char>& fixed;

  [[nodiscard]] Index size() const { return whole.rows(); }

  /// Calls `visit(column, value)` on the entries of a row, in order.
  template <class Visit> void for_each(Index row, const Visit& visit) const {
    whole.for_each(row, [&](Index column, double value) {
      if (fixed[row] == 0 && fixed[column] == 0) {
        visit(column, value);
      }
    });
    if (fixed[row] != 0) {
      visit(row, 1.0);
    }
  }
};

} // namespace polyspline::detail
