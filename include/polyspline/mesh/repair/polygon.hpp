/// \file
/// Partitions of a plane polygon along its diagonals: ears are clipped, diagonals flipped until
/// the triangles are as round as they get, and triangles joined again into larger pieces.
#pragma once

#include <polyspline/core/jagged.hpp>
#include <polyspline/core/types.hpp>

#include <algorithm>
#include <array>
#include <map>
#include <numeric>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// Corners in counter-clockwise order.
using Polygon = std::vector<Point<2>>;
/// Vertices in order around a face or a polygon.
using Loop = std::vector<Index>;

/// Twice the signed area of a triangle over the sum of its squared sides: 0.29 at most.
inline double roundness(const Point<2>& a, const Point<2>& b, const Point<2>& c) {
  const double sides = (b - a).squaredNorm() + (c - b).squaredNorm() + (a - c).squaredNorm();
  return sides > 0 ? (b - a).dot(area_vector<2>(c - a)) / sides : 0;
}

/// Three points that are less round than this lie on a line.
inline constexpr double collinear = 1e-10;

inline bool crosses_itself(const Polygon& polygon) {
  const Index size = count(polygon);
  const auto separates = [&](Index side, Index other) {
    const auto turn = [&](Index corner) {
      return roundness(polygon[side], polygon[(side + 1) % size], polygon[corner % size]);
    };
    const double first = turn(other);
    const double second = turn(other + 1);
    return std::min(first, second) < -collinear && std::max(first, second) > collinear;
  };
  for (Index i = 0; i < size; ++i) {
    for (Index j = i + 2; j < size; ++j) {
      if (separates(i, j) && separates(j, i)) {
        return true;
      }
    }
  }
  return false;
}

/// Pieces of a polygon, as positions in it.
class Partition {
public:
  /// Triangulates. There are no pieces if the polygon crosses itself or has no area.
  explicit Partition(Polygon polygon) : polygon_(std::move(polygon)) {
    if (crosses_itself(polygon_) || !clip_ears()) {
      pieces_.clear();
      piece_at_.clear();
      return;
    }
    while (flip_diagonals()) {
    }
  }

  [[nodiscard]] bool empty() const { return pieces_.empty(); }

  /// Removes each diagonal, the longest first, whose two pieces make a loop that `accept` takes.
  template <class Accept> void join(const Accept& accept) {
    for (const auto& [a, b] : diagonals()) {
      const Index left = piece_at_[{a, b}];
      const Index right = piece_at_[{b, a}];
      Loop both = path(left, b);
      const Loop rest = path(right, a);
      both.insert(both.end(), rest.begin() + 1, rest.end() - 1);
      if (accept(both)) {
        piece_at_.erase({a, b});
        piece_at_.erase({b, a});
        pieces_[right].clear();
        assign(left, std::move(both));
      }
    }
  }

  /// The pieces, with `names[i]` for position i.
  [[nodiscard]] Jagged<Index> pieces(std::span<const Index> names) const {
    Jagged<Index> result;
    for (const Loop& piece : pieces_) {
      for (const Index position : piece) {
        result.items.push_back(names[position]);
      }
      if (!piece.empty()) {
        result.close_row();
      }
    }
    return result;
  }

private:
  using Side = std::pair<Index, Index>;

  [[nodiscard]] double shape(Index a, Index b, Index c) const {
    return roundness(polygon_[a], polygon_[b], polygon_[c]);
  }

  void assign(Index piece, Loop loop) {
    for (std::size_t i = 0; i < loop.size(); ++i) {
      piece_at_[{loop[i], loop[(i + 1) % loop.size()]}] = piece;
    }
    pieces_[piece] = std::move(loop);
  }

  /// A piece, starting from one of its corners.
  [[nodiscard]] Loop path(Index piece, Index start) const {
    Loop loop = pieces_[piece];
    std::rotate(loop.begin(), std::find(loop.begin(), loop.end(), start), loop.end());
    return loop;
  }

  [[nodiscard]] std::vector<Side> diagonals() const {
    std::vector<std::pair<double, Side>> found;
    for (const auto& [side, piece] : piece_at_) {
      if (side.first < side.second && piece_at_.contains({side.second, side.first})) {
        found.emplace_back(-(polygon_[side.first] - polygon_[side.second]).norm(), side);
      }
    }
    std::sort(found.begin(), found.end());
    std::vector<Side> sides(found.size());
    std::transform(found.begin(), found.end(), sides.begin(), [](auto& f) { return f.second; });
    return sides;
  }

  /// The roundness of the triangle at `rest[i]`, or 0 if another corner lies in or on it.
  [[nodiscard]] double ear(const Loop& rest, Index i) const {
    const Index size = count(rest);
    const std::array t{rest[(i + size - 1) % size], rest[i], rest[(i + 1) % size]};
    const double value = shape(t[0], t[1], t[2]);
    const auto blocks = [&](Index p) {
      return std::min({shape(t[0], t[1], p), shape(t[1], t[2], p), shape(t[2], t[0], p)}) >
                 -collinear &&
             std::none_of(t.begin(), t.end(), [&](Index v) { return polygon_[v] == polygon_[p]; });
    };
    return value > collinear && std::none_of(rest.begin(), rest.end(), blocks) ? value : 0;
  }

  bool clip_ears() {
    Loop rest(polygon_.size());
    std::iota(rest.begin(), rest.end(), 0);
    std::vector<double> ears;
    for (Index i = 0; i < count(rest); ++i) {
      ears.push_back(ear(rest, i));
    }
    for (Index size = count(rest); size >= 3; --size) {
      const auto i = static_cast<Index>(std::max_element(ears.begin(), ears.end()) - ears.begin());
      if (ears[i] == 0) {
        return false;
      }
      pieces_.emplace_back();
      assign(count(pieces_) - 1, {rest[(i + size - 1) % size], rest[i], rest[(i + 1) % size]});
      rest.erase(rest.begin() + i);
      ears.erase(ears.begin() + i);
      for (const Index next : {i % (size - 1), (i + size - 2) % (size - 1)}) {
        ears[next] = ear(rest, next);
      }
    }
    return true;
  }

  bool flip_diagonals() {
    bool flipped = false;
    for (const auto& [a, b] : diagonals()) {
      const Index left = piece_at_[{a, b}];
      const Index right = piece_at_[{b, a}];
      const Index c = path(left, a)[2];
      const Index d = path(right, b)[2];
      if (std::min(shape(a, d, c), shape(b, c, d)) >
          1.001 * std::min(shape(a, b, c), shape(b, a, d))) {
        piece_at_.erase({a, b});
        piece_at_.erase({b, a});
        assign(left, {a, d, c});
        assign(right, {b, c, d});
        flipped = true;
      }
    }
    return flipped;
  }

  Polygon polygon_;
  std::vector<Loop> pieces_;
  std::map<Side, Index> piece_at_; ///< The piece to the left of each directed side.
};

} // namespace polyspline::detail
