/// \file
/// Gives a space the C0 interfaces that the data of a problem need: along the borders of its
/// predicates, and wherever the stiffness jumps.
#pragma once

#include <polyspline/assembly/conditions.hpp>
#include <polyspline/assembly/jumps.hpp>
#include <polyspline/space/space.hpp>

#include <algorithm>
#include <functional>
#include <optional>
#include <span>
#include <string>
#include <vector>

namespace polyspline::detail {

/// What a problem makes of a space.
struct Review {
  std::optional<SpaceOptions> options; ///< Of a space that suits it better, if there is one.
  std::vector<std::string> warnings;
};

/// A form on a mesh with its materials.
template <int Dim>
using BindForm = std::function<Integrand<Dim>(const Mesh<Dim>&, const std::vector<Index>&)>;

/// Adds some facets to a sorted list. Returns whether any was new.
template <int Dim>
bool list_facets(const Skeleton<Dim>& skeleton, const std::vector<Index>& facets,
                 std::vector<JumpFacets::Name>& names) {
  const std::size_t before = names.size();
  for (const Index facet : facets) {
    names.push_back(facet_name(skeleton.topology, facet));
  }
  std::sort(names.begin(), names.end());
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return names.size() > before;
}

/// Lists the jumps along the facets of the input, which the smooth map must then respect. Returns
/// whether any was new.
template <int Dim>
bool list_coarse_jumps(const Mesh<Dim>& input, const BindForm<Dim>& bind_form,
                       SpaceOptions& options) {
  Mesh<Dim> mesh = repair(input).mesh;
  const Skeleton<Dim> coarse = make_skeleton(split_large_faces(std::move(mesh)));
  const std::vector<Index> material = materials(coarse.mesh);
  const Jumps jumps = JumpSearch<Dim>(coarse, material, bind_form(coarse.mesh, material), {}).run();
  return list_facets(coarse, jumps.facets, options.jumps.coarse);
}

/// Whether the space is smooth on one of some facets, although that is not a known jump.
template <int Dim>
bool is_too_smooth(const Discretisation<Dim>& space, const std::vector<Index>& facets) {
  std::vector<Index> known = space.selector().entities_of(space.added.jumps);
  std::sort(known.begin(), known.end());
  bool smooth = false;
  for (const Index facet : facets) {
    const Index entity = space.topology.facet_entity(facet);
    if (space.sharing.owns(entity) && !std::binary_search(known.begin(), known.end(), entity)) {
      space.topology.for_each_in_closure(
          entity, [&](Index part) { smooth = smooth || space.dofs.constraints[part].is_mean(); });
    }
  }
  return space.sharing.total(smooth ? 1 : 0) > 0;
}

template <int Dim>
std::vector<std::string> warn_of_crossed_cells(const Discretisation<Dim>& space,
                                               std::vector<Index> cells) {
  std::erase_if(cells, [&](Index cell) { return !space.owns_cell(cell); });
  if (space.sharing.total(count(cells)) == 0) {
    return {};
  }
  Point<Dim> example = Point<Dim>::Zero();
  if (space.sharing.wins(cells.empty() ? 0 : 1)) {
    example = centre(space.mesh, space.mesh.cell(cells.front()));
  }
  space.sharing.sum(entries_of(example));
  return {text("A coefficient jumps inside cells, such as that at ", place(example),
               ", so the error falls only in proportion to their size. Mesh the body so that the "
               "jump lies on faces, or make each side a group of cells.")};
}

/// All parts of a divided space must call it together. `bind_form` may be empty.
template <int Dim>
Review review_space(const Discretisation<Dim>& space, const BindForm<Dim>& bind_form,
                    std::span<const Condition> conditions) {
  SpaceOptions options = space.options;
  for (const auto& [data] : conditions) {
    for (const Where& where : {data.where, data.other.value_or(data.where)}) {
      if (where.predicate() != nullptr && space.added.find_predicate(where) == nullptr &&
          std::find(options.seams.begin(), options.seams.end(), where) == options.seams.end()) {
        options.seams.push_back(where);
      }
    }
  }
  if (options.seams != space.options.seams) {
    options.jumps.fine.clear(); // The map may change, and the fine numbering with it.
    return {std::move(options), {}};
  }
  if (!bind_form) {
    return {};
  }
  const Integrand<Dim> integrand = bind_form(space.mesh, space.material);
  if (space.sharing.total(integrand.uniform ? 0 : 1) == 0) {
    return {};
  }
  Jumps jumps = JumpSearch<Dim>(space, space.material, integrand, space.sharing).run();
  for (const Index cell : jumps.cut_cells) {
    for (const Index facet : space.topology.cell_facets[cell]) {
      jumps.facets.push_back(facet);
    }
  }
  if (is_too_smooth(space, jumps.facets)) {
    if (list_coarse_jumps(*space.input, bind_form, options)) {
      options.jumps.fine.clear();
    } else {
      list_facets(space, jumps.facets, options.jumps.fine);
    }
    return {std::move(options), {}};
  }
  return {std::nullopt, warn_of_crossed_cells(space, std::move(jumps.crossed))};
}

/// A space that suits a problem, and what is odd about the two.
template <class AnyKindOfSpace> struct Suited {
  AnyKindOfSpace space;
  std::vector<std::string> warnings;
};

/// Builds a space again, by `rebuild(options)`, until `review(space)` asks for nothing more: for
/// predicates, for jumps on the coarse mesh and for those on the fine one.
template <class AnyKindOfSpace, class ReviewOf, class Rebuild>
Suited<AnyKindOfSpace> suit(AnyKindOfSpace space, const ReviewOf& review, const Rebuild& rebuild) {
  constexpr int most_rebuilds = 3;
  for (int rebuilds = 0; rebuilds <= most_rebuilds; ++rebuilds) {
    Review found = review(space);
    if (!found.options) {
      return {std::move(space), std::move(found.warnings)};
    }
    space = rebuild(*found.options);
  }
  throw InputError("a coefficient or a predicate gives other values each time that it is called. "
                   "Let it depend on the position alone.");
}

/// Empty for a form with a known field. Its gradient jumps on every C0 face, and an iteration needs
/// the same unknowns in each step.
template <int Dim, class Form> BindForm<Dim> binder(const Form& form) {
  if (form.parameters.has_field()) {
    return {};
  }
  return [&form](const Mesh<Dim>& mesh, const std::vector<Index>& material) {
    return detail::bind(form, mesh, material);
  };
}

/// The space itself, or a new one that suits a form and its conditions. Systems from one space with
/// the same predicates may be added to each other, so they share their jumps as far as they can.
template <int Dim>
Suited<AnySpace<Dim>> with_interfaces(const AnySpace<Dim>& space, const BindForm<Dim>& bind_form,
                                      std::span<const Condition> conditions) {
  const auto review = [&](const AnySpace<Dim>& next) {
    return review_space(*Access::data(next), bind_form, conditions);
  };
  const auto& given = Access::data(space);
  const auto [peer, is_binding] = Access::numberings(space).peer(
      given, review_space<Dim>(*given, {}, conditions).options.value_or(given->options).seams);
  const AnySpace<Dim> start = peer ? Access::sibling(space, peer) : space;
  if (!is_binding) {
    return suit(start, review,
                [&](const SpaceOptions& options) { return Access::rebuilt(space, options); });
  }
  Review found = review(start);
  if (found.options) {
    found.warnings.emplace_back(
        "A coefficient jumps where the space is smooth, which costs accuracy. The space stays so, "
        "to share its unknowns with an earlier system. Assemble this system first, or give it a "
        "Space of its own.");
  }
  return {start, std::move(found.warnings)};
}

} // namespace polyspline::detail
