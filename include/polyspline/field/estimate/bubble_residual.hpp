/// \file
/// The residual of a solution on each bubble, and the solution's energy on each cell.
#pragma once

#include <polyspline/field/estimate/bubble_space.hpp>
#include <polyspline/field/estimate/equation.hpp>

#include <span>
#include <vector>

namespace polyspline::detail {

/// A subcell as the affine image of its reference shape, with the coefficients of its middle.
template <int Dim> struct AffineSubcell {
  Tensor<Dim> jacobian;
  FormValues c;
  /// Its measure times its stiffness. The subcells around a bubble share the residual in this
  /// proportion, as they share the energy of a smooth error, however thin some of them are.
  double weight;

  AffineSubcell(const FormTable<Dim>& form, Index material, const Subcell<Dim>& subcell,
                std::vector<double>& scratch) {
    const Point<Dim> middle = Point<Dim>::Constant(0.5);
    const auto map = evaluate_net(subcell.map.data(), middle);
    jacobian = map.derivative * subcell.table->to_parameters;
    c = form.at({subcell.cell, material, {&map.value, 1}, {&middle, 1}}, scratch);
    double stiffness = 0;
    for (int axis = 1; axis <= Dim; ++axis) {
      stiffness += std::abs(c(0, axis, axis));
    }
    weight = std::abs(determinant<Dim>(jacobian)) * subcell.table->measure *
             (stiffness > 0 ? stiffness : std::abs(c(0, 0, 0)));
  }
};

template <int Dim> class BubbleResidual {
public:
  std::vector<double> values;  ///< For each component of each bubble.
  std::vector<char> is_held;   ///< Likewise.
  std::vector<double> weights; ///< For each bubble, the sum of those of its subcells.
  /// For each bubble, its energy under Robin conditions. Empty if no facet has a load.
  std::vector<double> transfers;
  std::vector<double> energies; ///< Of the solution, on each cell.
  /// The energy of a field that is as large as the solution, and changes its sign in each cell.
  double rough_energy = 0;

  BubbleResidual(const FieldData<Dim>& field, const BubbleSpace<Dim>& bubbles,
                 std::span<const Condition> conditions, Inertia<Dim> inertia)
      : values(std::size_t{1} * bubbles.size() * field.components()), is_held(values.size()),
        weights(bubbles.size()), energies(field.space().mesh.cell_count()), field_(field),
        bubbles_(bubbles), equation_(field, conditions, inertia) {
    const Discretisation<Dim>& space = field.space();
    PerThread<Work> scratch;
    std::vector<double> rough(energies.size());
    const auto add_cell = [&](Index cell, int thread) {
      Work& work = scratch[thread];
      bubbles.for_each_subcell(cell, work.subcell, [&] { rough[cell] += add_subcell(work); });
    };
    for_each_cell(space.plain, add_cell);
    for_each_cell(space.constrained, add_cell);
    for (const BlockView<Dim>& block : space.blocks) {
      for_each_cell(block.schedule, add_cell);
    }
    rough_energy = space.sharing.total(std::accumulate(rough.begin(), rough.end(), 0.0));
    if (space.sharing.total(count(field.problem().facet_loads)) > 0) {
      transfers.resize(weights.size());
      for (const FacetLoad& load : field.problem().facet_loads) {
        if (space.sharing.owns(load.entity)) {
          add_facet_load(load);
        }
      }
      bubbles.add_up(transfers);
    }
    equation_.for_each_held([&](Index entity, int component) { hold(entity, component); });
    bubbles.add_up(values);
    bubbles.add_up(is_held);
    bubbles.add_up(weights);
  }

  [[nodiscard]] AffineSubcell<Dim> affine_of(const Subcell<Dim>& subcell,
                                             std::vector<double>& scratch) const {
    return {equation_.metric(), field_.space().material[subcell.cell], subcell, scratch};
  }

private:
  static constexpr int orders = Dim + 1;

  struct Work {
    Subcell<Dim> subcell;
    SampledMap<Dim> map;
    std::array<Point<Dim>, most_net_size<Dim>> points;
    std::array<Tensor<Dim>, most_net_size<Dim>>
        adjugates; ///< The inverse Jacobians times `determinants`.
    Samples<Dim> determinants;
    std::array<FieldJet<Dim>, most_net_size<Dim>> jets;
    PointRows<Dim> u, fluxes;
    std::vector<double> form_values;
  };

  /// Sets the Jacobians and the solution's jets.
  void sample(const CellPoints<Dim>& at, Work& work) const {
    const int points = count(at.points);
    for (int q = 0; q < points; ++q) {
      const Tensor<Dim> jacobian = work.map.jacobian(q);
      work.points[q] = work.map.position(q);
#pragma GCC unroll 9
      for (int k = 0; k < Dim * Dim; ++k) {
        work.adjugates[q].data()[k] = cofactor<Dim>(jacobian, k / Dim, k % Dim);
      }
      work.determinants[q] = determinant<Dim>(jacobian);
    }
    const bool is_bernstein = field_.space().block(at.cell).bernstein && !equation_.is_mixed();
    if (!is_bernstein) {
      field_.evaluate(at.cell, at.points, at.reference, work.jets.data());
    }
    for (int a = 0; a < field_.components(); ++a) {
      const auto put = [&](int q, double value, const Point<Dim>& gradient) {
        work.u[a * orders][q] = value;
        for (int axis = 0; axis < Dim; ++axis) {
          work.u[a * orders + axis + 1][q] = gradient[axis];
        }
      };
      if (!is_bernstein) {
        for (int q = 0; q < points; ++q) {
          const Tensor<Dim> columns = transposed(work.jets[q].derivative);
          put(q, work.jets[q].value[a], Point<Dim>(columns.data() + a * Dim));
        }
        continue;
      }
      std::array<Samples<Dim>, orders> parts;
      field_.find_coefficients(at.cell, a, parts[0]);
      field_.space().sweeps->sample(parts.data(), true);
      for (int q = 0; q < points; ++q) {
        Point<Dim> slopes;
        for (int axis = 0; axis < Dim; ++axis) {
          slopes[axis] = parts[axis + 1][q];
        }
        put(q, parts[0][q], transposed(work.adjugates[q]) * slopes * (1 / work.determinants[q]));
      }
    }
  }

  /// Returns the subcell's part of `rough_energy`.
  double add_subcell(Work& work) {
    const Subcell<Dim>& subcell = work.subcell;
    const Discretisation<Dim>& space = field_.space();
    const Quadrature<Dim>& rule = space.sweeps->rule();
    const int points = count(rule.points);
    work.map.set(*space.sweeps,
                 space.has_own_map(subcell.cell) ? space.own_maps[subcell.cell] : subcell.map);
    const CellPoints<Dim> at =
        assembly_points<Dim>(space, subcell.cell, std::span(work.points).first(points));
    sample(at, work);
    equation_.find_fluxes(at, work.u, work.fluxes, work.form_values);
    const int components = field_.components();
    double squares = 0;
    for (int q = 0; q < points; ++q) {
      std::array<double, 2> parts{}; // Those of the values and of the gradients.
      for (int a = 0; a < components; ++a) {
        squares += rule.weights[q] * work.u[a * orders][q] * work.u[a * orders][q];
        for (int order = 0; order < orders; ++order) {
          parts[std::min(order, 1)] +=
              work.u[a * orders + order][q] * work.fluxes[a * orders + order][q];
        }
      }
      energies[subcell.cell] += subcell.orientation * rule.weights[q] * work.determinants[q] *
                                (std::abs(parts[0]) + std::abs(parts[1]));
    }
    equation_.subtract_loads(at, work.u, work.fluxes, work.form_values);
    for (int a = 0; a < components; ++a) {
      std::array<double, std::size_t{orders} * most_net_size<Dim>> pulled_back;
      for (int q = 0; q < points; ++q) {
        Point<Dim> flux;
        for (int axis = 0; axis < Dim; ++axis) {
          flux[axis] = work.fluxes[a * orders + axis + 1][q];
        }
        flux = work.adjugates[q] * flux;
        pulled_back[q] = rule.weights[q] * work.determinants[q] * work.fluxes[a * orders][q];
        for (int axis = 0; axis < Dim; ++axis) {
          pulled_back[(axis + 1) * points + q] = rule.weights[q] * flux[axis];
        }
      }
      for (int m = 0; m < subcell.table->size(); ++m) {
        const auto [number, sign] = subcell.bubbles[m];
        values[std::size_t{1} * number * components + a] -=
            sign * subcell.orientation *
            dot(&subcell.table->samples(0, m), pulled_back.data(), orders * points);
      }
    }
    const AffineSubcell<Dim> affine = affine_of(subcell, work.form_values);
    for (const SignedBubble& bubble : subcell.bubbles) {
      weights[bubble.number] += affine.weight;
    }
    return affine.weight * squares / affine.jacobian.squaredNorm();
  }

  void add_facet_load(const FacetLoad& load) {
    const Discretisation<Dim>& space = field_.space();
    const Index facet = load.entity - space.topology.first[Dim - 1];
    const Quadrature<Dim - 1>& rule = cube_rule<Dim - 1>(space.degree + 1);
    const Net<Dim, Dim - 1> patch = facet_patch<Dim>(space, load.entity);
    const typename FieldData<Dim>::OnTrace solution(field_, load.entity);
    std::vector<SignedBubble> on_facet;
    const BubbleShape& shape = bubbles_.on_facet(facet, on_facet);
    for (int q = 0; q < count(rule.points); ++q) {
      const auto map = evaluate_net(patch.data(), rule.points[q]);
      const Point<Dim> area = area_vector<Dim>(map.derivative);
      const double weight =
          rule.weights[q] * area.norm() * field_.problem().weight(load.entity, map.value);
      const Point<Dim> u = solution(trace_values(solution.trace, rule.points[q]));
      const Point<Dim> traction = equation_.traction(load, q, area.normalized(), u);
      const double transfer = weight * std::abs(load.samples[q].transfer);
      energies[space.topology.facet_cells[facet][0]] += transfer * u.squaredNorm();
      for (Index m = 0; m < count(on_facet); ++m) {
        const auto [number, sign] = on_facet[m];
        const double v =
            sign * shape.value(shape.bubbles[m], BubbleShape::parameters(rule.points[q])).real();
        transfers[number] += transfer * v * v;
        add_multiple(&values[std::size_t{1} * number * field_.components()], weight * v,
                     traction.data(), field_.components());
      }
    }
  }

  void hold(Index entity, int component) {
    const Topology<Dim>& topology = field_.space().topology;
    topology.for_each_in_closure(entity, [&](Index part) {
      for (Index k = bubbles_.on_entity(part); k >= 0 && k < bubbles_.on_entity(part + 1); ++k) {
        is_held[std::size_t{1} * k * field_.components() + component] = 1;
      }
    });
  }

  const FieldData<Dim>& field_;
  const BubbleSpace<Dim>& bubbles_;
  Equation<Dim> equation_;
};

} // namespace polyspline::detail
