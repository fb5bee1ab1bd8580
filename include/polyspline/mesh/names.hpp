/// \file
/// Checks of names that a person has typed, for programs that refuse a mistake before long work.
#pragma once

#include <polyspline/core/spelling.hpp>
#include <polyspline/mesh/where.hpp>

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace polyspline {

/// Whether a group has this name or number, and this `dimension` if one is given.
template <int Dim>
bool has_group(const Mesh<Dim>& mesh, const std::string& name, std::optional<int> dimension = {}) {
  return !detail::find_groups(mesh.groups(), name, dimension.value_or(0), dimension.value_or(Dim))
              .empty();
}

/// A sentence that lists the groups of a mesh, and suggests the one that is nearest to `wanted`.
template <int Dim> std::string describe_groups(const Mesh<Dim>& mesh, const std::string& wanted) {
  return detail::list_groups(mesh.groups(), Dim, wanted);
}

/// ` Did you mean "x"?` for the nearest of the `known` names, or nothing if none is near.
inline std::string did_you_mean(std::string_view name, const std::vector<std::string>& known) {
  return detail::suggestion(name, known);
}

} // namespace polyspline
