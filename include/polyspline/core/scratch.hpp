/// \file
/// Working storage that a thread reuses between calls.
#pragma once

#include <memory>
#include <utility>

namespace polyspline::detail {

/// Borrows a T from the thread's pool, with whatever its last user left in it. Unlike a
/// `thread_local` variable it is safe across a call of a user's function, which may evaluate a
/// field and so come back to the same code.
template <class T> class Scratch {
public:
  Scratch() : item_(pool() ? std::move(pool()) : std::make_unique<Item>()) {
    pool() = std::move(item_->next);
  }
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch() {
    item_->next = std::move(pool());
    pool() = std::move(item_);
  }

  T& operator*() const { return item_->value; }
  T* operator->() const { return &item_->value; }

private:
  struct Item {
    T value;
    std::unique_ptr<Item> next;
  };

  static std::unique_ptr<Item>& pool() {
    static thread_local std::unique_ptr<Item> first;
    return first;
  }

  std::unique_ptr<Item> item_;
};

} // namespace polyspline::detail
