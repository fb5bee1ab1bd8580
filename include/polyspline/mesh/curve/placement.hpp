/// \file
/// Lays the boundary of a mesh on a true surface. Each vertex, and the middle of each edge and
/// quadrilateral, goes to the nearest point that lies on all the patches of the facets around it.
/// So a sharp edge follows its curve, a corner stays, and a flat face stays flat.
#pragma once

#include <polyspline/mesh/curve/back_off.hpp>
#include <polyspline/mesh/repair/faces.hpp>
#include <polyspline/mesh/topology.hpp>

#include <algorithm>
#include <vector>

namespace polyspline::detail {

/// The shortest step that meets several planes. A plane that is nearly parallel to those before it
/// is left out: the patches then run into each other, and their intersection is ill defined.
template <int Dim> struct Step {
  Point<Dim> vector = Point<Dim>::Zero();
  std::array<Point<Dim>, Dim> directions; ///< Orthonormal.
  int planes = 0;

  /// Adds the plane `normal . step = height`, unless that makes the step longer than `reach`.
  bool meet(const Point<Dim>& normal, double height, double reach) {
    constexpr double least_sine = 0.2;
    Point<Dim> own = normal;
    for (int i = 0; i < planes; ++i) {
      own -= own.dot(directions[i]) * directions[i];
    }
    const double sine = own.norm();
    const Point<Dim> next = vector + (height - normal.dot(vector)) / (sine * sine) * own;
    if (planes == Dim || !(sine > least_sine && next.norm() <= reach)) {
      return false;
    }
    vector = next;
    directions[planes++] = own / sine;
    return true;
  }
};

/// A facet of a mesh that belongs on a patch of a surface.
template <int Dim> struct Mount {
  Index facet;
  Index patch;
  Point<Dim> area; ///< Its normal, as long as it is large, on the side that the patch faces.
  double diameter;
};

template <int Dim>
Mount<Dim> mount_of(const Mesh<Dim>& mesh, const Topology<Dim>& topology, Index facet) {
  const auto loop = topology.facet_vertices[facet];
  Mount<Dim> mount{facet, no_index, Point<Dim>::Zero(), 0};
  for (std::size_t i = 1; i < loop.size(); ++i) {
    const Point<Dim> spoke = mesh.vertex(loop[i]) - mesh.vertex(loop[0]);
    const Point<Dim> before = mesh.vertex(loop[i - 1]) - mesh.vertex(loop[0]);
    mount.area += Dim == 2 ? area_vector(spoke, spoke) : area_vector(before, spoke) / 2;
    mount.diameter = std::max({mount.diameter, spoke.norm(), (spoke - before).norm()});
  }
  return mount;
}

/// New shapes for some entities of a mesh: the step of a vertex, or the bulge of an edge or a face.
template <int Dim> struct Reshaping {
  std::vector<Point<Dim>> values; ///< For each entity below the cells.
  std::vector<char> is_set;

  explicit Reshaping(const Topology<Dim>& topology)
      : values(topology.first[Dim], Point<Dim>::Zero()), is_set(values.size()) {}

  /// Returns the cells that had to give way.
  std::vector<Index> apply(Mesh<Dim>& mesh, const Topology<Dim>& topology,
                           double margin = chosen_margin) const {
    EarlierShape<Dim> earlier{mesh.arrays().vertices, {}};
    std::vector<char> touched(mesh.vertex_count());
    BulgeMap<Dim> bulges;
    for (Index entity = 0; entity < count(values); ++entity) {
      if (is_set[entity] != 0 && entity < topology.first[1]) {
        mesh.arrays().vertices[entity] += values[entity];
        touched[entity] = 1;
      } else if (is_set[entity] != 0) {
        bulges[entity_key(topology.vertices_of(entity))] = values[entity];
        touched[topology.vertices_of(entity)[0]] = 1;
      }
    }
    const std::vector<Index> cells = cells_around(mesh, touched);
    CellBulges<Dim> own;
    for (const Index cell : cells) {
      own.read(mesh, cell);
      own.add_to(earlier.bulges);
      own.take_from(bulges);
      own.write(mesh, cell);
    }
    return BackOff<Dim>(mesh, margin, std::move(earlier)).run(cells);
  }
};

/// The largest bulges that a placement gives, as shares of the entities' sizes.
struct BulgeLimits {
  double edge = 0.5;
  double face = 0.5;
};

/// Finds where the entities of some facets belong.
template <int Dim> class Placement {
public:
  Reshaping<Dim> reshaping;
  std::vector<Mount<Dim>> mounts;
  Jagged<Index> mounts_at; ///< For each entity below the cells.

  Placement(const Mesh<Dim>& mesh, const Topology<Dim>& topology, const TrueSurface<Dim>& surface,
            std::vector<Mount<Dim>> facets, BulgeLimits limits = {})
      : reshaping(topology), mounts(std::move(facets)), mesh_(mesh), topology_(topology),
        surface_(surface), limits_(limits) {
    Jagged<Index> entities;
    for (const Mount<Dim>& mount : mounts) {
      topology.for_each_in_closure(topology.facet_entity(mount.facet),
                                   [&](Index entity) { entities.items.push_back(entity); });
      entities.close_row();
    }
    mounts_at = transpose(entities, topology.first[Dim]);
    for (int dimension = 0; dimension < Dim; ++dimension) {
      const Index first = topology.first[dimension];
      parallel_for(
          topology.first[dimension + 1] - first, [&](Index i) { place_entity(first + i); }, 256);
    }
  }

  /// The feet of a point at an entity on the patches around it, the most binding first: the flat
  /// patches in which it lies, and then the nearest.
  [[nodiscard]] std::vector<Foot<Dim>> feet(Index entity, const Point<Dim>& point) const {
    const double reach = reach_at(entity);
    std::vector<Foot<Dim>> found;
    const auto add = [&](Foot<Dim> foot) {
      if (foot.is_flat && std::abs(foot.normal.dot(point - foot.point)) < in_plane * reach) {
        foot.distance = 0;
      }
      const auto later = [&](const Foot<Dim>& other) { return other.distance > foot.distance; };
      found.insert(std::find_if(found.begin(), found.end(), later), foot);
    };
    for (const Index i : mounts_at[entity]) {
      const auto is_known = [&](const Foot<Dim>& foot) { return foot.patch == mounts[i].patch; };
      if (std::none_of(found.begin(), found.end(), is_known)) {
        if (const auto foot = surface_({point, reach, mounts[i].patch, mounts[i].area})) {
          found.push_back(*foot);
        }
      }
    }
    if (found.empty()) {
      return found;
    }
    // A facet may reach over the border of its patch, where another one continues it.
    Foot<Dim> nearest = *std::ranges::min_element(found, {}, &Foot<Dim>::distance);
    if (nearest.distance > 1.1 * (nearest.point - point).norm() + in_plane * reach) {
      const auto foot = surface_({point, nearest.distance, no_index, nearest.normal});
      if (foot && foot->patch != nearest.patch && foot->normal.dot(nearest.normal) > 0.8) {
        nearest = found.emplace_back(*foot);
      }
    }
    for (const Foot<Dim>& foot : std::exchange(found, {})) {
      if (foot.distance <= std::max(reach / 4, 3 * nearest.distance)) {
        add(foot);
      }
    }
    return found;
  }

  /// The largest distance by which a vertex or the middle of an edge or a face moves.
  [[nodiscard]] double shift() const {
    double largest = 0;
    for (Index entity = 0; entity < count(reshaping.values); ++entity) {
      if (!mounts_at[entity].empty()) {
        largest = std::max(largest, (motion_of_border(entity) + reshaping.values[entity]).norm());
      }
    }
    return largest;
  }

private:
  /// A step shorter than this share of the reach, from a plane, is the rounding of a file.
  static constexpr double in_plane = 1e-3;

  [[nodiscard]] double reach_at(Index entity) const {
    double diameter = 0;
    for (const Index i : mounts_at[entity]) {
      diameter = std::max(diameter, mounts[i].diameter);
    }
    return diameter / 2;
  }

  [[nodiscard]] double bulge_limit(Index entity) const {
    const auto vertices = topology_.vertices_of(entity);
    return (vertices.size() == 2 ? limits_.edge : limits_.face) *
           (mesh_.vertex(vertices[0]) - mesh_.vertex(vertices[vertices.size() / 2])).norm();
  }

  /// How far the new shape of its border alone moves the middle of an entity.
  [[nodiscard]] Point<Dim> motion_of_border(Index entity) const {
    Point<Dim> motion = Point<Dim>::Zero();
    if (entity >= topology_.first[1]) {
      const Index corners = count(topology_.vertices_of(entity));
      topology_.for_each_in_closure(entity, [&](Index part) {
        const double of_edge = corners == 3 ? 4.0 / 9 : 0.5;
        const double weight = part < topology_.first[1] ? 1.0 / corners : of_edge;
        motion += (part == entity ? 0 : weight) * reshaping.values[part];
      });
    }
    return motion;
  }

  void place_entity(Index entity) {
    const bool is_vertex = entity < topology_.first[1];
    if (mounts_at[entity].empty() || (!is_vertex && topology_.vertices_of(entity).size() == 3)) {
      return;
    }
    const Point<Dim> start =
        is_vertex ? mesh_.vertex(entity)
                  : centre(mesh_, topology_.vertices_of(entity)) + motion_of_border(entity);
    const double reach = reach_at(entity);
    const double most = is_vertex ? reach : std::min(reach, bulge_limit(entity));
    Point<Dim> moved = Point<Dim>::Zero();
    bool is_flat = true;
    for (int round = 0; round < 4; ++round) { // Newton's iteration, where patches intersect.
      const Point<Dim> point = start + moved;
      Step<Dim> step;
      for (const Foot<Dim>& foot : feet(entity, point)) {
        if (step.meet(foot.normal, foot.normal.dot(foot.point - point), most - moved.norm())) {
          is_flat = is_flat && foot.is_flat;
        }
      }
      moved += step.vector;
      if (step.planes < 2 || step.vector.norm() < 1e-4 * reach) {
        break;
      }
    }
    if (moved.norm() > (is_flat ? in_plane : 1e-6) * reach) {
      reshaping.values[entity] = moved;
      reshaping.is_set[entity] = 1;
    }
  }

  const Mesh<Dim>& mesh_;
  const Topology<Dim>& topology_;
  const TrueSurface<Dim>& surface_;
  BulgeLimits limits_;
};

/// Lays a repaired mesh on the surface that it keeps, and returns how far its straight facets are
/// from that. `sources` is as for `split_large_faces`.
template <int Dim> double lay_on_surface(Mesh<Dim>& mesh, Jagged<Index>* sources = nullptr) {
  mesh = split_large_faces(std::move(mesh), sources);
  const bool was_curved = std::exchange(mesh.arrays().is_second_order, true);
  const TrueSurface<Dim>& surface = mesh.arrays().surface;
  const Topology<Dim> topology = make_topology(mesh);
  std::vector<Mount<Dim>> mounts;
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    if (topology.is_boundary(facet)) {
      mounts.push_back(mount_of(mesh, topology, facet));
    }
  }
  const auto find_patch = [&](Index i) {
    const Point<Dim> middle = centre(mesh, topology.facet_vertices[mounts[i].facet]);
    const auto foot = surface({middle, mounts[i].diameter / 2, no_index, mounts[i].area});
    mounts[i].patch = foot ? foot->patch : no_index;
  };
  parallel_for(count(mounts), find_patch, 256);
  std::erase_if(mounts, [](const Mount<Dim>& mount) { return mount.patch == no_index; });
  const Placement<Dim> placement(mesh, topology, surface, std::move(mounts));
  if (was_curved) { // A cell that gives way then keeps the shape of its parent, which is no loss.
    placement.reshaping.apply(mesh, topology, chosen_margin / 5);
  } else {
    warn_of_flattening(mesh, placement.reshaping.apply(mesh, topology));
  }
  return placement.shift();
}

} // namespace polyspline::detail
