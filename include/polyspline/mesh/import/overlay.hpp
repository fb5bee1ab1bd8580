/// \file
/// Matches open faces that lie against each other.
///
/// A face that smaller ones cover exactly is replaced by them, even if it is warped. Flat faces
/// that overlap in part, such as two pairs of triangles with crossing diagonals, are replaced by
/// their intersections, with a new vertex where two edges cross.
#pragma once

#include <polyspline/core/disjoint_sets.hpp>
#include <polyspline/mesh/import/joints.hpp>
#include <polyspline/mesh/import/orient.hpp>
#include <polyspline/mesh/point_tree.hpp>

namespace polyspline::detail {

/// Twice the vector area of a loop.
inline Point<3> loop_normal(std::span<const Point<3>> points, std::span<const Index> loop) {
  Point<3> normal = Point<3>::Zero();
  for (std::size_t i = 2; i < loop.size(); ++i) {
    normal += cross(points[loop[i - 1]] - points[loop[0]], points[loop[i]] - points[loop[0]]);
  }
  return normal;
}

class FaceOverlay {
public:
  /// `tolerance` is how far each vertex may be from an edge or face that it lies on. `hanging` has
  /// divided the edges already.
  FaceOverlay(Buffer<Point<3>>& points, std::span<const double> tolerance, const OpenFacets& open,
              const Joints& hanging)
      : points_(points), plates_(open.cells.size()), joined_(open.cells.size()) {
    std::vector<PointTree::Entry> centres;
    for (Index face = 0; face < open.loops.size(); ++face) {
      loops_.push_back(hanging.outline(open.loops[face]));
      plates_[face] = plate(loops_[face], tolerance);
      centres.push_back({plates_[face].centre, face});
    }
    const PointTree tree(std::move(centres));
    PerThread<std::vector<Index>> near;
    facing_ = Jagged<Index>::generate(loops_.size(), [&](Index face, auto& out, int thread) {
      const Plate& own = plates_[face];
      const double reach = own.tolerance + own.warp;
      // Of two faces that overlap, the centre of the smaller is this near that of the larger.
      const Point<3> span = 2 * own.radius *
                            Point<3>(std::hypot(own.normal[1], own.normal[2]),
                                     std::hypot(own.normal[0], own.normal[2]),
                                     std::hypot(own.normal[0], own.normal[1]));
      tree.find({own.centre - span, own.centre + span}, reach, near[thread]);
      for (const Index other : near[thread]) {
        if (own.normal.dot(plates_[other].normal) < -0.5 && open.cells[other] != open.cells[face] &&
            std::abs(own.height(plates_[other].centre)) < reach) {
          out.push_back(other);
        }
      }
    });
  }

  /// The pairs of faces that lie against each other, at least in part.
  [[nodiscard]] std::vector<VertexPair> overlaps() const {
    std::vector<VertexPair> pairs;
    for (Index face = 0; face < loops_.size(); ++face) {
      for (const Index other : facing_[face]) {
        if (may_tile(face, other) || (intrudes(face, other) && intrudes(other, face))) {
          pairs.emplace_back(face, other);
        }
      }
    }
    return pairs;
  }

  /// Leaves the faces whose flags are set as they are.
  void spare(std::span<const char> faces) { joined_.assign(faces.begin(), faces.end()); }

  /// Replaces each face that smaller ones cover exactly.
  void cover_faces(Joints& joints) {
    for (Index face = 0; face < loops_.size(); ++face) {
      std::map<VertexPair, Index> owner;
      for (const Index other : facing_[face]) {
        if (joined_[other] == 0 && may_tile(face, other)) {
          for_each_edge_of(loops_[other], [&](Index a, Index b) { owner[{b, a}] = other; });
        }
      }
      if (!owner.empty() && joined_[face] == 0) {
        cover(face, owner, joints);
      }
    }
  }

  /// The joints for the faces that are left, to be applied after the others. Each set of faces that
  /// overlap is joined as a whole or not at all. `unmatched` gets a face of each that is not.
  Joints intersect_faces(std::vector<Index>& unmatched) {
    std::set<VertexPair> pairs;
    DisjointSets patches(loops_.size());
    for (Index face = 0; face < loops_.size(); ++face) {
      for (const Index other : facing_[face]) {
        if (joined_[face] == 0 && joined_[other] == 0 && intrudes(face, other) &&
            intrudes(other, face)) {
          pairs.insert(std::minmax(face, other));
          patches.join(face, other);
        }
      }
    }
    std::map<Index, std::vector<VertexPair>> pairs_of;
    for (const VertexPair& pair : pairs) {
      pairs_of[patches.find(pair.first)].push_back(pair);
    }
    Joints all;
    for (const auto& [first, patch] : pairs_of) {
      const std::size_t known = points_.size();
      if (Joints joints = crossings(patch); cut(patch, joints)) {
        all.merge(std::move(joints));
      } else {
        points_.resize(known);
        unmatched.push_back(first);
      }
    }
    return all;
  }

private:
  /// A face as a piece of a plane, from which its vertices are at most `warp` away.
  struct Plate {
    Point<3> centre = Point<3>::Zero();
    Point<3> normal = Point<3>::Zero();
    double area = 0;
    double radius = 0;
    double warp = 0;
    double tolerance = std::numeric_limits<double>::infinity();

    [[nodiscard]] double height(const Point<3>& point) const { return normal.dot(point - centre); }
  };

  [[nodiscard]] Plate plate(std::span<const Index> loop, std::span<const double> tolerance) const {
    Plate result;
    result.normal = loop_normal(points_, loop);
    result.area = result.normal.norm();
    result.normal /= std::max(result.area, std::numeric_limits<double>::min());
    for (const Index vertex : loop) {
      result.centre += points_[vertex] / count(loop);
      result.tolerance = std::min(result.tolerance, tolerance[vertex]);
    }
    for (const Index vertex : loop) {
      result.warp = std::max(result.warp, std::abs(result.height(points_[vertex])));
      result.radius = std::max(result.radius, (points_[vertex] - result.centre).norm());
    }
    return result;
  }

  /// Whether a face winds round a point, seen along its normal.
  [[nodiscard]] bool surrounds(Index face, const Point<3>& point) const {
    const Point<3>& normal = plates_[face].normal;
    double angle = 0;
    for_each_edge_of(loops_[face], [&](Index a, Index b) {
      const Point<3> u = cross(normal, points_[a] - point);
      const Point<3> v = cross(normal, points_[b] - point);
      angle += std::atan2(normal.dot(cross(u, v)), u.dot(v));
    });
    return angle > 3;
  }

  /// Whether the other face could be one of those that cover this one.
  [[nodiscard]] bool may_tile(Index face, Index other) const {
    return plates_[other].area < 1.01 * plates_[face].area &&
           surrounds(face, plates_[other].centre);
  }

  /// Lays the owners of edges into a face one by one, and records them if they close it.
  void cover(Index face, const std::map<VertexPair, Index>& owner, Joints& joints) {
    std::set<VertexPair> front;
    std::set<Index> used;
    for (lay_loop(loops_[face], front); !front.empty();) {
      const auto next = owner.find(*front.begin());
      if (next == owner.end() || !used.insert(next->second).second) {
        return;
      }
      lay_loop(loops_[next->second], front);
    }
    Jagged<Index> tiles;
    for (const Index tile : used) {
      tiles.items.insert(tiles.items.end(), loops_[tile].rbegin(), loops_[tile].rend());
      tiles.close_row();
      joined_[tile] = 1;
    }
    joined_[face] = 1;
    joints.divide_face(loops_[face], std::move(tiles));
  }

  [[nodiscard]] double tolerance(Index face, Index other) const {
    return std::min(plates_[face].tolerance, plates_[other].tolerance);
  }

  /// How far a vertex is on the inner side of a face's edge from a to b.
  [[nodiscard]] double depth(Index face, Index a, Index b, Index vertex) const {
    const Point<3> inward = cross(plates_[face].normal, points_[b] - points_[a]);
    return inward.dot(points_[vertex] - points_[a]) / std::max(inward.norm(), 1e-300);
  }

  /// Whether the other face lies in the plane of this one, and no edge of this one shuts it out.
  [[nodiscard]] bool intrudes(Index face, Index other) const {
    const double margin = tolerance(face, other);
    const auto loop = loops_[other];
    bool inside = std::abs(plates_[face].height(plates_[other].centre)) < margin &&
                  plates_[face].normal.dot(plates_[other].normal) < -0.9999;
    for_each_edge_of(loops_[face], [&](Index a, Index b) {
      inside = inside && std::any_of(loop.begin(), loop.end(), [&](Index vertex) {
                 return depth(face, a, b, vertex) > margin;
               });
    });
    return inside;
  }

  /// Divides the edges of a patch where they cross or meet one another.
  Joints crossings(const std::vector<VertexPair>& patch) {
    Joints joints;
    std::set<std::pair<VertexPair, VertexPair>> seen;
    for (const VertexPair& pair : patch) {
      const double margin = tolerance(pair.first, pair.second);
      const auto side = [&](double x) { return int{x > margin} - int{x < -margin}; };
      for_each_edge_of(loops_[pair.first], [&](Index a, Index b) {
        for_each_edge_of(loops_[pair.second], [&](Index c, Index d) {
          const double from = depth(pair.second, c, d, a);
          const double to = depth(pair.second, c, d, b);
          const int side_c = side(depth(pair.first, a, b, c));
          const int straddles = side(from) * side(to);
          const int straddled = side_c * side(depth(pair.first, a, b, d));
          const VertexPair one = std::minmax(a, b);
          const VertexPair two = std::minmax(c, d);
          if (straddles < 0 && straddled < 0 && seen.insert(std::minmax(one, two)).second) {
            const Point<3> crossing = points_[a] + from / (from - to) * (points_[b] - points_[a]);
            points_.push_back(crossing);
            joints.divide_edge(a, b, count(points_) - 1, points_);
            joints.divide_edge(c, d, count(points_) - 1, points_);
          } else if (straddles < 0 && side_c == 0) {
            joints.divide_edge(a, b, c, points_);
          } else if (straddled < 0 && side(from) == 0) {
            joints.divide_edge(c, d, a, points_);
          }
        });
      });
    }
    return joints;
  }

  /// The intersection of two convex faces, oriented as the first.
  [[nodiscard]] std::vector<Index> intersection(VertexPair pair, const Joints& joints) const {
    std::set<Index> corners;
    for (const VertexPair& order : {pair, VertexPair{pair.second, pair.first}}) {
      for (const Index vertex : joints.outline(loops_[order.second])) {
        bool inside = true;
        for_each_edge_of(loops_[order.first], [&](Index a, Index b) {
          inside &= depth(order.first, a, b, vertex) >= -tolerance(pair.first, pair.second);
        });
        if (inside) {
          corners.insert(vertex);
        }
      }
    }
    Point<3> middle = Point<3>::Zero();
    for (const Index corner : corners) {
      middle += points_[corner] / count(corners);
    }
    std::multimap<double, Index> by_angle;
    for (const Index corner : corners) {
      const Point<3> u = points_[*corners.begin()] - middle;
      const Point<3> v = points_[corner] - middle;
      by_angle.emplace(std::atan2(plates_[pair.first].normal.dot(cross(u, v)), u.dot(v)), corner);
    }
    std::vector<Index> loop;
    for (const auto& entry : by_angle) {
      loop.push_back(entry.second);
    }
    return loop;
  }

  /// Replaces the faces of a patch by their intersections. False if those do not close each face.
  bool cut(const std::vector<VertexPair>& patch, Joints& joints) const {
    std::map<Index, Jagged<Index>> tiles;
    for (const VertexPair& pair : patch) {
      std::vector<Index> loop = intersection(pair, joints);
      if (loop.size() < 3) {
        return false;
      }
      tiles[pair.first].push_back(loop);
      std::reverse(loop.begin(), loop.end());
      tiles[pair.second].push_back(loop);
    }
    for (auto& [face, own] : tiles) {
      std::vector<Index> outline = joints.outline(loops_[face]);
      std::reverse(outline.begin(), outline.end());
      std::set<VertexPair> front;
      lay_loop(outline, front);
      for (Index tile = 0; tile < own.size(); ++tile) {
        lay_loop(own[tile], front);
      }
      if (!front.empty() || repeats_vertex(outline)) {
        return false;
      }
      joints.divide_face(outline, std::move(own));
    }
    return true;
  }

  Buffer<Point<3>>& points_;
  Jagged<Index> loops_;
  std::vector<Plate> plates_;
  Jagged<Index> facing_; ///< The faces of other cells that look at each face from close by.
  std::vector<char> joined_;
};

} // namespace polyspline::detail
