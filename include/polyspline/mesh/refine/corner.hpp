/// \file
/// Corner refinement: the apex is joined to the centres of the faces, and each vertex gets a child.
///
/// A vertex with three edges gets a hex. Two children meet in the quad between the apex, the middle
/// of an edge and the centres of its faces. *Creased* into two triangles, such walls lie in the
/// cones from the apex, and a child with only creased walls has a kernel if the apex is in one.
#pragma once

#include <polyspline/mesh/cones.hpp>
#include <polyspline/mesh/refine/skin.hpp>

namespace polyspline::detail {

/// The children of a polygon. Their vertices are those of the skin, and then the apex.
inline Mesh<2> corner_children(const Skin<2>& skin, const Point<2>& apex) {
  MeshArrays<2> children;
  children.vertices = skin.points;
  const Index centre = children.add_vertex(apex);
  const Index sides = skin.facets.size();
  for (Index side = 0; side < sides; side += 2) {
    const auto next = skin.facets[side];
    const auto previous = skin.facets[(side + sides - 1) % sides];
    add_tensor_or_polytope<2>(children, {next[0], next[1], previous[0], centre});
  }
  return Mesh<2>(std::move(children));
}

/// The walls between the children of a polyhedron, by the vertex in the middle of their edge.
class CornerWalls {
public:
  explicit CornerWalls(const Skin<3>& skin)
      : skin_(skin), apex_(count(skin.points)), is_creased_(skin.points.size()),
        around_(bucket_sort<Index>(skin.corners, [&](const auto& put) {
          for (Index facet = 0; facet < skin.facets.size(); ++facet) {
            put(skin.owner[facet], facet);
          }
        })) {}

  /// Creases those walls of a child that `test(quad)` picks, and says whether any was new.
  template <class Test> bool crease(Index corner, const Test& test) {
    bool is_new = false;
    for_each_wall(corner, [&](const std::array<Index, 4>& wall) {
      if (!is_creased_[wall[1]] && test(wall)) {
        is_creased_[wall[1]] = true;
        is_new = true;
      }
    });
    return is_new;
  }

  void add_child(Index corner, MeshArrays<3>& children) const {
    Jagged<Index> faces;
    for (const Index facet : around_[corner]) {
      faces.push_back(skin_.facets[facet]);
    }
    for_each_wall(corner, [&](const std::array<Index, 4>& wall) {
      if (is_creased_[wall[1]]) {
        faces.push_back({wall[0], wall[1], apex_});
        faces.push_back({wall[1], wall[2], apex_});
      } else {
        faces.push_back(wall);
      }
    });
    if (around_[corner].size() == 3 && faces.size() == 6 && faces.items.size() == 24) {
      const auto bottom = faces[0];
      const auto front = faces[faces[1][1] == bottom[3] ? 1 : 2];
      const auto left = faces[faces[1][1] == bottom[3] ? 2 : 1];
      add_tensor_or_polytope<3>(
          children, {corner, bottom[3], bottom[1], bottom[2], front[3], front[2], left[2], apex_});
    } else {
      children.add_polyhedron(faces);
    }
  }

private:
  /// Visits the outward quads (face centre, edge middle, face centre, apex) of a child.
  template <class Visit> void for_each_wall(Index corner, const Visit& visit) const {
    for (const Index first : around_[corner]) {
      for (const Index second : around_[corner]) {
        const auto a = skin_.facets[first];
        const auto b = skin_.facets[second];
        // The two triangles of one face share its centre, not the middle of an edge.
        if (a[1] == b.back() && a[1] < a[2]) {
          visit(std::array{a[2], a[1], b[b.size() - 2], apex_});
        }
      }
    }
  }

  const Skin<3>& skin_;
  Index apex_;
  std::vector<bool> is_creased_;
  Jagged<Index> around_;
};

/// The children of a polyhedron whose skin is a sphere.
inline Mesh<3> corner_children(const Skin<3>& skin, const Point<3>& apex) {
  Buffer<Point<3>> points = skin.points;
  points.push_back(apex);
  CornerWalls walls(skin);
  for (Index corner = 0; corner < skin.corners; ++corner) {
    walls.crease(corner, [&](std::span<const Index> quad) {
      return FaceShape(points.data(), quad).convexity() <= fair_convexity;
    });
  }
  for (;;) {
    Mesh<3> children;
    children.arrays().vertices = points;
    for (Index corner = 0; corner < skin.corners; ++corner) {
      walls.add_child(corner, children.arrays());
    }
    bool has_changed = false;
    for (Index corner = 0; corner < skin.corners; ++corner) {
      if (children.shape(corner) == Shape::polytope &&
          best_viewpoint<3>(shell_of(children, corner)).depth < 0.02) {
        has_changed = walls.crease(corner, [](const auto&) { return true; }) || has_changed;
      }
    }
    if (!has_changed) {
      return children;
    }
  }
}

} // namespace polyspline::detail
