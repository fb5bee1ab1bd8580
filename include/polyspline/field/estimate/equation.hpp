/// \file
/// All that an error estimate knows of the equation: the fluxes, the loads and the supports. The
/// residual of a test function v is the work of the loads on v, less that of the fluxes.
#pragma once

#include <polyspline/assembly/facet_loads.hpp>
#include <polyspline/field/field_data.hpp>
#include <polyspline/solve/mixed.hpp>

#include <array>
#include <optional>
#include <span>
#include <vector>

namespace polyspline::detail {

/// A number at each Gauss point of a subcell, for each row `component * (Dim + 1) + order` of C.
template <int Dim> using PointRows = std::array<Samples<Dim>, std::size_t{Dim} * (Dim + 1)>;

/// What makes a field a mode. Its only load is then the eigenvalue times the mass times itself.
template <int Dim> struct Inertia {
  const FormTable<Dim>* mass = nullptr;
  double eigenvalue = 0;
};

template <int Dim> class Equation {
public:
  /// Throws `InputError` unless the residual can be had on functions outside the space.
  Equation(const FieldData<Dim>& field, std::span<const Condition> conditions, Inertia<Dim> inertia)
      : problem_(field.problem()), inertia_(inertia) {
    const Problem<Dim>& problem = problem_;
    if (!field.solution().pressures.empty()) {
      softened_.emplace(*problem.space, softened(problem.form.integrand()));
    }
    if (!problem.form.is_symmetric()) {
      throw InputError("the form is not symmetric, so it has no energy in which to estimate the "
                       "error. Compare the solutions on two meshes with `errors`.");
    }
    for (const auto& [data] : conditions) {
      if (data.term.has_value()) {
        throw InputError("the error cannot be estimated with a `linear_form`, a `boundary_form` or "
                         "a `residual` among the conditions. Give the load as a `source`, or as a "
                         "Neumann or Robin condition.");
      }
      if (data.kind == ConditionKind::source) {
        sources_.push_back(by_material(data.source, problem.space->mesh, problem.space->material,
                                       problem.components(), "the source"));
      }
    }
    const int size = problem.form.integrand().size();
    for (int k = 0; k < size; ++k) {
      for (int l = 0; l < size; ++l) {
        if (problem.form.has(k / orders, k % orders, l / orders, l % orders)) {
          terms_.push_back({k, l});
        }
      }
    }
  }

  [[nodiscard]] bool is_mixed() const { return softened_.has_value(); }
  /// The form whose energy measures the error. The bubbles have no pressure, and would lock.
  [[nodiscard]] const FormTable<Dim>& metric() const {
    return softened_ ? *softened_ : problem_.form;
  }

  /// The fluxes C u of the jets `u`.
  void find_fluxes(const CellPoints<Dim>& at, const PointRows<Dim>& u, PointRows<Dim>& fluxes,
                   std::vector<double>& scratch) const {
    const FormValues c = problem_.form.at(at, scratch);
    for (int k = 0; k < c.size; ++k) {
      std::fill_n(fluxes[k].begin(), at.points.size(), 0);
    }
    for (const auto& [k, l] : terms_) {
      if (c.stride == 0) {
        add_multiple(fluxes[k].data(), c(0, k, l), u[l].data(), count(at.points));
        continue;
      }
      for (int q = 0; q < count(at.points); ++q) {
        fluxes[k][q] += c(q, k, l) * u[l][q];
      }
    }
  }

  /// Takes the loads in the volume from the fluxes of the jets `u`.
  void subtract_loads(const CellPoints<Dim>& at, const PointRows<Dim>& u, PointRows<Dim>& fluxes,
                      std::vector<double>& scratch) const {
    if (inertia_.mass == nullptr) {
      return subtract_sources(at, fluxes);
    }
    const FormValues m = inertia_.mass->at(at, scratch);
    for (int k = 0; k < m.size; ++k) {
      for (int l = 0; l < m.size; ++l) {
        for (int q = 0; q < count(at.points); ++q) {
          fluxes[k][q] -= inertia_.eigenvalue * m(q, k, l) * u[l][q];
        }
      }
    }
  }

  /// The traction of a load at Gauss point q of its facet, where the solution is `u`.
  [[nodiscard]] Point<Dim> traction(const FacetLoad& facet, int q, const Point<Dim>& normal,
                                    const Point<Dim>& u) const {
    const FacetLoad::Sample& sample = facet.samples[q];
    if (inertia_.mass != nullptr) {
      return -sample.transfer * u;
    }
    return traction_of(sample, problem_.loads[facet.load].is_pressure, normal) -
           sample.transfer * u;
  }

  /// Calls `visit(entity, component)` on what is held. It and its border get no test functions.
  template <class Visit> void for_each_held(const Visit& visit) const {
    for (const Support& support : problem_.supports) {
      visit(support.entity, support.component);
    }
    for (const Support& facet : problem_.constraints.facets) {
      for (int a = 0; a < problem_.components(); ++a) {
        visit(facet.entity, a);
      }
    }
    for (const ConstraintRow& row : problem_.constraints.rows) {
      for (const ConstraintRow::Share& share : row.shares) {
        if (share.support.entity != no_index) {
          visit(share.support.entity, share.support.component);
        }
      }
    }
  }

private:
  static constexpr int orders = Dim + 1;

  /// Takes the sources from the rows of the values, and a thermal stress from all rows.
  void subtract_sources(const CellPoints<Dim>& at, PointRows<Dim>& fluxes) const {
    const Integrand<Dim>& form = problem_.form.integrand();
    const int components = problem_.components();
    std::array<double, sizeof(fluxes) / sizeof(double)> values;
    for (const Source& source : sources_) {
      evaluate_where_defined<Dim>(source[at.material], at.points, values.data());
      for (int q = 0; q < count(at.points); ++q) {
        const double weight = form.weight(at.material, at.points[q]);
        for (int a = 0; a < components; ++a) {
          fluxes[a * orders][q] -= weight * values[q * components + a];
        }
      }
    }
    if (form.initial) {
      form.initial(at, values.data());
      for (int k = 0; k < form.size() * count(at.points); ++k) {
        fluxes[k % form.size()][k / form.size()] -= values[k];
      }
    }
  }

  const Problem<Dim>& problem_;
  Inertia<Dim> inertia_;
  std::optional<FormTable<Dim>> softened_;
  std::vector<Source> sources_;
  std::vector<std::array<int, 2>> terms_; ///< The entries of C that are not zero.
};

} // namespace polyspline::detail
