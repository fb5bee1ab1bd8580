/// \file
/// The elements that --basis and --degree choose.
#pragma once

#include "settings.hpp"

#include <polyspline/space/space.hpp>

namespace cli {

/// Returns `use(Elements<...>{})`.
template <class Use> auto with_elements(const Settings& settings, const Use& use) {
  const bool is_spline = settings.basis == "spline";
  switch (degree_of(settings)) {
  case 1:
    return use(ps::PolyQ1{});
  case 2:
    return is_spline ? use(ps::PolySpline{}) : use(ps::PolyQ2{});
  default:
    return is_spline ? use(ps::PolySplineOf<3>{}) : use(ps::PolyQ<3>{});
  }
}

} // namespace cli
