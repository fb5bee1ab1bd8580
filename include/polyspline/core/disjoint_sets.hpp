/// \file
/// Union-find.
#pragma once

#include <polyspline/core/types.hpp>

#include <algorithm>
#include <numeric>
#include <vector>

namespace polyspline::detail {

/// A partition of the numbers below a size. Each set is named by its smallest member.
class DisjointSets {
public:
  explicit DisjointSets(Index size) : parent_(size) {
    std::iota(parent_.begin(), parent_.end(), 0);
  }

  Index find(Index member) {
    while (parent_[member] != member) {
      member = parent_[member] = parent_[parent_[member]];
    }
    return member;
  }

  void join(Index a, Index b) {
    a = find(a);
    b = find(b);
    parent_[std::max(a, b)] = std::min(a, b);
  }

private:
  std::vector<Index> parent_;
};

} // namespace polyspline::detail
