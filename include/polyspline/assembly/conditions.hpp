/// \file
/// Sources, loads and supports. Where two Dirichlet, Neumann, pressure or Robin conditions of one
/// kind overlap, the later wins, with a warning if they are loads. Forces and moments add to all
/// else. Boundary that none names is free of load.
#pragma once

#include <polyspline/forms/coefficient.hpp>
#include <polyspline/mesh/where.hpp>

#include <any>
#include <array>
#include <initializer_list>
#include <optional>
#include <utility>
#include <vector>

namespace polyspline {

/// A multiple of one component of the solution, at a point on a vertex, an edge or a face of a
/// cell.
struct PointTerm {
  std::array<double, 3> point; ///< In 2D the last coordinate is ignored.
  int component = 0;           ///< From 0.
  double weight = 1;           ///< The coefficient, or the load.
  std::array<double, 3> inward =
      {}; ///< Where bodies touch, a direction into the one that is meant.
};

namespace detail {

struct ConditionData {
  enum class Kind : std::uint8_t {
    source,
    dirichlet,
    neumann,
    pressure,
    robin,
    force,
    moment,
    point_loads,
    slide,
    periodic,
    tie,
    equation
  };
  Kind kind;
  Where where = "all";
  Function value = 0;
  Function transfer = 0;
  std::vector<bool> fixed = {}; ///< For each component; empty if all are.
  Coefficient source = 0;
  std::any term = {}; ///< A `WeakTerm` over `where`. The rest is then a source of zero.
  std::optional<Where> other = {}; ///< The second side of a periodic condition or of a tie.
  double gap = 0;                  ///< That a tie bridges.
  std::vector<PointTerm> terms = {};
};

} // namespace detail

/// What `source`, `dirichlet`, `neumann` and the other functions of this header return.
struct Condition {
  /// \cond INTERNAL
  detail::ConditionData data;
  /// \endcond
};

/// A component of a Dirichlet value that is not fixed, as in `{0, unconstrained}`.
inline constexpr std::nullopt_t unconstrained = std::nullopt;

/// The right-hand side f of the equation: a heat source, or a force per volume. Several add up.
inline Condition source(Coefficient f) {
  return {{.kind = detail::ConditionData::Kind::source, .source = std::move(f)}};
}

/// The weight: the density times an acceleration, which may vary as a centrifugal one does.
inline Condition gravity(const Coefficient& density, const Function& acceleration) {
  std::vector<Coefficient::Part> parts = density.parts();
  for (auto& [name, part] : parts) {
    part = detail::times(detail::with_components(part, 1, "the density"), acceleration);
  }
  return source(per_group(std::move(parts)));
}

/// Fixes the solution on cells, faces, edges or vertices. `fixed` may name the components to fix.
inline Condition dirichlet(Where where, Function value, std::vector<bool> fixed = {}) {
  return {{.kind = detail::ConditionData::Kind::dirichlet,
           .where = std::move(where),
           .value = std::move(value),
           .fixed = std::move(fixed)}};
}

/// Fixes components to constants, and leaves those that are `unconstrained`.
inline Condition dirichlet(Where where, std::initializer_list<std::optional<double>> components) {
  std::vector<double> values;
  std::vector<bool> fixed;
  for (const auto& component : components) {
    values.push_back(component.value_or(0));
    fixed.push_back(component.has_value());
  }
  return dirichlet(std::move(where), std::move(values), std::move(fixed));
}

/// Prescribes k du/dn, or the traction vector.
inline Condition neumann(Where where, Function value) {
  return {{.kind = detail::ConditionData::Kind::neumann,
           .where = std::move(where),
           .value = std::move(value)}};
}

/// Prescribes the traction -p n.
inline Condition pressure(Where where, Function p) {
  return {{.kind = detail::ConditionData::Kind::pressure,
           .where = std::move(where),
           .value = std::move(p)}};
}

/// Prescribes k du/dn = transfer (ambient - u): convection, or for a vector an elastic foundation.
inline Condition robin(Where where, Function transfer, Function ambient) {
  return {{.kind = detail::ConditionData::Kind::robin,
           .where = std::move(where),
           .value = std::move(ambient),
           .transfer = std::move(transfer)}};
}

/// A total force or heat flow, spread evenly over faces, or else over edges or vertices. In a body
/// of revolution it is that on the whole ring.
inline Condition force(Where where, Function total) {
  return {{.kind = detail::ConditionData::Kind::force,
           .where = std::move(where),
           .value = std::move(total)}};
}

/// A total moment about the centroid of faces, edges or vertices: a vector, or in 2D a number. Its
/// traction grows with the distance from the axis, as in the torsion and the bending of a beam.
inline Condition moment(Where where, Function total) {
  return {{.kind = detail::ConditionData::Kind::moment,
           .where = std::move(where),
           .value = std::move(total)}};
}

/// Forces or heat flows at points that need not be vertices. `factor` multiplies them all.
inline Condition point_loads(std::vector<PointTerm> loads, Function factor = 1) {
  return {{.kind = detail::ConditionData::Kind::point_loads,
           .where = "point loads",
           .value = std::move(factor),
           .terms = std::move(loads)}};
}

/// No displacement along the normal of some faces, and no traction along them: a plane of symmetry,
/// or a bore without friction.
inline Condition slide(Where where) {
  return {{.kind = detail::ConditionData::Kind::slide, .where = std::move(where)}};
}

/// The solution is the same on two sets of faces, one a translate of the other. Their meshes need
/// not match. Its reaction, on `first`, is that of the support "first ~ second".
inline Condition periodic(Where first, Where second) {
  return {{.kind = detail::ConditionData::Kind::periodic,
           .where = std::move(first),
           .other = std::move(second)}};
}

/// Bonds all bodies that touch, though their meshes do not match. Its reaction, on the bodies with
/// the earlier cells, is that of the support "tie".
inline Condition tie() {
  return {{.kind = detail::ConditionData::Kind::tie}};
}

/// Bonds two sets of faces where they touch, or are within `gap` of each other. Its reaction is
/// named as that of `periodic`.
inline Condition tie(Where first, Where second, double gap = 0) {
  return {{.kind = detail::ConditionData::Kind::tie,
           .where = std::move(first),
           .other = std::move(second),
           .gap = gap}};
}

/// The sum of the terms is `value`. All equations together are the support "equations".
inline Condition equation(std::vector<PointTerm> terms, double value = 0) {
  return {{.kind = detail::ConditionData::Kind::equation,
           .where = "equations",
           .value = value,
           .terms = std::move(terms)}};
}

} // namespace polyspline
