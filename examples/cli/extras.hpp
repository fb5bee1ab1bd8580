/// \file
/// The parts of a problem that come from a computation, and not from an option.
#pragma once

#include <polyspline/assembly/conditions.hpp>

#include <optional>
#include <vector>

namespace cli {

struct Extras {
  /// That of an earlier problem: a solid's temperature, or the state at time 0.
  std::optional<polyspline::Coefficient> solution;
  std::vector<polyspline::Condition> at_points; ///< The loads and the equations on a deck's nodes.
};

} // namespace cli
