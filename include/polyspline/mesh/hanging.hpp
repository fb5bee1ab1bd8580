/// \file
/// Joins cells that meet without sharing whole facets.
///
/// First each vertex that hangs in the middle of an edge is put into that edge, in every cell
/// around it. In 2D that is all. In 3D a face that smaller faces of other cells cover exactly is
/// then replaced by them. Only facets that have one cell are examined. Where vertices coincide
/// without being the same, the gap is taken for a crack and stays open.
#pragma once

#include <polyspline/mesh/orient.hpp>
#include <polyspline/mesh/point_tree.hpp>
#include <polyspline/mesh/weld.hpp>

#include <map>
#include <set>
#include <vector>

namespace polyspline::detail {

/// Twice the vector area of a loop.
inline Point<3> loop_normal(std::span<const Point<3>> points, std::span<const Index> loop) {
  Point<3> normal = Point<3>::Zero();
  for (std::size_t i = 2; i < loop.size(); ++i) {
    normal += cross(points[loop[i - 1]] - points[loop[0]], points[loop[i]] - points[loop[0]]);
  }
  return normal;
}

/// How edges and faces have to be divided so that neighbours match.
class Joints {
public:
  /// `tolerance` is how far each vertex may be from an edge or face that it lies on. It is infinite
  /// for vertices inside the mesh, and zero for those on a crack.
  Joints(std::span<const Point<3>> points, std::vector<double> tolerance)
      : points_(points), tolerance_(std::move(tolerance)), touched_(points.size()) {}

  [[nodiscard]] bool empty() const { return hanging_.empty() && tiles_.empty(); }
  /// Faces that lie against others which do not match them.
  [[nodiscard]] const std::vector<Point<3>>& overlaps() const { return overlaps_; }

  /// Whether an entity with these vertices may have to be divided.
  [[nodiscard]] bool touches(std::span<const Index> vertices) const {
    return std::any_of(vertices.begin(), vertices.end(), [&](Index v) { return touched_[v] != 0; });
  }

  void find_hanging_vertices(const Jagged<Index>& loops) {
    const auto neighbours = bucket_sort<Index>(count(points_), [&](const auto& put) {
      for (Index facet = 0; facet < loops.size(); ++facet) {
        for_each_edge(loops[facet], [&](Index a, Index b) {
          put(a, b);
          if (loops[facet].size() == 2) { // In 3D another open face runs back along the edge.
            put(b, a);
          }
        });
      }
    });
    const PointTree tree = tree_of_reached(points_, tolerance_);
    PerThread<std::vector<Index>> near;
    const auto found = Jagged<std::array<Index, 2>>::generate(
        count(points_), [&](Index a, auto& pairs, int thread) {
          for (const Index b : neighbours[a]) {
            const double tolerance = std::min(tolerance_[a], tolerance_[b]);
            if (a < b && tolerance > 0) {
              tree.find({points_[a].cwiseMin(points_[b]), points_[a].cwiseMax(points_[b])},
                        tolerance, near[thread]);
              for (const Index vertex : near[thread]) {
                if (vertex != a && vertex != b && hangs(vertex, neighbours[vertex], a, b)) {
                  pairs.push_back({b, vertex});
                }
              }
            }
          }
        });
    for (Index a = 0; a < found.size(); ++a) {
      for (const auto& [b, vertex] : found[a]) {
        hanging_[{a, b}][(points_[vertex] - points_[a]).norm()] = vertex;
        touched_[a] = 1;
      }
    }
  }

  /// A cell must not get a vertex twice: near a sliver, a vertex can seem to hang on its own cell.
  void exempt(std::span<const Index> vertices, const Jagged<Index>& facets) {
    std::map<Index, Edge> home;
    for (const Index vertex : vertices) {
      home[vertex] = {vertex, vertex};
    }
    for (Index facet = 0; facet < facets.size(); ++facet) {
      for_each_edge(facets[facet], [&](Index a, Index b) {
        if (const auto edge = hanging_.find(std::minmax(a, b)); edge != hanging_.end()) {
          std::erase_if(edge->second, [&](const auto& entry) {
            return home.emplace(entry.second, edge->first).first->second != edge->first;
          });
        }
      });
    }
  }

  void find_covered_faces(const OpenFacets& open) {
    Jagged<Index> loops;
    std::vector<Plate> plates;
    std::vector<PointTree::Entry> centres;
    for (Index face = 0; face < open.loops.size(); ++face) {
      append_outline(open.loops[face], loops.items);
      loops.close_row();
      plates.push_back(plate(loops[face]));
      centres.push_back({plates.back().centre, face});
    }
    const PointTree tree(std::move(centres));
    PerThread<std::vector<Index>> near;
    const auto facing = Jagged<Index>::generate(loops.size(), [&](Index f, auto& out, int thread) {
      const Plate& own = plates[f];
      Box<3> box;
      for (const Index vertex : loops[f]) {
        box.extend(points_[vertex]);
      }
      tree.find(box, own.tolerance + own.warp, near[thread]);
      for (const Index g : near[thread]) {
        if (open.cells[g] != open.cells[f] && own.normal.dot(plates[g].normal) < -0.5 &&
            plates[g].area < 1.01 * own.area && own.height(plates[g]) < own.tolerance + own.warp &&
            surrounds(loops[f], own.normal, plates[g].centre)) {
          out.push_back(g);
        }
      }
    });
    std::vector<char> joined(loops.size());
    for (Index face = 0; face < loops.size(); ++face) {
      if (!facing[face].empty()) {
        cover(loops, face, facing[face], joined);
      }
    }
    for (Index face = 0; face < loops.size(); ++face) {
      const auto lies_against = [&](Index other) {
        return joined[other] == 0 && plates[face].height(plates[other]) <
                                         std::min(plates[face].tolerance, plates[other].tolerance);
      };
      if (joined[face] == 0 &&
          std::any_of(facing[face].begin(), facing[face].end(), lies_against)) {
        overlaps_.push_back(plates[face].centre);
      }
    }
  }

  /// Appends the vertices of a closed loop, with those that hang on its edges.
  template <class Vector> void append_outline(std::span<const Index> loop, Vector& result) const {
    for (std::size_t i = 0; i < loop.size(); ++i) {
      append_edge(loop[i], loop[(i + 1) % loop.size()], result);
    }
  }

  /// Appends the parts of a vertex, an edge or a face as rows.
  void divide(std::span<const Index> entity, Jagged<Index>& parts) const {
    if (entity.size() == 1 || !touches(entity)) {
      parts.push_back(entity);
      return;
    }
    std::vector<Index> chain;
    if (entity.size() == 2) {
      append_edge(entity[0], entity[1], chain);
      chain.push_back(entity[1]);
      for (std::size_t i = 1; i < chain.size(); ++i) {
        parts.push_back({chain[i - 1], chain[i]});
      }
      return;
    }
    append_outline(entity, chain);
    if (const auto tiles = tiles_.find(vertex_set_hash(chain)); tiles != tiles_.end()) {
      for (Index tile = 0; tile < tiles->second.size(); ++tile) {
        parts.push_back(tiles->second[tile]);
      }
    } else {
      parts.push_back(chain);
    }
  }

private:
  using Edge = std::pair<Index, Index>;

  /// A face as a piece of a plane, from which its vertices are at most `warp` away.
  struct Plate {
    Point<3> centre = Point<3>::Zero();
    Point<3> normal;
    double area = 0;
    double warp = 0;
    double tolerance = std::numeric_limits<double>::infinity();

    [[nodiscard]] double height(const Plate& other) const {
      return std::abs(normal.dot(other.centre - centre));
    }
  };

  template <class Visit>
  static void for_each_edge(std::span<const Index> loop, const Visit& visit) {
    for (std::size_t i = 0; i < (loop.size() == 2 ? 1 : loop.size()); ++i) {
      visit(loop[i], loop[i + 1 == loop.size() ? 0 : i + 1]);
    }
  }

  /// Appends a, and the vertices on the way to b.
  template <class Vector> void append_edge(Index a, Index b, Vector& result) const {
    result.push_back(a);
    if (const auto edge = hanging_.find(std::minmax(a, b)); edge != hanging_.end()) {
      for (const auto& entry : edge->second) {
        result.push_back(entry.second);
      }
      if (a > b) {
        std::reverse(result.end() - count(edge->second), result.end());
      }
    }
  }

  /// A vertex hangs on an edge if it lies inside it, and one of its own edges runs along it.
  [[nodiscard]] bool hangs(Index vertex, std::span<const Index> neighbours, Index a,
                           Index b) const {
    const double tolerance = std::min({tolerance_[a], tolerance_[b], tolerance_[vertex]});
    const double length = (points_[b] - points_[a]).norm();
    const Point<3> direction = (points_[b] - points_[a]) / length;
    const auto on_line = [&](Index other) {
      return cross(points_[other] - points_[a], direction).norm() < tolerance;
    };
    const double along = direction.dot(points_[vertex] - points_[a]);
    return along > 4 * tolerance && along < length - 4 * tolerance && on_line(vertex) &&
           std::any_of(neighbours.begin(), neighbours.end(), on_line);
  }

  [[nodiscard]] Plate plate(std::span<const Index> loop) const {
    Plate result;
    result.normal = loop_normal(points_, loop);
    result.area = result.normal.norm();
    result.normal /= std::max(result.area, std::numeric_limits<double>::min());
    for (const Index vertex : loop) {
      result.centre += points_[vertex] / count(loop);
      result.tolerance = std::min(result.tolerance, tolerance_[vertex]);
    }
    for (const Index vertex : loop) {
      result.warp =
          std::max(result.warp, std::abs(result.normal.dot(points_[vertex] - result.centre)));
    }
    return result;
  }

  /// Whether a loop winds round a point, seen along its normal.
  [[nodiscard]] bool surrounds(std::span<const Index> loop, const Point<3>& normal,
                               const Point<3>& point) const {
    double angle = 0;
    for_each_edge(loop, [&](Index a, Index b) {
      const Point<3> u = cross(normal, points_[a] - point);
      const Point<3> v = cross(normal, points_[b] - point);
      angle += std::atan2(normal.dot(cross(u, v)), u.dot(v));
    });
    return angle > 3;
  }

  /// Lays candidates edge to edge into a face, and records them if they close it.
  void cover(const Jagged<Index>& loops, Index face, std::span<const Index> candidates,
             std::vector<char>& joined) {
    std::map<Edge, Index> owner;
    for (const Index candidate : candidates) {
      for_each_edge(loops[candidate], [&](Index a, Index b) { owner[{b, a}] = candidate; });
    }
    std::set<Edge> front;
    const auto lay = [&](Index next) {
      for_each_edge(loops[next], [&](Index a, Index b) {
        if (front.erase({b, a}) == 0) {
          front.insert({a, b});
        }
      });
    };
    std::set<Index> used;
    for (lay(face); !front.empty();) {
      const auto next = owner.find(*front.begin());
      if (next == owner.end() || joined[next->second] != 0 || !used.insert(next->second).second) {
        return;
      }
      lay(next->second);
    }
    Jagged<Index>& tiles = tiles_[vertex_set_hash(loops[face])];
    tiles.clear();
    for (const Index tile : used) {
      tiles.items.insert(tiles.items.end(), loops[tile].rbegin(), loops[tile].rend());
      tiles.close_row();
      joined[tile] = 1;
    }
    joined[face] = 1;
    for (const Index vertex : loops[face]) {
      touched_[vertex] = 1;
    }
  }

  std::span<const Point<3>> points_;
  std::vector<double> tolerance_;
  std::vector<char> touched_;
  std::map<Edge, std::map<double, Index>> hanging_; ///< By distance from the smaller end.
  std::map<std::uint64_t, Jagged<Index>> tiles_;    ///< By the vertices of the covered face.
  std::vector<Point<3>> overlaps_;
};

template <int Dim> void list_facets(const Mesh<Dim>& mesh, Index cell, Jagged<Index>& loops) {
  loops.clear();
  mesh.for_each_facet(cell, [&](std::span<const Index> loop) { loops.push_back(loop); });
}

/// The tolerances that `Joints` takes: a small part of the thickness of the cells at each vertex.
/// Warns of vertices that coincide.
template <int Dim>
std::vector<double> joining_tolerances(Mesh<Dim>& mesh, std::span<const Point<3>> points,
                                       const OpenFacets& open) {
  std::vector<std::array<double, 2>> of_facet(open.cells.size());
  parallel_for(count(open.cells), [&](Index facet) {
    const Index cell = open.cells[facet];
    if (facet == 0 || cell != open.cells[facet - 1]) {
      double widest = std::numeric_limits<double>::min();
      mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
        widest = std::max(widest, Dim == 2 ? (points[loop[1]] - points[loop[0]]).norm()
                                           : loop_normal(points, loop).norm() / 2);
      });
      of_facet[facet] = {2e-3 * std::abs(cell_measure(mesh, cell)) / widest,
                         weld_radius(points, mesh.cell(cell))};
    }
  });
  std::vector<double> tolerance(points.size(), std::numeric_limits<double>::infinity());
  std::vector<double> radius = tolerance;
  for (Index facet = 0, first = 0; facet < count(open.cells); ++facet) {
    first = open.cells[facet] == open.cells[first] ? first : facet;
    for (const Index vertex : open.loops[facet]) {
      tolerance[vertex] = std::min(tolerance[vertex], of_facet[first][0]);
      radius[vertex] = std::min(radius[vertex], of_facet[first][1]);
    }
  }
  const std::vector<Index> first = first_coincident(points, radius);
  Index doubled = 0;
  Index example = 0;
  for (Index vertex = count(first) - 1; vertex >= 0; --vertex) {
    if (first[vertex] != vertex) {
      tolerance[vertex] = tolerance[first[vertex]] = 0;
      example = vertex;
      ++doubled;
    }
  }
  if (doubled > 0) {
    mesh.arrays().warnings.push_back(
        text(counted(doubled, "vertex coincides with another", "vertices coincide with others"),
             ", as at ", place(mesh.vertex(example)),
             ", so the cells there are not joined. Unless that is a crack on purpose, use --weld "
             "(in C++, the option weld)."));
  }
  return tolerance;
}

/// Turns the cells whose facets are divided into polytopes.
template <int Dim> void apply_joints(const Joints& joints, Mesh<Dim>& mesh) {
  MeshArrays<Dim> joined;
  Jagged<Index> facets;
  Jagged<Index> parts;
  Index changed = 0;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    list_facets(mesh, cell, facets);
    parts.clear();
    for (Index facet = 0; facet < facets.size(); ++facet) {
      joints.divide(facets[facet], parts);
    }
    const bool divided = parts.items.size() != facets.items.size();
    changed += divided ? 1 : 0;
    if (Dim == 3 && (divided || mesh.shape(cell) == Shape::polytope)) {
      joined.add_polyhedron(parts);
    } else if (divided) {
      const auto v = mesh.cell(cell);
      std::vector<Index> around(v.begin(), v.end());
      if (mesh.shape(cell) == Shape::tensor) {
        std::swap(around[2], around[3]);
      }
      std::vector<Index> outline;
      joints.append_outline(around, outline);
      joined.add_cell(Shape::polytope, outline);
    } else {
      joined.add_cell(mesh.shape(cell), mesh.cell(cell));
    }
  }
  MeshArrays<Dim>& arrays = mesh.arrays();
  joined.vertices = std::move(arrays.vertices);
  joined.warnings = std::move(arrays.warnings);
  joined.groups = std::move(arrays.groups);
  for (Group& group : joined.groups) {
    if (group.dimension < Dim) {
      const Jagged<Index> members = std::exchange(group.members, {});
      for (Index member = 0; member < members.size(); ++member) {
        joints.divide(members[member], group.members);
      }
    }
  }
  if (changed > 0) {
    joined.warnings.push_back(
        text(counted(changed, "cell has", "cells have"), " hanging nodes or split faces, and ",
             changed == 1 ? "was" : "were", " joined to the finer neighbours as ",
             Dim == 2 ? "polygons." : "polyhedra."));
  }
  arrays = std::move(joined);
}

/// Joins an oriented mesh of straight cells. `points` are its vertices, in three dimensions.
template <int Dim>
void join_hanging_nodes(Mesh<Dim>& mesh, std::span<const Point<3>> points, const OpenFacets& open) {
  Joints joints(points, joining_tolerances(mesh, points, open));
  joints.find_hanging_vertices(open.loops);
  Jagged<Index> facets;
  for (Index cell = 0; cell < mesh.cell_count() && !joints.empty(); ++cell) {
    if (joints.touches(mesh.cell(cell))) {
      list_facets(mesh, cell, facets);
      joints.exempt(mesh.cell(cell), facets);
    }
  }
  if constexpr (Dim == 3) {
    joints.find_covered_faces(open);
  }
  if (!joints.empty()) {
    apply_joints(joints, mesh);
  }
  if (!joints.overlaps().empty()) {
    mesh.arrays().warnings.push_back(
        text(counted(count(joints.overlaps()), "face lies", "faces lie"),
             " against faces that overlap only in part, as at ", place<3>(joints.overlaps()[0]),
             ". They count as boundary. To join them, mesh both sides to match."));
  }
}

} // namespace polyspline::detail
