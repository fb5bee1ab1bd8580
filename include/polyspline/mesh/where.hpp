/// \file
/// Names for parts of a mesh.
#pragma once

#include <polyspline/core/function.hpp>
#include <polyspline/core/spelling.hpp>
#include <polyspline/mesh/measure.hpp>
#include <polyspline/mesh/mesh.hpp>
#include <polyspline/mesh/topology.hpp>

#include <memory>
#include <string>
#include <utility>
#include <vector>

namespace polyspline {

/// A part of a mesh: `"all"`; a group's name or number; a side of the bounding box, `"xmin"` to
/// `"zmax"`; or a predicate on the centres of the boundary faces, before they are refined.
class Where {
public:
  /// By name.
  Where(std::string name) : name_(std::move(name)) {}
  /// By name.
  Where(const char* name) : name_(name) {}
  /// By the number of a group.
  Where(int number) : name_(std::to_string(number)) {}
  /// Where a callable returns true.
  template <detail::PointFunction F>
  Where(F predicate) : Where(Function(std::move(predicate)), "the predicate") {}
  /// Where `indicator` is not zero. Messages call it `description`.
  Where(Function indicator, std::string description)
      : name_(std::move(description)),
        indicator_(std::make_shared<const Function>(std::move(indicator))) {}

  /// The name, or the description of a predicate.
  [[nodiscard]] const std::string& name() const { return name_; }
  /// \cond INTERNAL
  [[nodiscard]] const Function* predicate() const { return indicator_.get(); }
  /// \endcond
  /// Predicates are equal only to their copies.
  bool operator==(const Where&) const = default;

private:
  std::string name_;
  std::shared_ptr<const Function> indicator_;
};

namespace detail {

inline const std::vector<std::string> side_names{"xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};

/// Whether a predicate holds at the centre of each of `size` entities.
template <int Dim, class Centre>
std::vector<double> indicate(const Where& where, Index size, const Centre& centre_of) {
  std::vector<Point<Dim>> centres(size);
  for (Index i = 0; i < size; ++i) {
    centres[i] = centre_of(i);
  }
  std::vector<double> holds(size);
  with_components(*where.predicate(), 1, where.name())
      .template evaluate<Dim>(centres, holds.data(), where.name());
  return holds;
}

template <int Dim> std::vector<Index> boundary_facets(const Topology<Dim>& topology) {
  std::vector<Index> facets;
  for (Index facet = 0; facet < topology.facet_count(); ++facet) {
    if (topology.is_boundary(facet)) {
      facets.push_back(facet);
    }
  }
  return facets;
}

/// The group of the boundary facets at whose centre a predicate holds.
template <int Dim>
Group facet_group(const Mesh<Dim>& mesh, const Topology<Dim>& topology, const Where& where,
                  std::string name) {
  const std::vector<Index> facets = boundary_facets(topology);
  const auto holds = indicate<Dim>(where, count(facets), [&](Index i) {
    return centre(mesh, topology.facet_vertices[facets[i]]);
  });
  Group group{std::move(name), {}, Dim - 1, {}};
  for (Index i = 0; i < count(facets); ++i) {
    if (holds[i] != 0) {
      group.members.push_back(topology.facet_vertices[facets[i]]);
    }
  }
  return group;
}

/// The groups with this name, else with this number, and a dimension from `lowest` to `highest`,
/// the highest first. One name may hold entities of several dimensions. Groups of several
/// dimensions may also share a number by chance; then only those of the highest are meant.
inline std::vector<const Group*> find_groups(std::span<const Group> groups, const std::string& name,
                                             int lowest, int highest) {
  std::vector<const Group*> found;
  for (const bool by_number : {false, true}) {
    for (int dimension = highest; dimension >= lowest; --dimension) {
      const bool is_first = found.empty();
      for (const Group& group : groups) {
        const bool is_number = group.number && std::to_string(*group.number) == name;
        const bool matches = by_number ? is_number : group.name == name;
        if (matches && group.dimension == dimension && (is_first || !is_number)) {
          found.push_back(&group);
        }
      }
    }
  }
  return found;
}

/// A sentence that lists the groups, for a message about `name`.
inline std::string list_groups(std::span<const Group> groups, int mesh_dimension,
                               const std::string& name) {
  constexpr std::size_t most = 40;
  std::vector<std::string> names{"all"};
  std::string list;
  for (const Group& group : groups) {
    if (names.size() <= most) {
      const char* kind = std::array{"vertices", "edges", "faces", "cells"}.at(
          group.dimension == mesh_dimension ? 3 : group.dimension);
      list += text(list.empty() ? "" : ", ", group.name, " (", kind, ")");
    }
    names.push_back(group.name);
  }
  names.insert(names.end(), side_names.begin(), side_names.begin() + 2 * mesh_dimension);
  std::erase(names, name);
  return (groups.empty() ? "The mesh has no groups." : "The mesh has the groups: " + list) +
         (groups.size() > most ? " and more."
          : groups.empty()     ? ""
                               : ".") +
         suggestion(name, names);
}

} // namespace detail

/// Adds a group of the cells at whose centre `predicate` holds, for use as a material.
template <int Dim> void add_cell_group(Mesh<Dim>& mesh, std::string name, const Where& predicate) {
  if (predicate.predicate() == nullptr) {
    throw InputError("add_cell_group needs a predicate, not the name \"" + predicate.name() +
                     "\".");
  }
  const auto holds = detail::indicate<Dim>(predicate, mesh.cell_count(), [&](Index cell) {
    return detail::centre(mesh, mesh.cell(cell));
  });
  Group group{std::move(name), {}, Dim, {}};
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (holds[cell] != 0) {
      group.members.push_back({cell});
    }
  }
  if (group.members.empty()) {
    throw InputError(detail::text("\"", group.name, "\" holds at the centre of no cell. Widen it. ",
                                  detail::list_groups(mesh.groups(), Dim, group.name)));
  }
  mesh.arrays().groups.push_back(std::move(group));
}

} // namespace polyspline
