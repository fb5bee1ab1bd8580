/// \file
/// What sources and boundary conditions give a problem. It holds numbers only: the functions of the
/// conditions are not called after assembly.
#pragma once

#include <polyspline/assembly/constraints.hpp>
#include <polyspline/basis/trace.hpp>
#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>
#include <polyspline/mesh/where.hpp>

#include <algorithm>
#include <array>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

/// A load as a whole, on the entities that this part owns.
struct AppliedLoad {
  std::string where;
  bool is_pressure = false;
  double measure = 0;
  std::array<double, 3> resultant = {}; ///< While the solution is zero.
};

/// Such a condition on one facet. Its traction is `density - transfer u`, or `-density[0] n`.
struct FacetLoad {
  struct Sample {
    std::array<double, 3> density;
    double transfer;
  };
  Index entity;
  Index load; ///< In `AppliedConditions::loads`.
  /// At the Gauss points of its `facet_patch`, as many as a tensor cell has along each axis.
  std::vector<Sample> samples = {};
  /// The integral of the transfer coefficient against each trace function, if this part owns it.
  std::vector<double> transfer_moments = {};
};

/// `apply_conditions` replaces all of this.
struct AppliedConditions {
  Eigen::VectorXd load = {};
  Eigen::VectorXd prescribed = {}; ///< Zero where nothing is fixed.
  std::vector<char> fixed = {};
  std::vector<Support> supports = {};     ///< On vertices, edges and faces.
  std::vector<Support> held_cells = {};   ///< On the unknowns inside them.
  std::vector<Where> support_places = {}; ///< Of the supports of every kind, each once.
  Constraints constraints = {};
  Jagged<Index> boundary_indices = {}; ///< Elements besides the cells, such as Robin faces.
  Jagged<double> boundary_matrices = {};
  std::vector<AppliedLoad> loads = {};     ///< In the order given.
  std::vector<FacetLoad> facet_loads = {}; ///< By entity, with those that other parts own.
  std::vector<std::string> warnings = {};  ///< The same on all parts.

  /// The conditions that load a facet.
  [[nodiscard]] std::span<const FacetLoad> loads_on(Index entity) const {
    const auto first =
        std::partition_point(facet_loads.begin(), facet_loads.end(),
                             [&](const FacetLoad& on) { return on.entity < entity; });
    return {first, std::find_if(first, facet_loads.end(),
                                [&](const FacetLoad& on) { return on.entity != entity; })};
  }

  void warn(const std::string& sentence) {
    if (std::find(warnings.begin(), warnings.end(), sentence) == warnings.end()) {
      warnings.push_back(sentence);
    }
  }
};

} // namespace polyspline::detail
