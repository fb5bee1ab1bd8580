/// \file
/// The constraint matrix of a problem's supports: C u = d, over all components of all unknowns.
/// Sliding faces, periodic faces, ties and equations are its rows. The multiplier m of a row gives
/// the body the forces -m C.
#pragma once

#include <polyspline/core/sparse.hpp>

#include <algorithm>
#include <array>
#include <map>
#include <vector>

namespace polyspline::detail {

/// An entity on which a component is fixed.
struct Support {
  Index entity;
  int component;
  Index place = no_index; ///< In `AppliedConditions::support_places`.
};

/// One constraint, while it is being built.
struct ConstraintRow {
  /// What the multiplier gives to the reaction of a support.
  struct Share {
    Support support;
    double weight;
  };

  std::map<Index, double> terms = {};
  double value = 0;
  Index place = no_index; ///< Of the support that a message names.
  std::vector<Share> shares = {};
  double firmness = 1; ///< Its weight against rigid motions. It is 0 if it only joins two bodies.
  bool is_curved = false; ///< It then resists a little even the motions that the true face allows.
};

struct Constraints {
  Sparse matrix;
  std::vector<ConstraintRow> rows; ///< Without their terms.
  std::vector<Support> facets;     ///< Those that the rows act on. The components mean nothing.

  [[nodiscard]] bool empty() const { return rows.empty(); }

  void add(ConstraintRow row, Index columns) {
    constexpr double rounding = 1e-13;
    double largest = 0;
    for (const auto& term : row.terms) {
      largest = std::max(largest, std::abs(term.second));
    }
    for (const auto& [column, weight] : std::exchange(row.terms, {})) {
      if (std::abs(weight) > rounding * largest) {
        matrix.pattern.items.push_back(column);
        matrix.values.push_back(weight);
      }
    }
    matrix.pattern.close_row();
    matrix.columns = columns;
    rows.push_back(std::move(row));
  }

  /// Makes them constraints on the difference from u, which need not satisfy them.
  void shift(const double* u, double factor_of_values) {
    for (Index row = 0; row < count(rows); ++row) {
      rows[row].value =
          factor_of_values * rows[row].value - (u != nullptr ? matrix.dot(row, u) : 0);
    }
  }
  void make_homogeneous() { shift(nullptr, 0); }

  /// `y -= C^T multipliers`
  void subtract_forces(const std::vector<double>& multipliers, double* y) const {
    for (Index row = 0; row < count(multipliers); ++row) {
      matrix.for_each(row, [&](Index column, double c) { y[column] -= c * multipliers[row]; });
    }
  }
};

} // namespace polyspline::detail
