/// \file
/// What a WHERE means on a mesh.
#pragma once

#include "expression.hpp"
#include "notation.hpp"
#include "settings.hpp"

#include <polyspline/mesh/names.hpp>

namespace cli {

/// Whether a WHERE is a condition on the position. A group's name may hold any character, so the
/// groups are asked first.
template <int Dim> bool is_condition(const std::string& words, const ps::Mesh<Dim>& mesh) {
  return !ps::has_group(mesh, words) && compares(words);
}

template <int Dim> ps::Where parse_where(const std::string& words, const ps::Mesh<Dim>& mesh) {
  if (ps::has_group(mesh, words)) {
    return words;
  }
  if (is_condition(words, mesh)) {
    return {parse_function(words), words};
  }
  if (lower_case(words).starts_with("face:")) { // Those of conditions have become groups.
    throw ps::InputError(
        text("\"", words,
             "\" selects no cells or facets. A face takes conditions, "
             "not materials, and must not be buried or much smaller than a cell."));
  }
  constexpr std::array built_in{"all", "xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};
  const auto known = std::span(built_in).first(1 + 2 * Dim);
  const std::string name = lower_case(words);
  if (std::count(known.begin(), known.end(), name) == 0) {
    throw ps::InputError(text("there is no group \"", words, "\". ",
                              ps::describe_groups(mesh, words), " You can also use all, xmin to ",
                              known.back(), ", face:N, or a condition such as \"x < 0.1\"."));
  }
  return name;
}

} // namespace cli
