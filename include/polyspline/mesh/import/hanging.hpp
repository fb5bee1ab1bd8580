/// \file
/// Joins cells that meet without sharing whole facets.
///
/// First each vertex that hangs in the middle of an edge is put into that edge, in every cell
/// around it. In 2D that is all. In 3D the faces are then matched. Only facets that have one cell
/// are examined, and `Contacts` decides which of them stay open.
#pragma once

#include <polyspline/mesh/import/contacts.hpp>
#include <polyspline/mesh/import/joints.hpp>
#include <polyspline/mesh/import/orient.hpp>
#include <polyspline/mesh/import/overlay.hpp>
#include <polyspline/mesh/import/weld.hpp>
#include <polyspline/mesh/point_tree.hpp>

#include <set>
#include <vector>

namespace polyspline::detail {

/// A vertex hangs on an edge if it lies inside it, and one of its own edges runs along it.
inline Joints find_hanging_vertices(std::span<const Point<3>> points,
                                    std::span<const double> tolerance, const Jagged<Index>& loops,
                                    const Contacts& contacts) {
  const auto neighbours = bucket_sort<Index>(count(points), [&](const auto& put) {
    for (Index facet = 0; facet < loops.size(); ++facet) {
      for_each_edge_of(loops[facet], [&](Index a, Index b) {
        put(a, b);
        if (loops[facet].size() == 2) { // In 3D another open face runs back along the edge.
          put(b, a);
        }
      });
    }
  });
  const auto hangs = [&](Index vertex, Index a, Index b) {
    const double margin = std::min({tolerance[a], tolerance[b], tolerance[vertex]});
    const double length = (points[b] - points[a]).norm();
    const Point<3> direction = (points[b] - points[a]) / length;
    const auto on_line = [&](Index other) {
      return cross(points[other] - points[a], direction).norm() < margin;
    };
    const double along = direction.dot(points[vertex] - points[a]);
    return along > 4 * margin && along < length - 4 * margin && on_line(vertex) &&
           std::any_of(neighbours[vertex].begin(), neighbours[vertex].end(), on_line) &&
           contacts.may_hang(vertex, a, b);
  };
  const PointTree tree = tree_of_reached(points, tolerance);
  PerThread<std::vector<Index>> near;
  const auto found =
      Jagged<std::array<Index, 2>>::generate(count(points), [&](Index a, auto& pairs, int thread) {
        for (const Index b : neighbours[a]) {
          if (const double margin = std::min(tolerance[a], tolerance[b]); a < b && margin > 0) {
            tree.find({points[a].cwiseMin(points[b]), points[a].cwiseMax(points[b])}, margin,
                      near[thread]);
            for (const Index vertex : near[thread]) {
              if (vertex != a && vertex != b && hangs(vertex, a, b)) {
                pairs.push_back({b, vertex});
              }
            }
          }
        }
      });
  Joints joints;
  for (Index a = 0; a < found.size(); ++a) {
    for (const auto& [b, vertex] : found[a]) {
      joints.divide_edge(a, b, vertex, points);
    }
  }
  return joints;
}

/// How far each vertex may be from an edge or face that it lies on: a small part of the thickness
/// of its cells. It is infinite inside the mesh. `first` gets the first vertex that each coincides
/// with, and this warns of those.
template <int Dim>
std::vector<double> joining_tolerances(Mesh<Dim>& mesh, std::span<const Point<3>> points,
                                       const OpenFacets& open, std::vector<Index>& first) {
  std::vector<std::array<double, 2>> of_facet(open.cells.size());
  parallel_for(count(open.cells), [&](Index facet) {
    const Index cell = open.cells[facet];
    if (facet == 0 || cell != open.cells[facet - 1]) {
      double widest = std::numeric_limits<double>::min();
      mesh.for_each_facet(cell, [&](std::span<const Index> loop) {
        widest = std::max(widest, Dim == 2 ? (points[loop[1]] - points[loop[0]]).norm()
                                           : loop_normal(points, loop).norm() / 2);
      });
      of_facet[facet] = {2e-3 * std::max(cell_measure(mesh, cell), 0.0) / widest,
                         weld_radius(points, mesh.cell(cell))};
    }
  });
  std::vector<double> tolerance(points.size(), std::numeric_limits<double>::infinity());
  std::vector<double> radius = tolerance;
  for (Index facet = 0, start = 0; facet < count(open.cells); ++facet) {
    start = open.cells[facet] == open.cells[start] ? start : facet;
    for (const Index vertex : open.loops[facet]) {
      tolerance[vertex] = std::min(tolerance[vertex], of_facet[start][0]);
      radius[vertex] = std::min(radius[vertex], of_facet[start][1]);
    }
  }
  first = first_coincident(points, radius);
  Index doubled = 0;
  Index example = 0;
  for (Index vertex = count(first) - 1; vertex >= 0; --vertex) {
    if (first[vertex] != vertex) {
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

/// Where cells overlap, joining them can put two on one side of a facet. The mesh then stays as it
/// is, for repair to deal with.
template <int Dim>
void apply_if_sound(std::initializer_list<const Joints*> steps, Mesh<Dim>& mesh) {
  Mesh<Dim> joined = mesh;
  std::set<Index> changed;
  for (const Joints* joints : steps) {
    apply_joints(*joints, joined, changed);
  }
  try {
    Topology<Dim> topology;
    number_facets(joined, topology);
  } catch (const InputError& error) {
    mesh.arrays().warnings.push_back(
        text("Hanging nodes are left open, because cells overlap: when joined, ", error.what()));
    return;
  }
  if (!changed.empty()) {
    mesh = std::move(joined);
    mesh.arrays().warnings.push_back(
        text("Joined ", counted(count(changed), "cell", "cells"),
             " with hanging nodes or split faces to the neighbours, as ",
             Dim == 2 ? "polygons." : "polyhedra."));
  }
}

/// The joints of the hanging vertices.
template <int Dim>
Joints divide_edges(const Mesh<Dim>& mesh, std::span<const Point<3>> points,
                    std::span<const double> tolerance, const OpenFacets& open,
                    const Contacts& contacts) {
  Joints joints = find_hanging_vertices(points, tolerance, open.loops, contacts);
  Jagged<Index> facets;
  for (Index cell = 0; cell < mesh.cell_count() && !joints.empty(); ++cell) {
    if (joints.touches(mesh.cell(cell))) {
      list_facets(mesh, cell, facets);
      joints.exempt(mesh.cell(cell), facets);
    }
  }
  return joints;
}

/// `unmatched` has a facet of each contact that could not be joined.
template <int Dim>
void warn_of_contacts(Mesh<Dim>& mesh, const OpenFacets& open, const Contacts& contacts,
                      std::span<const Index> unmatched) {
  std::vector<std::string>& warnings = mesh.arrays().warnings;
  if (!unmatched.empty()) {
    warnings.push_back(text("Cells touch without matching faces in ",
                            counted(count(unmatched), "place", "places"), ", as at ",
                            place(centre(mesh, open.loops[unmatched[0]])),
                            ", which counts as boundary. To join them, mesh both sides to match."));
  }
  if (const std::vector<Index> pinches = contacts.pinches(); !pinches.empty()) {
    warnings.push_back(text("Bodies share a vertex but no ", Dim == 2 ? "edge" : "face", " in ",
                            counted(count(pinches), "place", "places"), ", as at ",
                            place(mesh.vertex(pinches[0])),
                            ". What passes between them depends on the size of the cells there. To "
                            "join them, mesh both "
                            "sides to match (in Gmsh, with BooleanFragments)."));
  }
}

/// Joins an oriented mesh of straight cells. `points` are its vertices: in 2D a copy with z = 0.
template <int Dim>
void join_hanging_nodes(Mesh<Dim>& mesh, Buffer<Point<3>>& points, const OpenFacets& open) {
  std::vector<Index> twin;
  const std::vector<double> tolerance = joining_tolerances(mesh, points, open, twin);
  Contacts contacts(open,
                    Dim == 2 ? overlapping_edges(points, tolerance, open)
                             : FaceOverlay(points, tolerance, open, {}).overlaps(),
                    twin);
  Joints joints;
  Joints intersections;
  std::vector<Index> unmatched;
  // A contact that cannot be matched takes its hanging vertices back, which may undo another.
  for (bool settled = false; !settled;) {
    points.resize(twin.size());
    joints = divide_edges(mesh, points, tolerance, open, contacts);
    const std::size_t known = unmatched.size();
    if (Dim == 3 && !contacts.empty()) {
      FaceOverlay overlay(points, tolerance, open, joints);
      overlay.spare(contacts.apart());
      overlay.cover_faces(joints);
      intersections = overlay.intersect_faces(unmatched);
      contacts.keep_apart(unmatched);
    }
    settled = unmatched.size() == known;
  }
  if (!joints.empty() || !intersections.empty()) {
    apply_if_sound({&joints, &intersections}, mesh);
  }
  warn_of_contacts(mesh, open, contacts, unmatched);
}

} // namespace polyspline::detail
