/// \file
/// What must hold of a mesh of the unit box after repair and refinement.
#pragma once

#include <polyspline/mesh/cones.hpp>
#include <polyspline/mesh/jacobian.hpp>
#include <polyspline/mesh/measure.hpp>

#include <doctest/doctest.h>

namespace polyspline::testing {

/// Whether every cell has a positive Jacobian or a quadrature with positive weights.
template <int Dim> bool has_positive_weights(const Mesh<Dim>& mesh) {
  Quadrature<Dim> rule;
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (mesh.shape(cell) == Shape::tensor
            ? !detail::is_positive(mesh, cell)
            : !detail::cone_quadrature(mesh, cell, detail::star_centre(mesh, cell), rule) ||
                  *std::min_element(rule.weights.begin(), rule.weights.end()) <= 0) {
      return false;
    }
  }
  return true;
}

/// Adds groups of each kind: the cells with centres below x = 0.5, the facets of the floor, and
/// the edges along the x axis.
template <int Dim> Mesh<Dim> with_groups(Mesh<Dim> mesh) {
  const auto topology = detail::make_topology(mesh);
  const auto is_left = [&](Index c) { return detail::centre(mesh, mesh.cell(c))[0] < 0.5; };
  std::vector<Group> groups{{"left", 1, Dim, {}}, {"floor", 2, Dim - 1, {}}, {"axis", 3, 1, {}}};
  for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
    if (is_left(cell)) {
      groups[0].members.push_back({cell});
    }
  }
  for (Index node = topology.first[1]; node < topology.first[Dim]; ++node) {
    const auto vertices = topology.vertices_of(node);
    const Point<Dim> middle = detail::centre(mesh, vertices);
    if (topology.dimension_of(node) == Dim - 1 && middle[Dim - 1] == 0) {
      groups[1].members.push_back(vertices);
    }
    if (vertices.size() == 2 && middle.template tail<Dim - 1>().isZero(0)) {
      groups[2].members.push_back(vertices);
    }
  }
  mesh.arrays().groups = groups;
  return mesh;
}

/// The length, area or volume of a group. Each member must be an entity of the mesh.
template <int Dim> double group_measure(const Mesh<Dim>& mesh, const Group& group) {
  const auto topology = detail::make_topology(mesh);
  double sum = 0;
  for (Index i = 0; i < group.members.size(); ++i) {
    const auto member = group.members[i];
    if (group.dimension == Dim) {
      sum += detail::cell_measure(mesh, member[0]);
    } else if (topology.find(member) == detail::no_index) {
      FAIL("a member of ", group.name, " is not in the mesh");
    } else {
      sum += member.size() == 2 ? (mesh.vertex(member[0]) - mesh.vertex(member[1])).norm()
                                : detail::loop_measure(mesh, member);
    }
  }
  return sum;
}

/// A facet without a partner would add to the boundary, so its measure shows conformity.
template <int Dim> void check_fills_unit_box(const Mesh<Dim>& mesh) {
  CHECK(measure(mesh) == doctest::Approx(1).epsilon(1e-11));
  CHECK(boundary_measure(mesh) == doctest::Approx(2 * Dim).epsilon(1e-11));
  CHECK(has_positive_weights(mesh));
}

template <int Dim> void check_same_groups(const Mesh<Dim>& before, const Mesh<Dim>& after) {
  REQUIRE(after.groups().size() == before.groups().size());
  for (std::size_t i = 0; i < before.groups().size(); ++i) {
    CAPTURE(before.groups()[i].name);
    CHECK(group_measure(after, after.groups()[i]) ==
          doctest::Approx(group_measure(before, before.groups()[i])).epsilon(1e-11));
  }
}

} // namespace polyspline::testing
