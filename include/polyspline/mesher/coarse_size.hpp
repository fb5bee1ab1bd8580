/// \file
/// The size of the cells that local refinement should start from.
#pragma once

#include <polyspline/mesher/fill.hpp>

namespace polyspline {

/// One size for all cells of `fill`, if the mesh is to be refined locally: 0.3 of the smallest
/// radius of curvature, but from one to four times `default_size`. `MesherOptions::coarse` grades
/// them instead. Throws `InputError` where `default_size` does.
template <int Dim>
double coarse_size(const Surface<Dim>& surface, const MesherOptions& options = {}) {
  return detail::Sizer<Dim>(detail::closed(surface, options.close)).coarse_size();
}

} // namespace polyspline
