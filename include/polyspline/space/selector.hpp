/// \file
/// From a `Where` to the entities of a space.
#pragma once

#include <polyspline/space/added_groups.hpp>
#include <polyspline/space/labels.hpp>
#include <polyspline/space/sharing.hpp>

#include <algorithm>
#include <iterator>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

struct Selection {
  /// Vertices, edges and faces, in increasing order. Those that other parts own are among them.
  std::vector<Index> entities;
  std::vector<Index> cells;          ///< Of a group of cells, or covered by a set of vertices.
  std::vector<std::string> warnings; ///< If the words may not mean what was meant.
};

/// A view of a space. All parts of a divided one must select together.
template <int Dim> struct Selector {
  const Skeleton<Dim>& skeleton;
  const AddedGroups<Dim>& added;
  const Sharing& sharing;

  /// The entities of dimension `lowest` or more. Throws `InputError` if no part has any.
  [[nodiscard]] Selection select(const Where& where, int lowest) const {
    Selection result = where.predicate() != nullptr ? by_predicate(where) : by_name(where, lowest);
    sort_out(result.entities);
    if (total(result.entities) == 0) {
      throw InputError(text("\"", where.name(),
                            "\" selects no boundary face. Widen it, or name a group. ",
                            list_groups(own_groups(), Dim, where.name())));
    }
    return result;
  }

  /// The number of some entities over all parts.
  [[nodiscard]] double total(std::span<const Index> entities) const {
    return sharing.total(static_cast<double>(std::count_if(
        entities.begin(), entities.end(), [&](Index entity) { return sharing.owns(entity); })));
  }

  /// Whether two places are the same by their definition.
  [[nodiscard]] bool is_same(const Where& a, const Where& b) const {
    if (a.predicate() != nullptr && b.predicate() != nullptr) {
      const auto* first = added.find_predicate(a);
      const auto* second = added.find_predicate(b);
      return first != nullptr && second != nullptr && first->holds == second->holds;
    }
    if (a.predicate() != nullptr || b.predicate() != nullptr) {
      return false;
    }
    const auto groups = find_groups(own_groups(), a.name(), 0, Dim - 1);
    return a == b || (!groups.empty() && groups == find_groups(own_groups(), b.name(), 0, Dim - 1));
  }

  [[nodiscard]] std::span<const Group> own_groups() const {
    return std::span(skeleton.mesh.groups()).first(added.first);
  }

  [[nodiscard]] std::vector<Index> entities_of(Index group) const {
    return group_entities(skeleton.topology, skeleton.mesh.groups()[group]);
  }

  static void sort_out(std::vector<Index>& entities) {
    std::sort(entities.begin(), entities.end());
    entities.erase(std::unique(entities.begin(), entities.end()), entities.end());
  }

  [[nodiscard]] Selection by_predicate(const Where& where) const {
    if (const auto* known = added.find_predicate(where)) {
      return {entities_of(known->facets), {}, {}};
    }
    const Group group = facet_group(skeleton.mesh, skeleton.topology, where, where.name());
    return {group_entities(skeleton.topology, group), {}, {}};
  }

  /// The whole boundary or a side of the box, if the name is one of theirs.
  [[nodiscard]] std::optional<Selection> built_in(const std::string& name) const {
    Selection result;
    if (name == "all") {
      for (const Index facet : boundary_facets(skeleton.topology)) {
        result.entities.push_back(skeleton.topology.facet_entity(facet));
      }
      return result;
    }
    for (int side = 0; side < 2 * Dim; ++side) {
      if (name == side_names[side]) {
        result.entities = entities_of(added.sides[side].facets);
        if (!added.sides[side].warning.empty()) {
          result.warnings.push_back(added.sides[side].warning);
        }
        return result;
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] Selection of_groups(const std::vector<const Group*>& groups, int lowest) const {
    Selection result;
    const auto take = [&](Index group) {
      if (skeleton.mesh.groups()[group].dimension >= lowest) {
        const std::vector<Index> entities = entities_of(group);
        result.entities.insert(result.entities.end(), entities.begin(), entities.end());
      }
    };
    for (const Group* group : groups) {
      const auto position = static_cast<Index>(group - own_groups().data());
      take(position);
      for (const auto& set : added.node_sets) {
        if (set.vertices != position) {
          continue;
        }
        take(set.edges);
        take(set.facets);
        if (lowest < Dim - 1) { // Loads and fluxes belong to the boundary of a region.
          result.cells.insert(result.cells.end(), set.final_cells.begin(), set.final_cells.end());
        }
      }
    }
    add_facets_of_cells(result);
    return result;
  }

  [[nodiscard]] Selection of_cells(const std::vector<const Group*>& groups) const {
    Selection result;
    for (const Group* group : groups) {
      const auto& cells = group->members.items;
      result.cells.insert(result.cells.end(), cells.begin(), cells.end());
    }
    add_facets_of_cells(result);
    return result;
  }

  void add_facets_of_cells(Selection& selection) const {
    for (const Index cell : selection.cells) {
      for (const Index facet : skeleton.topology.cell_facets[cell]) {
        selection.entities.push_back(skeleton.topology.facet_entity(facet));
      }
    }
  }

  [[nodiscard]] Selection by_name(const Where& where, int lowest) const {
    const std::string& name = where.name();
    const auto groups = find_groups(own_groups(), name, 0, Dim - 1);
    std::optional<Selection> standard = built_in(name);
    if (const auto regions = find_groups(own_groups(), name, Dim, Dim);
        groups.empty() && !standard && lowest == 0 && !regions.empty()) {
      return of_cells(regions);
    }
    if (groups.empty()) {
      if (!standard) {
        throw InputError(text("there is no boundary group \"", name, "\". ",
                              list_groups(own_groups(), Dim, name),
                              " You can also use all, xmin to ", side_names[2 * Dim - 1],
                              ", or a condition on the position."));
      }
      return *standard;
    }
    Selection result = of_groups(groups, lowest);
    if (standard) {
      sort_out(result.entities);
      sort_out(standard->entities);
      std::vector<Index> different;
      std::set_symmetric_difference(result.entities.begin(), result.entities.end(),
                                    standard->entities.begin(), standard->entities.end(),
                                    std::back_inserter(different));
      if (total(different) > 0) {
        result.warnings.push_back(text(
            "\"", name, "\" was taken as the mesh's own group of that name, which is not ",
            name == "all" ? "the whole boundary" : "that side of the bounding box",
            ". If you meant the latter, rename the group, or use a condition on the position."));
      }
    }
    return result;
  }
};

} // namespace polyspline::detail
