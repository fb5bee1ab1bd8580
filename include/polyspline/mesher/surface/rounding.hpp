/// \file
/// Rounds the boundary and the material interfaces of a first-order mesh, and keeps its volume.
///
/// The facets are laid on the smooth surface through their vertices. That gains volume where it is
/// convex, so each curved patch then moves along its normals, all by one distance so that what is
/// round stays round.
#pragma once

#include <polyspline/mesh/curve/placement.hpp>
#include <polyspline/mesh/measure.hpp>
#include <polyspline/mesher/surface/smooth.hpp>

#include <vector>

namespace polyspline::detail {

/// Works on the facets of the boundary and between materials, which face out of the smaller one.
template <int Dim> class Rounding {
public:
  Rounding(const Mesh<Dim>& mesh, const Topology<Dim>& topology)
      : topology_(topology), material_(materials(mesh)) {
    for (Index facet = 0; facet < topology.facet_count(); ++facet) {
      const auto [a, b] = topology.facet_cells[facet];
      if (b == no_index || material_[a] != material_[b]) {
        mounts_.push_back(mount_of(mesh, topology, facet));
        mounts_.back().area = mounts_.back().area * (is_turned(facet) ? -1 : 1);
      }
    }
  }

  /// Whether two facets meet at an angle that is neither flat nor sharp.
  [[nodiscard]] bool has_gentle_kink() const {
    constexpr double flat_cosine = 1 - 1e-10;
    const Index first = topology_.first[Dim - 2];
    std::vector<Index> before(topology_.first[Dim - 1] - first, no_index);
    for (Index i = 0; i < count(mounts_); ++i) {
      const Index facet = mounts_[i].facet;
      for (const Index ridge :
           Dim == 2 ? topology_.facet_vertices[facet] : topology_.facet_edges(facet)) {
        if (const Index other = std::exchange(before[ridge], i); other != no_index) {
          const double cosine = mounts_[i].area.normalized().dot(mounts_[other].area.normalized());
          if (cosine > sharp_cosine && cosine < flat_cosine) {
            return true;
          }
        }
      }
    }
    return false;
  }

  /// None of those facets may have more than four vertices. Only its first `groups` end patches.
  /// Returns how far the boundary moved.
  double run(Mesh<Dim>& mesh, Index groups) && {
    std::vector<Point<Dim>> normals;
    std::vector<Index> owners;
    Surface<Dim> facets = triangulate(mesh, groups, normals, owners);
    const SmoothSurface<Dim> smooth(std::move(facets), std::move(normals));
    for (Index i = 0; i < count(owners); ++i) {
      if (Index& patch = mounts_[owners[i]].patch;
          patch == no_index || smooth.is_flat[patch] != 0) {
        patch = smooth.patch_of[i];
      }
    }
    if (std::count(smooth.is_flat.begin(), smooth.is_flat.end(), 0) == 0) {
      return 0;
    }
    const TrueSurface<Dim> surface = std::cref(smooth);
    // An arc between the largest gentle kinks bulges by 0.07. The edges of a quadrilateral give its
    // shape to fourth order, and the vertices know no more.
    Placement<Dim> placement(mesh, topology_, surface, std::move(mounts_),
                             {.edge = 0.08, .face = 0});
    const std::vector<Point<Dim>> outwards = give_volume_back(mesh, smooth, placement);
    const double shift = placement.shift();
    const double volume = measure(mesh);
    spread_inwards(mesh, placement);
    warn_of_flattening(mesh, placement.reshaping.apply(mesh, topology_));
    restore_measure(mesh, placement, outwards, volume);
    return shift;
  }

private:
  [[nodiscard]] bool is_turned(Index facet) const {
    const auto [a, b] = topology_.facet_cells[facet];
    return b != no_index && material_[b] < material_[a];
  }

  /// Both halves of a quadrilateral have its normal, so that its diagonal is no kink.
  Surface<Dim> triangulate(const Mesh<Dim>& mesh, Index groups, std::vector<Point<Dim>>& normals,
                           std::vector<Index>& owners) const {
    Surface<Dim> surface;
    surface.vertices.assign(mesh.arrays().vertices.begin(), mesh.arrays().vertices.end());
    std::vector<Index> first_of(topology_.facet_count(), no_index);
    for (Index i = 0; i < count(mounts_); ++i) {
      const auto loop = topology_.facet_vertices[mounts_[i].facet];
      first_of[mounts_[i].facet] = count(owners);
      for (Index k = 1; k + Dim - 1 <= count(loop); ++k) {
        Simplex<Dim>& simplex = surface.facets.emplace_back();
        simplex[0] = loop[0];
        std::copy_n(&loop[k], Dim - 1, &simplex[1]);
        if (is_turned(mounts_[i].facet)) {
          std::swap(simplex[0], simplex[1]);
        }
        normals.push_back(mounts_[i].area.normalized());
        owners.push_back(i);
      }
    }
    for (const Group& group : std::span(mesh.groups()).first(groups)) {
      std::vector<Index>& members = surface.groups.emplace_back().facets;
      for (Index i = 0; i < group.size() && group.dimension == Dim - 1; ++i) {
        const Index entity = topology_.find(group.member(i));
        const Index first =
            entity == no_index ? entity : first_of[entity - topology_.first[Dim - 1]];
        for (Index k = 0; first != no_index && k + Dim <= count(group.member(i)); ++k) {
          members.push_back(first + k);
        }
      }
    }
    return surface;
  }

  /// Moves the vertices so that each patch gains nothing, to first order. Patches that run into
  /// each other move as one. Returns the step of each vertex that moves the curved boundary out
  /// by 1.
  std::vector<Point<Dim>> give_volume_back(const Mesh<Dim>& mesh, const SmoothSurface<Dim>& smooth,
                                           Placement<Dim>& placement) const {
    const Index patches = count(smooth.is_flat);
    DisjointSets sheets(patches);
    std::vector<std::vector<Foot<Dim>>> feet(mesh.vertex_count());
    parallel_for(
        count(feet), [&](Index v) { feet[v] = placement.feet(v, mesh.vertex(v)); }, 256);
    for (const std::vector<Foot<Dim>>& around : feet) {
      for (Index k = 0; k < count(around) * count(around); ++k) {
        const Foot<Dim>& a = around[k / count(around)];
        const Foot<Dim>& b = around[k % count(around)];
        if (!a.is_flat && !b.is_flat && a.normal.dot(b.normal) > 0.98) {
          sheets.join(a.patch, b.patch);
        }
      }
    }
    std::vector<Point<Dim>>& values = placement.reshaping.values;
    std::vector<double> gain(patches);
    std::vector<double> area(patches);
    std::vector<char> is_outer(patches);
    for (const Mount<Dim>& mount : placement.mounts) {
      const Index sheet = sheets.find(mount.patch);
      const Index entity = topology_.facet_entity(mount.facet);
      topology_.for_each_in_closure(entity, [&](Index part) {
        // The mean of an entity's bubble over the facet.
        const double mean = part < topology_.first[1] ? 0
                            : part != entity          ? 1.0 / 3
                                                      : (Dim == 2 ? 2.0 / 3 : 4.0 / 9);
        gain[sheet] += mean * values[part].dot(mount.area);
      });
      area[sheet] += mount.area.norm();
      is_outer[mount.patch] = topology_.is_boundary(mount.facet) ? 1 : 0;
    }
    std::vector<Point<Dim>> outwards(feet.size());
    for (Index vertex = 0; vertex < count(feet); ++vertex) {
      Step<Dim> back;
      Step<Dim> out;
      for (const bool flat : {true, false}) {
        for (const Foot<Dim>& foot : feet[vertex]) {
          if (const Index sheet = sheets.find(foot.patch); foot.is_flat == flat) {
            constexpr double anywhere = std::numeric_limits<double>::max();
            back.meet(foot.normal, flat || area[sheet] == 0 ? 0 : -gain[sheet] / area[sheet],
                      anywhere);
            out.meet(foot.normal, flat ? 0 : is_outer[foot.patch], anywhere);
          }
        }
      }
      values[vertex] = back.vector;
      placement.reshaping.is_set[vertex] = is_zero(back.vector) ? 0 : 1;
      outwards[vertex] = out.vector;
    }
    return outwards;
  }

  /// A layer of cells that is thinner than the bulge of its wall would turn inside out, so the
  /// edges behind a wall follow it, less and less.
  void spread_inwards(const Mesh<Dim>& mesh, Placement<Dim>& placement) const {
    constexpr double fading = 6; // The depth at which nothing is left, in bulges.
    std::vector<Point<Dim>>& values = placement.reshaping.values;
    std::vector<char>& is_set = placement.reshaping.is_set;
    const auto follow = [&](Index entity, Index leader, double share) {
      if (is_set[entity] == 0 && is_along_walls(placement, entity, values[leader])) {
        values[entity] = share * values[leader];
        is_set[entity] = 2; // It leads from the next sweep on.
      }
    };
    const Index quads = Dim == 2 ? mesh.cell_count() : topology_.facet_count();
    for (bool has_spread = true; has_spread;) {
      for (Index quad = 0; quad < quads; ++quad) {
        if (Dim == 2 ? mesh.shape(quad) != Shape::tensor
                     : topology_.facet_vertices[quad].size() != 4) {
          continue;
        }
        EntityNet<2> net;
        if constexpr (Dim == 2) {
          net = topology_.cell_net(mesh, quad);
        } else {
          net = topology_.face_net(topology_.facet_entity(quad));
        }
        for (const auto [from, to, along] :
             {std::array{1, 7, 1}, {7, 1, 1}, {3, 5, 3}, {5, 3, 3}}) {
          if (is_set[net[from]] != 1 || is_set[net[to]] != 0) {
            continue;
          }
          const double depth = (centre(mesh, topology_.vertices_of(net[from])) -
                                centre(mesh, topology_.vertices_of(net[to])))
                                   .norm();
          const double share = 1 - depth / (fading * values[net[from]].norm());
          for (int step = -along; step <= along && share > 0; step += along) {
            follow(net[to + step], net[from + step], share);
          }
        }
      }
      has_spread = std::count(is_set.begin(), is_set.end(), 2) > 0;
      std::replace(is_set.begin(), is_set.end(), char{2}, char{1});
    }
  }

  /// Whether a step leaves an entity in the planes of all its facets.
  static bool is_along_walls(const Placement<Dim>& placement, Index entity,
                             const Point<Dim>& step) {
    const auto around = placement.mounts_at[entity];
    return std::all_of(around.begin(), around.end(), [&](Index i) {
      const Point<Dim>& area = placement.mounts[i].area;
      return std::abs(area.dot(step)) <= 1e-5 * area.norm() * step.norm();
    });
  }

  /// Newton's iteration on one distance for the whole curved boundary.
  void restore_measure(Mesh<Dim>& mesh, const Placement<Dim>& placement,
                       const std::vector<Point<Dim>>& outwards, double wanted) const {
    double slope = 0;
    for (const Mount<Dim>& mount : placement.mounts) {
      const auto loop = topology_.facet_vertices[mount.facet];
      for (const Index vertex : loop) {
        slope +=
            topology_.is_boundary(mount.facet) ? outwards[vertex].dot(mount.area) / count(loop) : 0;
      }
    }
    Reshaping<Dim> step(topology_);
    for (int round = 0; round < 4 && slope > 0; ++round) {
      const double lack = wanted - measure(mesh);
      if (std::abs(lack) < 1e-8 * wanted) {
        return;
      }
      for (Index vertex = 0; vertex < count(outwards); ++vertex) {
        step.values[vertex] = lack / slope * outwards[vertex];
        step.is_set[vertex] = is_zero(outwards[vertex]) ? 0 : 1;
      }
      step.apply(mesh, topology_);
    }
  }

  const Topology<Dim>& topology_;
  std::vector<Index> material_;
  std::vector<Mount<Dim>> mounts_;
};

} // namespace polyspline::detail
