/// \file
/// What fits in this machine.
#pragma once

#include <polyspline/core/memory.hpp>
#include <polyspline/mesh/refine.hpp>

namespace polyspline {

/// The bytes that this process may use: the least of the machine's memory, its container's and its
/// own limit. Infinite where the system does not tell.
inline double usable_memory() {
  return detail::memory_limit();
}

/// Throws `InputError` if the mesh, refined `levels` times, would need more memory or indices than
/// there are. Call it before a loop over levels, which would else fail only at its end.
template <int Dim> void check_refinable(const Mesh<Dim>& mesh, int levels) {
  detail::check_refinement_fits(mesh, levels);
}

} // namespace polyspline
