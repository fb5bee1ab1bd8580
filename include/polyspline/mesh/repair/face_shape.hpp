/// \file
/// The shape of one face of a polyhedron, and how to divide a face that has a bad one.
#pragma once

#include <polyspline/mesh/kernel.hpp>
#include <polyspline/mesh/repair/polygon.hpp>

#include <cmath>
#include <optional>

namespace polyspline::detail {

/// A face in the place of another. The vertex `no_index` stands for the new point `hub`.
struct FacePieces {
  Jagged<Index> loops;
  std::optional<Point<3>> hub;
};

/// A quad with a flatter corner than this would make hexes that are barely valid.
inline constexpr double fair_convexity = 0.15;

/// A view of the vertices `loop` among `points`. It must not outlive either.
class FaceShape {
public:
  FaceShape(const Point<3>* points, std::span<const Index> loop) : points_(points), loop_(loop) {
    for (const Index vertex : loop) {
      mean_ += points[vertex];
    }
    mean_ /= size();
    for (Index i = 0; i < size(); ++i) {
      area_ += cross(at(i), at(i + 1)) / 2;
    }
  }

  [[nodiscard]] Index size() const { return count(loop_); }
  [[nodiscard]] const Point<3>& mean() const { return mean_; }
  /// The integral of the normal.
  [[nodiscard]] const Point<3>& area() const { return area_; }
  /// A vertex, as seen from the mean.
  [[nodiscard]] Point<3> at(Index i) const { return points_[loop_[i % size()]] - mean_; }

  /// Whether no vertex is further from the mean plane than `tolerance` times the face's width.
  [[nodiscard]] bool is_planar(double tolerance = 1e-10) const {
    const double width = std::sqrt(area_.norm());
    const double limit = (tolerance * width + 1e-15 * mean_.norm()) * width * width;
    for (Index i = 0; i < size(); ++i) {
      if (std::abs(at(i).dot(area_)) > limit) {
        return false;
      }
    }
    return true;
  }

  /// The least sine of the turn at a corner, seen along the normal. A corner that spans as much as
  /// the whole face counts as 1, so that a sheared face is not taken for a degenerate one.
  [[nodiscard]] double convexity() const {
    const double area = area_.norm();
    double least = 1;
    for (Index i = 0; i < size(); ++i) {
      const Point<3> in = at(i + 1) - at(i);
      const Point<3> out = at(i + 2) - at(i + 1);
      const double scale = area * std::min(area, std::sqrt(in.squaredNorm() * out.squaredNorm()));
      least = std::min(least, scale > 0 ? cross(in, out).dot(area_) / scale : -1);
    }
    return least;
  }

  /// Whether a quad is a regular bilinear patch, or a larger face star-shaped about its mean.
  [[nodiscard]] bool is_regular() const {
    if (size() <= 4) {
      return size() == 3 || convexity() > 0.02;
    }
    double perimeter = 0;
    double nearest = std::numeric_limits<double>::max();
    for (Index i = 0; i < size(); ++i) {
      const double side = (at(i + 1) - at(i)).norm();
      perimeter += side;
      nearest = std::min(nearest, side > 0 ? cross(at(i), at(i + 1)).dot(area_) / side : 0);
    }
    return nearest * perimeter > 0.1 * area_.squaredNorm();
  }

  /// Whether the quad between a vertex, the middles of its edges and the mean can be a face of good
  /// cells. Where it is twisted, it leaves the fan so far that a cell may lose its kernel.
  [[nodiscard]] bool has_fair_quarter(Index i) const {
    constexpr double least_cosine = 0.9;
    const std::array<Point<3>, 4> points{at(i), (at(i) + at(i + 1)) / 2, Point<3>::Zero(),
                                         (at(i) + at(i + size() - 1)) / 2};
    constexpr std::array loop{0, 1, 2, 3};
    const FaceShape quad(points.data(), loop);
    const Patch<3> patch{points, 4};
    return quad.convexity() > fair_convexity && std::all_of(loop.begin(), loop.end(), [&](int c) {
             return patch.normal(c).normalized().dot(quad.area_.normalized()) > least_cosine;
           });
  }

  /// The face as seen along its normal, with the mean at the origin.
  [[nodiscard]] Polygon outline() const {
    const auto [right, up] = axes();
    Polygon polygon;
    for (Index i = 0; i < size(); ++i) {
      polygon.emplace_back(at(i).dot(right), at(i).dot(up));
    }
    return polygon;
  }

  /// The triangles about `hub`. They bound the same volume as the face if it is in the mean plane.
  [[nodiscard]] FacePieces fan(const Point<3>& hub) const {
    FacePieces result{{}, hub};
    for (Index i = 0; i < size(); ++i) {
      result.loops.push_back({loop_[i], loop_[(i + 1) % size()], no_index});
    }
    return result;
  }

  /// Convex pieces of at most `largest` vertices, between the face's own vertices. There are none
  /// if the outline crosses itself.
  [[nodiscard]] Jagged<Index> convex_pieces(Index largest) const {
    Partition partition(outline());
    Loop names;
    partition.join([&](const Loop& piece) {
      names.clear();
      for (const Index position : piece) {
        names.push_back(loop_[position]);
      }
      return count(piece) <= largest && FaceShape(points_, names).convexity() > 0.2;
    });
    return partition.pieces(loop_);
  }

  /// Triangles and regular quads that follow the outline. With `keep_volume` they bound the same
  /// volume as the face, which takes a new vertex if the face is warped.
  [[nodiscard]] FacePieces divide(bool keep_volume) const {
    FacePieces result{convex_pieces(4), {}};
    if (result.loops.empty()) {
      return fan(mean_);
    }
    if (!keep_volume || is_planar()) {
      return result;
    }
    const Polygon polygon = outline();
    Shell<2> sides;
    for (Index i = 0; i < size(); ++i) {
      sides.push_back({{polygon[i], polygon[(i + 1) % size()]}, 2});
    }
    if (const Viewpoint<2> view = best_viewpoint<2>(sides); view.depth > 0.05) {
      const auto [right, up] = axes();
      return fan(mean_ + view.point[0] * right + view.point[1] * up);
    }
    return with_volume_restored(result.loops);
  }

private:
  [[nodiscard]] std::array<Point<3>, 2> axes() const {
    int shortest = 0;
    area_.cwiseAbs().minCoeff(&shortest);
    const Point<3> right = cross(area_, Point<3>::Unit(shortest)).normalized();
    return {right, cross(area_, right).normalized()};
  }

  /// Raises a low pyramid on the largest piece.
  [[nodiscard]] FacePieces with_volume_restored(const Jagged<Index>& pieces) const {
    double excess = 0;
    Index largest = 0;
    for (Index i = 0; i < pieces.size(); ++i) {
      const FaceShape piece(points_, pieces[i]);
      excess += piece.area_.dot(piece.mean_ - mean_);
      if (piece.area_.norm() > FaceShape(points_, pieces[largest]).area_.norm()) {
        largest = i;
      }
    }
    const FaceShape base(points_, pieces[largest]);
    FacePieces result = base.fan(base.mean_ - excess / base.area_.squaredNorm() * base.area_);
    for (Index i = 0; i < pieces.size(); ++i) {
      if (i != largest) {
        result.loops.push_back(pieces[i]);
      }
    }
    return result;
  }

  const Point<3>* points_;
  std::span<const Index> loop_;
  Point<3> mean_ = Point<3>::Zero();
  Point<3> area_ = Point<3>::Zero();
};

} // namespace polyspline::detail
