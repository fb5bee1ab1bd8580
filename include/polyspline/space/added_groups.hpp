/// \file
/// The groups that a space adds to its coarse mesh, which carries them through refinement and
/// through its division among processes.
#pragma once

#include <polyspline/basis/skeleton.hpp>
#include <polyspline/mesh/sides.hpp>
#include <polyspline/space/node_sets.hpp>
#include <polyspline/space/options.hpp>

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// Each `Index` here is a position among the mesh's groups.
template <int Dim> struct AddedGroups {
  struct Side {
    Index facets;
    std::string warning;
  };
  struct Predicate {
    Where where;
    Index facets;
    std::vector<bool> holds; ///< At the `boundary_centres`.
  };
  struct NodeSet {
    Index vertices; ///< The input's group, which keeps those that cover nothing.
    Index edges;
    Index facets;
    Index cells;
    std::vector<Index> final_cells = {};
  };

  Index first = 0; ///< The groups before it are the input's.
  std::vector<Side> sides;
  std::vector<Predicate> predicates;
  std::vector<NodeSet> node_sets;
  Index jumps = no_index;                   ///< The facets across which a coefficient jumps.
  Index thin = no_index;                    ///< The cells of thin walls.
  std::vector<Point<Dim>> boundary_centres; ///< Of the coarse facets, if there are predicates.

  [[nodiscard]] std::vector<bool> on_coarse_boundary(const Where& where) const {
    const auto holds =
        indicate<Dim>(where, count(boundary_centres), [&](Index i) { return boundary_centres[i]; });
    return {holds.begin(), holds.end()};
  }

  /// The predicate that selects the same coarse facets as `where`, or null. So a lambda is
  /// recognised each time that it is given.
  [[nodiscard]] const Predicate* find_predicate(const Where& where) const {
    auto found = std::find_if(predicates.begin(), predicates.end(),
                              [&](const Predicate& known) { return known.where == where; });
    if (found == predicates.end() && where.predicate() != nullptr) {
      const std::vector<bool> holds = on_coarse_boundary(where);
      found = std::find_if(predicates.begin(), predicates.end(),
                           [&](const Predicate& known) { return known.holds == holds; });
    }
    return found == predicates.end() ? nullptr : &*found;
  }
};

template <int Dim> JumpFacets::Name facet_name(const Topology<Dim>& topology, Index facet) {
  JumpFacets::Name name{};
  const auto vertices = topology.facet_vertices[facet];
  std::partial_sort_copy(vertices.begin(), vertices.end(), name.begin(), name.end());
  return name;
}

/// Adds to a group the facets whose names are in a sorted list.
template <int Dim>
void add_listed_facets(const Topology<Dim>& topology, const std::vector<JumpFacets::Name>& names,
                       Group& group) {
  if (names.empty()) {
    return;
  }
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    if (std::binary_search(names.begin(), names.end(), facet_name(topology, facet))) {
      group.members.push_back(topology.facet_vertices[facet]);
    }
  }
}

/// Adds the groups to a coarse mesh. That of the thin cells is left empty.
template <int Dim>
AddedGroups<Dim> add_groups(Skeleton<Dim>& skeleton, const SpaceOptions& options) {
  const Mesh<Dim>& mesh = skeleton.mesh;
  const Topology<Dim>& topology = skeleton.topology;
  std::vector<Group>& groups = skeleton.mesh.arrays().groups;
  const auto add = [&](Group group) {
    groups.push_back(std::move(group));
    return count(groups) - 1;
  };
  AddedGroups<Dim> added;
  added.first = count(groups);

  const std::vector<Index> boundary = boundary_facets(topology);
  const Box<Dim> box = bounding_box(mesh);
  for (int side = 0; side < 2 * Dim; ++side) {
    BoxSide found = box_side(mesh, topology, boundary, box, side);
    added.sides.push_back({add(std::move(found.group)), std::move(found.warning)});
  }
  if (!options.seams.empty()) {
    for (const Index facet : boundary) {
      added.boundary_centres.push_back(centre(mesh, topology.facet_vertices[facet]));
    }
  }
  for (const Where& where : options.seams) {
    added.predicates.push_back({where, add(facet_group(mesh, topology, where, where.name())),
                                added.on_coarse_boundary(where)});
  }
  added.jumps = add({"jumps", {}, Dim - 1, {}});
  add_listed_facets(topology, options.jumps.coarse, groups[added.jumps]);

  std::vector<Group> regions;
  for (Index set = 0; set < added.first; ++set) {
    if (groups[set].dimension == 0) {
      Covered covered = covered_by(mesh, topology, groups[set]);
      groups[set] = std::move(covered.vertices);
      added.node_sets.push_back(
          {set, add(std::move(covered.edges)), add(std::move(covered.facets)), no_index});
      regions.push_back(std::move(covered.cells));
    }
  }
  // The groups of cells come last, so that no other moves when they are taken back.
  added.thin = add({"thin", {}, Dim, {}});
  for (Index set = 0; set < count(regions); ++set) {
    added.node_sets[set].cells = add(std::move(regions[set]));
  }
  return added;
}

/// Removes the added groups of cells from the final mesh, where they would count as materials.
template <int Dim> void take_back_cell_groups(Mesh<Dim>& mesh, AddedGroups<Dim>& added) {
  std::vector<Group>& groups = mesh.arrays().groups;
  for (auto& set : added.node_sets) {
    const auto& cells = groups[set.cells].members.items;
    set.final_cells.assign(cells.begin(), cells.end());
  }
  const auto first = groups.begin() + added.thin;
  groups.erase(first, first + 1 + count(added.node_sets));
}

} // namespace polyspline::detail
