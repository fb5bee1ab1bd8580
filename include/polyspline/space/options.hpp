/// \file
/// The choices in building a space.
#pragma once

#include <polyspline/basis/cell.hpp>
#include <polyspline/mesh/refine.hpp>
#include <polyspline/mesh/where.hpp>

#include <array>
#include <vector>

namespace polyspline {
namespace detail {

/// Facets across which a coefficient jumps, in increasing order.
struct JumpFacets {
  using Name = std::array<Index, 3>; ///< The lowest numbers of its vertices.
  std::vector<Name> coarse = {};     ///< Before the map is fitted.
  std::vector<Name> fine = {};       ///< Of the final mesh, or of this process's part of it.
};

} // namespace detail

/// The geometric map, which decides how much of the space is splines.
enum class Geometry : std::uint8_t {
  smooth, ///< Facets stand for a smooth shape, and the map is a spline where the mesh is regular.
  exact,  ///< The mesh's own map. Splines appear on structured blocks and inside refined cells.
};

/// The choices in building a space.
struct SpaceOptions {
  /// Without splines, only a mesh from `fill` is curved. With Q1, no cell is.
  Geometry geometry = Geometry::smooth;
  int refine = 0;                 ///< Uniform refinements, after the map is fitted.
  Split split = Split::automatic; ///< How refinement divides polytopes.
  Consistency consistency = Consistency::quadratic; ///< Of harmonic bases.
  /// Predicates that boundary conditions will use. Their borders are C0 interfaces, as are those of
  /// all groups. `assemble` builds the space again for one that is not listed.
  std::vector<Where> seams = {};
  /// \cond INTERNAL
  detail::JumpFacets jumps = {};
  /// \endcond
};

} // namespace polyspline
