/// \file
/// Progress of long work.
#pragma once

#include <functional>
#include <string_view>
#include <utility>

namespace polyspline {

/// Receives the name of the current stage and how much of it is done, from 0 to 1. It may throw to
/// cancel the work.
using ProgressCallback = std::function<void(std::string_view stage, double fraction)>;

namespace detail {

inline ProgressCallback& progress_callback() {
  static thread_local ProgressCallback callback;
  return callback;
}

inline void report_progress(std::string_view stage, double fraction = 0) {
  if (progress_callback()) {
    progress_callback()(stage, fraction);
  }
}

} // namespace detail

/// Sets the callback for the work that the calling thread starts. It is called on that thread only.
/// An empty one, the default, reports nothing.
inline void set_progress_callback(ProgressCallback callback) {
  detail::progress_callback() = std::move(callback);
}

} // namespace polyspline
