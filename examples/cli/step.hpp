/// \file
/// STEP files are read by the executable `polyspline-step`, which lies beside the program. So no
/// other run loads Open CASCADE, and when that crashes on a damaged file, it is only bad input.
#pragma once

#include <polyspline/mesher/surface.hpp>

#include <cstdint>
#include <string>

namespace cli {

bool is_step(const std::string& path);

polyspline::Surface<3> read_step_apart(const std::string& path);

/// What `polyspline-step` sends back.
struct StepAnswer {
  static constexpr int descriptor = 3; ///< Open CASCADE prints to the first two.

  polyspline::Surface<3> surface;
  std::string refusal; ///< Empty if it was read.
  bool is_out_of_memory = false;

  /// Writes or reads itself, as `move(data, bytes)` does. Returns false once that has.
  template <class Move> bool exchange(const Move& move) {
    const auto length = [&](auto& items) {
      std::uint64_t size = items.size();
      const bool is_known = move(&size, sizeof(size));
      items.resize(is_known ? size : 0);
      return is_known;
    };
    const auto array = [&](auto& items) {
      return length(items) &&
             (items.empty() || move(items.data(), items.size() * sizeof(items[0])));
    };
    return move(&is_out_of_memory, sizeof(bool)) && array(refusal) && array(surface.vertices) &&
           array(surface.facets) && array(surface.faces) && array(surface.normals) &&
           length(surface.warnings) &&
           std::all_of(surface.warnings.begin(), surface.warnings.end(), array);
  }
};

} // namespace cli
