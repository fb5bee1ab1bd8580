/// \file
/// Sources and boundary conditions. Where two boundary conditions of one kind overlap, the later
/// wins, with a warning if they are loads. Boundary that none names is free of load.
#pragma once

#include <polyspline/forms/coefficient.hpp>
#include <polyspline/mesh/where.hpp>

#include <any>
#include <initializer_list>
#include <optional>
#include <utility>
#include <vector>

namespace polyspline {
namespace detail {

struct ConditionData {
  enum class Kind : std::uint8_t { source, dirichlet, neumann, pressure, robin };
  Kind kind;
  Where where = "all";
  Function value = 0;
  Function transfer = 0;
  std::vector<bool> fixed = {}; ///< For each component; empty if all are.
  Coefficient source = 0;
  std::any term = {}; ///< A `WeakTerm` over `where`. The rest is then a source of zero.
};

} // namespace detail

/// What `source`, `dirichlet`, `neumann`, `pressure` and `robin` return.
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

/// Fixes the solution on faces, edges or vertices. `fixed` may name the components to fix.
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

} // namespace polyspline
