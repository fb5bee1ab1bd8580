/// \file
/// Makes a space C0 where the data of a problem keep its solution from being smoother.
#pragma once

#include <polyspline/assembly/conditions.hpp>
#include <polyspline/space/space.hpp>

#include <optional>
#include <span>

namespace polyspline::detail {

/// The options of the space that suits a form and its conditions, or nothing if this one does.
/// All parts of a divided space must call it together.
template <int Dim, class Form>
std::optional<SpaceOptions> options_for(const Discretisation<Dim>& space, const Form& /*form*/,
                                        std::span<const Condition> conditions) {
  SpaceOptions options = space.options;
  for (const auto& condition : conditions) {
    const Where& where = condition.data.where;
    if (where.predicate() != nullptr &&
        std::find(options.seams.begin(), options.seams.end(), where) == options.seams.end()) {
      options.seams.push_back(where);
    }
  }
  return options.seams == space.options.seams ? std::nullopt : std::optional(options);
}

/// The space itself, or a new one that suits a form and its conditions.
template <int Dim, class Form>
AnySpace<Dim> with_interfaces(const AnySpace<Dim>& space, const Form& form,
                              std::span<const Condition> conditions) {
  const auto& data = *Access::data(space);
  const auto options = options_for(data, form, conditions);
  return options ? Access::rebuilt(space, *options) : space;
}

} // namespace polyspline::detail
