/// \file
/// The smooth surface that a mesh was made from, as far as the mesh needs to know it.
#pragma once

#include <polyspline/core/types.hpp>

#include <functional>
#include <optional>

namespace polyspline::detail {

/// The point of a surface under some other point, and the tangent plane there. Beyond the border of
/// a patch it lies on the patch's continuation.
template <int Dim> struct Foot {
  Point<Dim> point;
  Point<Dim> normal; ///< Of length 1.
  double distance;   ///< To the patch itself, without its continuation.
  Index patch;
  bool is_flat; ///< The whole patch is.
};

template <int Dim> struct FootQuery {
  Point<Dim> point;
  double reach;
  Index patch;       ///< The only one to look at, or `no_index` for all.
  Point<Dim> facing; ///< What faces away from this is the far side of a wall. It may be zero.
};

/// Finds the nearest foot, if there is one within reach. It may be called from several threads.
template <int Dim>
using TrueSurface = std::function<std::optional<Foot<Dim>>(const FootQuery<Dim>&)>;

/// The image of a surface under x -> origin + scale x.
template <int Dim>
TrueSurface<Dim> transformed(TrueSurface<Dim> surface, const Point<Dim>& origin, double scale) {
  if (!surface) {
    return {};
  }
  return [surface = std::move(surface), origin, scale](FootQuery<Dim> query) {
    query.point = (query.point - origin) / scale;
    query.reach /= scale;
    auto foot = surface(query);
    if (foot) {
      foot->point = origin + scale * foot->point;
      foot->distance *= scale;
    }
    return foot;
  };
}

} // namespace polyspline::detail
