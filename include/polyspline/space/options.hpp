/// \file
/// The choices in building a space.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/mesh/refine.hpp>
#include <polyspline/mesh/where.hpp>

#include <vector>

namespace polyspline {

/// The geometric map, which decides how much of the space is splines.
enum class Geometry : std::uint8_t {
  smooth, ///< A spline fitted to the mesh where that is regular. The boundary moves slightly.
  exact,  ///< The mesh's own map. Splines appear on structured blocks and inside refined cells.
};

/// The choices in building a space.
struct SpaceOptions {
  Geometry geometry = Geometry::smooth; ///< A space without splines always keeps the exact map.
  int refine = 0;                       ///< Uniform refinements, after the map is fitted.
  Split split = Split::automatic;       ///< How refinement divides polytopes.
  Consistency consistency = Consistency::quadratic; ///< Of harmonic bases.
  /// Predicates that boundary conditions will use. The space is only C0 along their borders, as it
  /// is along those of all groups. `assemble` builds the space again for one that is not listed.
  std::vector<Where> seams = {};
};

} // namespace polyspline
