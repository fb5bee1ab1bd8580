/// \file
/// Where systems with one operator keep what a solver has prepared for it.
#pragma once

#include <memory>
#include <mutex>

namespace polyspline::detail {

/// It holds a factor or a preconditioner, of a type that only the solver knows. All problems that
/// share one must have the same space, form, boundary matrices and fixed unknowns.
class SolverCache {
public:
  /// Returns `use(state)`, to one thread at a time. All calls must name the same `State`.
  template <class State, class Use> auto with(const Use& use) {
    const std::scoped_lock lock(mutex_);
    if (!state_) {
      state_ = {new State, [](void* state) { delete static_cast<State*>(state); }};
    }
    return use(*static_cast<State*>(state_.get()));
  }

private:
  std::mutex mutex_;
  std::unique_ptr<void, void (*)(void*)> state_{nullptr, nullptr};
};

} // namespace polyspline::detail
