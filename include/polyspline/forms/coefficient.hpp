/// \file
/// Data over the cells: a constant, a function of position, or one of those for each group.
#pragma once

#include <polyspline/core/function.hpp>
#include <polyspline/mesh/where.hpp>

#include <algorithm>
#include <any>
#include <array>
#include <optional>
#include <string>
#include <utility>
#include <vector>

namespace polyspline {

/// Anything that makes a `Function`, or the result of `per_group`. A form reads a `Field` on the
/// same cells without a search.
class Coefficient {
public:
  /// The name or number of a group of cells, or "all", with the function there.
  using Part = std::pair<std::string, Function>;

  /// The same function on all cells.
  template <std::convertible_to<Function> F> Coefficient(F function) {
    if constexpr (requires { function.as_coefficient(); }) {
      *this = function.as_coefficient();
    } else {
      parts_.emplace_back("all", Function(std::move(function)));
    }
  }
  /// The same vector on all cells.
  Coefficient(std::initializer_list<double> value) : Coefficient(Function(value)) {}

  /// \cond INTERNAL
  /// A field, as a function that searches for each point and as a `ReaderMaker` that need not.
  Coefficient(Function by_search, std::any field)
      : parts_{{"all", std::move(by_search)}}, field_(std::move(field)) {}
  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
  [[nodiscard]] const std::any& field() const { return field_; }
  [[nodiscard]] bool is_field() const { return field_.has_value(); }
  /// \endcond

  friend Coefficient per_group(std::vector<Part> parts);

private:
  Coefficient() = default;
  std::vector<Part> parts_;
  std::any field_;
};

/// A function for each group of cells, as in `per_group({{"foam", 1}, {"brick", 4}})`. The later
/// wins where two overlap, so a first part named "all" is a default.
inline Coefficient per_group(std::vector<Coefficient::Part> parts) {
  Coefficient result;
  result.parts_ = std::move(parts);
  return result;
}

namespace detail {

/// For `by_material`, where the functions may have any numbers of components.
inline constexpr int any_components = 0;

/// Whether a coefficient is the plain 0 everywhere.
inline bool is_plain_zero_everywhere(const Coefficient& coefficient) {
  const auto& parts = coefficient.parts();
  return std::all_of(parts.begin(), parts.end(),
                     [](const auto& part) { return is_plain_zero(part.second); });
}

inline bool are_constant(const std::vector<Function>& functions) {
  return std::all_of(functions.begin(), functions.end(),
                     [](const Function& f) { return f.is_constant(); });
}

/// The values of a function at the columns of `points`.
inline std::vector<double> values_at(const Function& function, Function::Points points) {
  std::vector<Point<3>> in_space;
  std::vector<Point<2>> in_plane;
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    if (points.rows() == 3) {
      in_space.emplace_back(points.data() + 3 * i);
    } else {
      in_plane.emplace_back(points.data() + 2 * i);
    }
  }
  std::vector<double> values(points.cols() * function.components());
  function.evaluate<3>(in_space, values.data());
  function.evaluate<2>(in_plane, values.data());
  return values;
}

/// The values of a function that is constant.
inline std::vector<double> constant_values(const Function& constant) {
  const std::array<double, 2> origin{};
  return values_at(constant, Function::Points(origin.data(), 2, 1));
}

/// A scalar function times any other. It is constant if both are, or if the other is zero.
inline Function times(const Function& factor, const Function& function) {
  const int components = function.components();
  if (function.is_constant()) {
    std::vector<double> values = constant_values(function);
    if (values == std::vector<double>(components)) {
      return function;
    }
    if (factor.is_constant()) {
      for (double& value : values) {
        value *= constant_values(factor)[0];
      }
      return values;
    }
  }
  return Function::batched(components, [=](Function::Points points, Function::Values result) {
    const std::vector<double> factors = values_at(factor, points);
    const std::vector<double> values = values_at(function, points);
    for (Index i = 0; i < count(values); ++i) {
      result.data()[i] = factors[i / components] * values[i];
    }
  });
}

/// The function of each material of a mesh.
template <int Dim>
std::vector<Function> by_material(const Coefficient& coefficient, const Mesh<Dim>& mesh,
                                  const std::vector<Index>& material, int components,
                                  const std::string& what) {
  std::vector<Function> functions(*std::max_element(material.begin(), material.end()) + 1);
  std::vector<Index> part_of(functions.size(), no_index);
  for (Index part = 0; part < count(coefficient.parts()); ++part) {
    const std::string& name = coefficient.parts()[part].first;
    const auto groups = find_groups(mesh.groups(), name, Dim, Dim);
    if (name == "all" && (part == 0 || groups.empty())) { // A default, even if a group is so named.
      std::fill(part_of.begin(), part_of.end(), part);
    } else if (groups.empty()) {
      auto known = mesh.groups();
      std::erase_if(known, [](const Group& group) { return group.dimension != Dim; });
      throw InputError(text(what, " is given for \"", name, "\", which is no group of cells. ",
                            list_groups(known, Dim, name)));
    }
    for (const Group* group : groups) {
      for (const Index cell : group->members.items) {
        part_of[material[cell]] = part;
      }
    }
  }
  for (Index m = 0; m < count(functions); ++m) {
    if (part_of[m] != no_index) {
      const Function& given = coefficient.parts()[part_of[m]].second;
      functions[m] =
          components == any_components ? given : with_components(given, components, what);
    } else if (const auto cell = std::find(material.begin(), material.end(), m);
               cell != material.end()) {
      const auto index = static_cast<Index>(cell - material.begin());
      std::string member;
      for (const Group& group : mesh.groups()) {
        const auto& cells = group.members.items;
        if (group.dimension == Dim && std::find(cells.begin(), cells.end(), index) != cells.end()) {
          member = text(" in the group \"", group.name, "\"");
        }
      }
      throw InputError(text(
          "the cell at ", place(centre(mesh, mesh.cell(index))), member, " has no material: ", what,
          " is not given there. Give it for that group, or a default for \"all\"."));
    }
  }
  return functions;
}

} // namespace detail
} // namespace polyspline
