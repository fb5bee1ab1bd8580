/// \file
/// Finds points by the numbers that a file gives them, or by their coordinates.
#pragma once

#include <polyspline/core/types.hpp>

#include <array>
#include <bit>
#include <unordered_map>
#include <vector>

namespace polyspline::detail {

/// Numbers may be sparse and in any order. Those that are not much larger than their count are
/// looked up in an array.
class Numbering {
public:
  /// Gives a number the next position. Returns false, and does nothing, if it has one.
  bool add(std::int64_t number) {
    if (find(number) != no_index) {
      return false;
    }
    if (number >= 0 && number < 8 * std::int64_t{size_} + 4096) {
      if (number >= count(dense_)) {
        dense_.resize(2 * number + 1, no_index);
      }
      dense_[number] = size_++;
    } else {
      sparse_[number] = size_++;
    }
    return true;
  }

  /// The position of a number, or `no_index`.
  [[nodiscard]] Index find(std::int64_t number) const {
    if (static_cast<std::uint64_t>(number) < dense_.size() && dense_[number] != no_index) {
      return dense_[number];
    }
    const auto found = sparse_.find(number);
    return found == sparse_.end() ? no_index : found->second;
  }

  [[nodiscard]] Index size() const { return size_; }

private:
  std::vector<Index> dense_;
  std::unordered_map<std::int64_t, Index> sparse_;
  Index size_ = 0;
};

/// Equal for equal points, 0 and -0 alike.
struct PointHash {
  std::size_t operator()(const Point<3>& point) const {
    std::uint64_t hash = 0;
    for (const double x : point) {
      hash = mix(hash + std::bit_cast<std::uint64_t>(x == 0 ? 0.0 : x));
    }
    return hash;
  }
};

using PointIndex = std::unordered_map<Point<3>, Index, PointHash>;

} // namespace polyspline::detail
