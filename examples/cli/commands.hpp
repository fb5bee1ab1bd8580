/// \file
/// The commands. Each writes its file, and returns what is to be printed.
#pragma once

#include "input.hpp"

#include <polyspline/space/options.hpp>

namespace cli {

/// `solve` and `converge`.
Output run_solver(const Settings& settings, Input input);

/// What `analysis_name` names.
Output run_analysis(const Settings& settings, Input input);

/// `run`: each step of a deck.
Output run_deck(const Settings& settings);

/// Whether a file is a deck with steps, which only `run` would use.
bool has_steps(const std::string& path);

Output run_info(const Settings& settings, Input input);

/// `convert` and `mesh`.
Output run_writer(const Settings& settings, Input input);

inline ps::SpaceOptions space_options(const Settings& settings) {
  return {.geometry = settings.geometry == "exact" ? ps::Geometry::exact : ps::Geometry::smooth,
          .refine = settings.refine.value_or(0),
          .split = settings.split == "polar"    ? ps::Split::polar
                   : settings.split == "corner" ? ps::Split::corner
                                                : ps::Split::automatic,
          .consistency = settings.constraints == "none"     ? ps::Consistency::none
                         : settings.constraints == "linear" ? ps::Consistency::linear
                                                            : ps::Consistency::quadratic};
}

} // namespace cli
