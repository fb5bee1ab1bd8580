/// \file
/// Turns what a space selected on its first mesh into plain groups, which local refinement keeps.
/// A predicate such as x < 0.001 would else select more and more as the cells beside it shrink.
#pragma once

#include <polyspline/assembly/conditions.hpp>
#include <polyspline/space/discretisation.hpp>

#include <map>
#include <string>
#include <vector>

namespace polyspline::detail {

/// Throws `InputError` if a condition holds the cells that a node set covers.
template <int Dim>
void refuse_held_cells(const Discretisation<Dim>& space, const ConditionData& condition) {
  if (condition.kind == ConditionData::Kind::dirichlet &&
      !space.selector().select(condition.where, 0).cells.empty() &&
      find_groups(space.mesh.groups(), condition.where.name(), Dim, Dim).empty()) {
    throw InputError(text("the support \"", condition.where.name(),
                          "\" is a node set that holds whole cells, which local refinement cannot "
                          "keep. Name a group of those cells, or refine the whole mesh."));
  }
}

/// Adds the edges and faces that the node sets cover, as groups of the same names.
template <int Dim>
void spell_out_node_sets(const Discretisation<Dim>& space, std::vector<Group>& groups) {
  for (const auto& set : space.added.node_sets) {
    std::vector<std::string> names{groups[set.vertices].name};
    // A number selects members of one dimension only, so it becomes a second name.
    if (const auto number = std::exchange(groups[set.vertices].number, std::nullopt);
        number && std::to_string(*number) != names[0] &&
        find_groups(groups, std::to_string(*number), 0, Dim - 1).empty()) {
      names.push_back(std::to_string(*number));
    }
    groups[set.vertices].members.clear();
    for (const std::string& name : names) {
      for (const Index part : {set.vertices, set.edges, set.facets}) {
        const Group& covered = space.mesh.groups()[part];
        if (covered.size() > 0) {
          groups.push_back({name, std::nullopt, covered.dimension, covered.members});
        }
      }
    }
  }
}

/// The space's mesh with the user's groups, and with one for each predicate of the conditions,
/// which then name that instead.
template <int Dim>
Mesh<Dim> with_fixed_places(const Discretisation<Dim>& space, std::vector<Condition>& conditions) {
  Mesh<Dim> mesh = space.mesh;
  std::vector<Group>& groups = mesh.arrays().groups;
  groups.resize(space.added.first);
  spell_out_node_sets(space, groups);
  std::map<Index, std::string> names;
  const auto fix = [&](Where& where) {
    const auto* known = where.predicate() != nullptr ? space.added.find_predicate(where) : nullptr;
    if (known == nullptr) {
      return;
    }
    const auto [entry, is_new] = names.try_emplace(known->facets, where.name());
    std::string& name = entry->second;
    if (is_new) {
      for (int copy = 2; !find_groups(groups, name, 0, Dim).empty(); ++copy) {
        name = text(where.name(), " (", copy, ")");
      }
      groups.push_back({name, std::nullopt, Dim - 1, space.mesh.groups()[known->facets].members});
    }
    where = name;
  };
  for (auto& [condition] : conditions) {
    refuse_held_cells(space, condition);
    fix(condition.where);
    if (condition.other) {
      fix(*condition.other);
    }
  }
  return mesh;
}

} // namespace polyspline::detail
