/// \file
/// What sources and boundary conditions give a problem.
#pragma once

#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>

#include <vector>

namespace polyspline::detail {

/// A vertex, edge or face on which a component is fixed.
struct Support {
  Index node;
  int component;
};

/// `apply_conditions` replaces all of this.
struct AppliedConditions {
  Eigen::VectorXd load = {};
  Eigen::VectorXd prescribed = {}; ///< Zero where nothing is fixed.
  std::vector<char> fixed = {};
  std::vector<Support> supports = {};
  Jagged<Index> spring_slots = {}; ///< Elements besides the cells, such as Robin faces.
  Jagged<double> spring_matrices = {};
};

} // namespace polyspline::detail
