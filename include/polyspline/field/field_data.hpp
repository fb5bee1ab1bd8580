/// \file
/// A function of a space, and its evaluation on a known cell.
#pragma once

#include <polyspline/assembly/problem.hpp>
#include <polyspline/core/scratch.hpp>
#include <polyspline/field/locator.hpp>
#include <polyspline/solve/cg.hpp>
#include <polyspline/solve/pressure_space.hpp>
#include <polyspline/space/any_space.hpp>

#include <memory>
#include <mutex>
#include <optional>
#include <tuple>
#include <utility>

namespace polyspline::detail {

/// What the form pairs with the test function's gradient.
template <int Dim> struct Flux {
  Tensor<Dim> stress;      ///< For a scalar, k grad u in the first row.
  double von_mises = 0;    ///< 0 for a scalar.
  double out_of_plane = 0; ///< The normal stress that keeps a strain plane, or the hoop stress.
};

template <int Dim> class FieldData;

/// Writes better fluxes at points of a cell than its own jets there would give.
template <int Dim>
using FluxRecovery =
    std::function<void(const FieldData<Dim>&, Index cell, std::span<const Point<Dim>>,
                       const FieldJet<Dim>*, Flux<Dim>*)>;

template <int Dim> class FieldData {
public:
  /// `problem` is null for a field that has no system.
  FieldData(AnySpace<Dim> space, int components, Solution solution,
            std::shared_ptr<const Problem<Dim>> problem, FluxRecovery<Dim> recovery)
      : space_(std::move(space)), components_(components), problem_(std::move(problem)),
        solution_(std::move(solution)), recovery_(std::move(recovery)) {
    if (has_problem()) {
      std::vector<std::string>& warnings = solution_.report.warnings;
      warnings.insert(warnings.begin(), problem_->warnings.begin(), problem_->warnings.end());
    }
  }

  /// A form that captures a field holds that field's problem, and so on back through an iteration.
  /// This deletes such a chain link by link, where recursion would overflow the stack.
  static void destroy(const FieldData* field) {
    static thread_local const FieldData* waiting = nullptr;
    static thread_local bool busy = false;
    field->next_to_destroy_ = std::exchange(waiting, field);
    if (!std::exchange(busy, true)) {
      while (waiting != nullptr) {
        delete std::exchange(waiting, waiting->next_to_destroy_);
      }
      busy = false;
    }
  }

  [[nodiscard]] bool has_problem() const { return problem_ != nullptr; }
  /// Throws `InputError` if it has none.
  [[nodiscard]] const Problem<Dim>& problem() const {
    if (!has_problem()) {
      throw InputError("this field has no system, and so no material to give it a stress, a flux "
                       "or a reaction. Make it as Field(system, unknowns), or use `integrate`.");
    }
    return *problem_;
  }
  [[nodiscard]] const AnySpace<Dim>& any_space() const { return space_; }
  [[nodiscard]] const Discretisation<Dim>& space() const { return *Access::data(space_); }
  [[nodiscard]] const Solution& solution() const { return solution_; }
  [[nodiscard]] int components() const { return components_; }

  [[nodiscard]] double local_value(Index local, int component) const {
    return local >= 0
               ? solution_.values[local * components() + component]
               : space().dofs.value(local, solution_.values.data() + component, components());
  }

  /// Writes the Bernstein coefficients of one component on a spline or Qp cell.
  void find_coefficients(Index cell, int component, Samples<Dim>& result) const {
    const auto local_indices = space().local_indices[cell];
    for (Index i = 0; i < count(local_indices); ++i) {
      result[i] = local_value(local_indices[i], component);
    }
    space().sweeps->extract(space().knots_of(cell).data(), result);
  }

  /// Evaluates at points of one cell. `reference` are their places in it, if it is a tensor cell.
  void evaluate(Index cell, std::span<const Point<Dim>> points,
                std::span<const Point<Dim>> reference, FieldJet<Dim>* jets,
                bool gradients = true) const;

  /// Throws `InputError` if the point is outside the mesh.
  [[nodiscard]] Location<Dim> locate(const Point<Dim>& point) const;
  [[nodiscard]] const Locator<Dim>& locator() const {
    std::call_once(located_, [&] { locator_.emplace(space()); });
    return *locator_;
  }

  [[nodiscard]] Flux<Dim> flux(Index cell, const Point<Dim>& point, const FieldJet<Dim>& jet) const;
  /// The same with the coefficients from just inside, as they may vanish or jump on the boundary.
  [[nodiscard]] Flux<Dim> inner_flux(Index cell, const Point<Dim>& point,
                                     const FieldJet<Dim>& jet) const {
    const Point<Dim>& middle = space().points[space().topology.cell_entity(cell)];
    return flux(cell, point + 1e-7 * (middle - point), jet);
  }

  /// The fluxes that are reported at points of a cell, where it has these jets.
  void reported_fluxes(Index cell, std::span<const Point<Dim>> points, const FieldJet<Dim>* jets,
                       Flux<Dim>* fluxes) const {
    if (recovery_) {
      return recovery_(*this, cell, points, jets, fluxes);
    }
    for (Index q = 0; q < count(points); ++q) {
      fluxes[q] = inner_flux(cell, points[q], jets[q]);
    }
  }

  /// The trace on a vertex, an edge or a face.
  class OnTrace {
  public:
    Trace trace;

    OnTrace(const FieldData& field, Index entity) : trace(field.space(), entity) {
      for (int i = 0; i < trace.rule->size; ++i) {
        const Index local = field.space().dofs.local_index(trace.coefficients()[i]);
        for (int a = 0; a < Dim; ++a) {
          coefficients_[i][a] = a < field.components() ? field.local_value(local, a) : 0;
        }
      }
    }

    /// Its value, or a slope, from those of the trace functions.
    Point<Dim> operator()(const TraceValues& functions) const {
      Point<Dim> sum = Point<Dim>::Zero();
      for (int i = 0; i < trace.rule->size; ++i) {
        sum += functions[i] * coefficients_[i];
      }
      return sum;
    }

  private:
    std::array<Point<Dim>, most_trace_functions> coefficients_;
  };

private:
  void match_pressure(const CellPoints<Dim>& at, FieldJet<Dim>* jets) const;

  AnySpace<Dim> space_;
  int components_;
  std::shared_ptr<const Problem<Dim>> problem_;
  Solution solution_;
  FluxRecovery<Dim> recovery_; ///< It may be empty.
  mutable std::once_flag located_;
  mutable std::optional<Locator<Dim>> locator_;
  mutable const FieldData* next_to_destroy_ = nullptr;
};

template <int Dim>
std::shared_ptr<const FieldData<Dim>>
make_field_data(const AnySpace<Dim>& space, int components, Solution solution,
                const std::shared_ptr<const Problem<Dim>>& problem = nullptr,
                FluxRecovery<Dim> recovery = {}) {
  return {new FieldData<Dim>(space, components, std::move(solution), problem, std::move(recovery)),
          &FieldData<Dim>::destroy};
}

template <int Dim>
void FieldData<Dim>::evaluate(Index cell, std::span<const Point<Dim>> points,
                              std::span<const Point<Dim>> reference, FieldJet<Dim>* jets,
                              bool gradients) const {
  const BlockView<Dim>& block = space().block(cell);
  std::fill_n(jets, points.size(), FieldJet<Dim>{Point<Dim>::Zero(), Tensor<Dim>::Zero()});
  if (block.bernstein) {
    for (int a = 0; a < components(); ++a) {
      Samples<Dim> coefficients;
      find_coefficients(cell, a, coefficients);
      for (Index q = 0; q < count(points); ++q) {
        const auto jet = evaluate_samples(*space().sweeps, coefficients, reference[q]);
        jets[q].value[a] = jet.value[0];
        for (int axis = 0; axis < Dim; ++axis) {
          jets[q].derivative(a, axis) = jet.derivative[axis];
        }
      }
    }
  } else {
    const Scratch<std::tuple<Table<Dim>, std::vector<double>, std::vector<double>>> scratch;
    auto& [table, weights, sums] = *scratch;
    const Matrix* coefficients = block.tabulate(
        cell, block.domain == Domain::physical ? points : reference, table, gradients);
    const auto local_indices = space().local_indices[cell];
    for (int a = 0; a < components(); ++a) {
      weights.assign(table.values().cols(), 0);
      for (Index i = 0; i < count(local_indices); ++i) {
        if (coefficients != nullptr) {
          add_multiple(weights.data(), local_value(local_indices[i], a), &(*coefficients)(0, i),
                       count(weights));
        } else {
          weights[i] = local_value(local_indices[i], a);
        }
      }
      for (int order = 0; order <= (gradients ? Dim : 0); ++order) {
        sums.assign(points.size(), 0);
        for (Index k = 0; k < count(weights); ++k) {
          add_multiple(sums.data(), weights[k], &table.part(order)(0, k), count(points));
        }
        for (Index q = 0; q < count(points); ++q) {
          (order == 0 ? jets[q].value[a] : jets[q].derivative(a, order - 1)) = sums[q];
        }
      }
    }
  }
  if (gradients && block.domain == Domain::reference) {
    const TensorMap<Dim> map(space(), cell);
    for (Index q = 0; q < count(points); ++q) {
      jets[q].derivative = jets[q].derivative * inverse<Dim>(map(reference[q]).derivative);
    }
  }
  if (gradients && !solution_.pressures.empty() && !solution_.pressures[cell].empty()) {
    match_pressure({cell, space().material[cell], points, reference}, jets);
  }
}

/// Gives the gradients the change of volume that the pressure stands for. Their own is right only
/// in the mean, and lambda would magnify the rest.
template <int Dim>
void FieldData<Dim>::match_pressure(const CellPoints<Dim>& at, FieldJet<Dim>* jets) const {
  const Integrand<Dim>& form = problem().form.integrand();
  const Matrix functions = pressure_functions(space().mesh, at);
  const auto values = solution_.pressures[at.cell];
  std::vector<Bulk> bulk(at.points.size());
  form.bulk(at, bulk.data());
  for (Index q = 0; q < count(bulk) && bulk[q].modulus > 0; ++q) {
    const Point<Dim>& x = at.points[q];
    double lack =
        bulk[q].swelling - jets[q].derivative.trace() - hoop_strain(form.axis_radius, x, jets[q]);
    for (Index v = 0; v < count(values); ++v) {
      lack += functions(q, v) * values[v] / bulk[q].modulus;
    }
    const bool is_on_axis = form.is_revolved() && x[0] < form.axis_radius;
    jets[q].derivative = shifted(jets[q].derivative, lack / (Dim + (is_on_axis ? 1 : 0)));
  }
}

template <int Dim> Location<Dim> FieldData<Dim>::locate(const Point<Dim>& point) const {
  if (const auto found = locator().find(point)) {
    return *found;
  }
  const Box<Dim> box = bounding_box(space().mesh);
  throw InputError(text("the point ", place(point),
                        " is outside the mesh, whose bounding box runs from ", place(box.min),
                        " to ", place(box.max), ". Give a point inside it."));
}

template <int Dim>
Flux<Dim> FieldData<Dim>::flux(Index cell, const Point<Dim>& point,
                               const FieldJet<Dim>& jet) const {
  const Integrand<Dim>& form = problem().form.integrand();
  const CellPoints<Dim> at{cell, space().material[cell], {&point, 1}};
  const auto of_stress = [](const Tensor<3>& stress) -> Flux<Dim> {
    return {stress.topLeftCorner<Dim, Dim>(),
            std::sqrt(1.5) * shifted(stress, -stress.trace() / 3).norm(),
            Dim == 2 ? stress(2, 2) : 0};
  };
  if (form.stress) {
    return of_stress(form.stress(at, jet));
  }
  const Scratch<std::vector<double>> scratch;
  constexpr int orders = Dim + 1;
  const FormValues c = problem().form.at(at, *scratch);
  Tensor<Dim> flux = Tensor<Dim>::Zero();
  for (int l = 0; l < c.size; ++l) {
    const double trial =
        l % orders == 0 ? jet.value[l / orders] : jet.derivative(l / orders, l % orders - 1);
    for (int k = 0; k < components() * Dim; ++k) {
      flux(k / Dim, k % Dim) += c(0, k / Dim * orders + k % Dim + 1, l) * trial;
    }
  }
  if (components() == 1) {
    return {flux / form.weight(at.material, point), 0};
  }
  Tensor<3> stress = Tensor<3>::Zero();
  stress.topLeftCorner<Dim, Dim>() = flux;
  if (form.plane_strain) {
    stress(2, 2) = c(0, 1, orders + 2) * jet.derivative.trace(); // lambda div u
  }
  return of_stress(stress);
}

} // namespace polyspline::detail
