/// \file
/// Integrals of a solution over parts of the boundary.
#pragma once

#include <polyspline/field/field_data.hpp>

#include <algorithm>
#include <numeric>
#include <string>
#include <vector>

namespace polyspline {

/// What a load or a support gives the body in all.
template <class Value> struct Resultant {
  std::string where; ///< The name of its place.
  double measure;    ///< The area, or in 2D the length, of the faces on which it acts.
  Value resultant;   ///< The heat flow into the body, or the force on it.
};

namespace detail {

/// The integral of the flux or the stress against the normal, by quadrature.
template <int Dim> Point<Dim> boundary_flux(const FieldData<Dim>& field, const Where& where) {
  const Discretisation<Dim>& space = field.space();
  const std::vector<Index> entities = select_entities(space, where, Dim - 1);
  std::vector<Point<Dim>> parts(entities.size(), Point<Dim>::Zero());
  parallel_for(
      count(entities),
      [&](Index i) {
        const Trace trace(space, entities[i]);
        const Index cell =
            space.topology.facet_cells[entities[i] - space.topology.first[Dim - 1]][0];
        for (const auto& sample : trace.rule->samples) {
          const auto [position, normal, weight] = trace.map(space.points, sample);
          const Point<Dim> reference = space.mesh.shape(cell) == Shape::tensor
                                           ? locate_in_tensor(space, cell, position).reference
                                           : position;
          FieldJet<Dim> jet;
          field.evaluate(cell, {&position, 1}, {&reference, 1}, &jet);
          parts[i] += weight * field.problem().weight(entities[i], position) *
                      field.flux(cell, position, jet).stress * normal;
        }
      },
      64);
  return std::accumulate(parts.begin(), parts.end(), Point<Dim>(Point<Dim>::Zero()));
}

/// The reactions of this part, summed by class. `classify(support)` is below `classes`, or is
/// `no_index`. An unknown belongs to the supports of the lowest dimension that hold it, and is
/// divided between them by the integrals of its trace.
template <int Dim, class Classify>
std::vector<Point<Dim>> sum_reactions(const FieldData<Dim>& field, Index classes,
                                      const Classify& classify) {
  const Discretisation<Dim>& space = field.space();
  const Problem<Dim>& problem = field.problem();
  const Eigen::VectorXd& reactions = field.solution().reactions;
  if (reactions.size() == 0) {
    throw InputError("only a field from `solve` knows its reactions. Use `flux` on this one.");
  }
  const auto for_each_term = [&](int dimension, const auto& visit) {
    for (const Support& support : problem.supports) {
      if (space.topology.dimension_of(support.entity) != dimension) {
        continue;
      }
      const Trace trace(space, support.entity);
      TraceValues moments{};
      for (const auto& sample : trace.rule->samples) {
        add_multiple(moments.data(), trace.map(space.points, sample).weight, sample.values.data(),
                     trace.rule->size);
      }
      const Index kind = classify(support);
      for (int i = 0; i < trace.rule->size; ++i) {
        space.dofs.expand(
            space.dofs.local_index(trace.coefficients()[i]), [&](Index dof, double share) {
              visit(kind, dof * field.components() + support.component, share * moments[i]);
            });
      }
    }
  };
  std::vector<Point<Dim>> sums(classes, Point<Dim>::Zero());
  std::vector<char> taken(problem.size());
  for (int dimension = 0; dimension < Dim; ++dimension) {
    std::vector<double> all(problem.size());
    for_each_term(dimension, [&](Index /*kind*/, Index row, double weight) { all[row] += weight; });
    space.sharing.add_up(all);
    for_each_term(dimension, [&](Index kind, Index row, double weight) {
      if (kind != no_index && taken[row] == 0 && all[row] > 0) {
        sums[kind][row % field.components()] += reactions[row] * weight / all[row];
      }
    });
    for (Index row = 0; row < problem.size(); ++row) {
      taken[row] = static_cast<char>(taken[row] != 0 || all[row] > 0);
    }
  }
  for (const Support& cell : problem.held_cells) {
    const Index kind = classify(cell);
    for (const Index local : space.local_indices[cell.entity - space.topology.first[Dim]]) {
      space.dofs.expand(local, [&](Index dof, double /*weight*/) {
        const Index row = dof * field.components() + cell.component;
        if (std::exchange(taken[row], 1) == 0 && kind != no_index) {
          sums[kind][cell.component] += reactions[row];
        }
      });
    }
  }
  const std::vector<double>& multipliers = field.solution().multipliers;
  for (Index row = 0; row < count(multipliers); ++row) {
    for (const auto& [support, weight] : problem.constraints.rows[row].shares) {
      if (const Index kind = classify(support); kind != no_index) {
        sums[kind][support.component] -= weight * multipliers[row];
      }
    }
  }
  return sums;
}

/// This part's share of the reaction of the support `where`, or else of all that is fixed there.
template <int Dim> Point<Dim> boundary_reaction(const FieldData<Dim>& field, const Where& where) {
  const Discretisation<Dim>& space = field.space();
  const std::vector<Where>& places = field.problem().support_places;
  const Selector<Dim> selector = space.selector();
  const auto place = std::find_if(places.begin(), places.end(), [&](const Where& known) {
    return selector.is_same(known, where);
  });
  const bool by_place = place != places.end() && where != Where("all");
  Selection selection = by_place ? Selection{} : selector.select(where, 0);
  std::vector<Index>& entities = selection.entities;
  for (const Index cell : selection.cells) {
    entities.push_back(space.topology.cell_entity(cell));
  }
  std::sort(entities.begin(), entities.end());
  return sum_reactions(field, 1, [&](const Support& support) {
    const bool chosen = by_place
                            ? support.place == place - places.begin()
                            : std::binary_search(entities.begin(), entities.end(), support.entity);
    return chosen ? 0 : no_index;
  })[0];
}

template <int Dim> using Resultants = std::vector<Resultant<Point<Dim>>>;

template <int Dim> Resultants<Dim> summed_over_parts(const Sharing& sharing, Resultants<Dim> list) {
  for (auto& entry : list) {
    entry.measure = sharing.total(entry.measure);
    sharing.sum(entries_of(entry.resultant));
  }
  return list;
}

/// Of the whole body. All parts of a divided one must ask together.
template <int Dim> Resultants<Dim> support_resultants(const FieldData<Dim>& field) {
  const Discretisation<Dim>& space = field.space();
  const Problem<Dim>& problem = field.problem();
  const std::vector<Point<Dim>> reactions = sum_reactions(
      field, count(problem.support_places), [](const Support& support) { return support.place; });
  Resultants<Dim> list;
  for (const Where& where : problem.support_places) {
    list.push_back({where.name(), 0, reactions[list.size()]});
  }
  std::vector<std::pair<Index, Index>> facets; // With their places, once for all components.
  for (const auto* supports : {&problem.supports, &problem.constraints.facets}) {
    for (const Support& support : *supports) {
      if (space.topology.dimension_of(support.entity) == Dim - 1 && support.place != no_index) {
        facets.emplace_back(support.entity, support.place);
      }
    }
  }
  std::sort(facets.begin(), facets.end());
  facets.erase(std::unique(facets.begin(), facets.end()), facets.end());
  for (const auto& [entity, place] : facets) {
    const Trace trace(space, entity);
    for (const auto& sample : trace.rule->samples) {
      const TracePoint<Dim> point = trace.map(space.points, sample);
      list[place].measure += point.weight * problem.weight(entity, point.position);
    }
  }
  return summed_over_parts<Dim>(space.sharing, std::move(list));
}

/// Of the whole body. All parts of a divided one must ask together.
template <int Dim> Resultants<Dim> load_resultants(const FieldData<Dim>& field) {
  const Discretisation<Dim>& space = field.space();
  Resultants<Dim> list;
  for (const AppliedLoad& load : field.problem().loads) {
    list.push_back({load.where, load.measure, Point<Dim>(load.resultant.data())});
  }
  for (const FacetLoad& facet : field.problem().facet_loads) {
    const Trace trace(space, facet.entity);
    for (int i = 0; i < count(facet.transfer_moments); ++i) {
      for (int a = 0; a < field.components(); ++a) {
        list[facet.load].resultant[a] -=
            facet.transfer_moments[i] *
            field.local_value(space.dofs.local_index(trace.coefficients()[i]), a);
      }
    }
  }
  return summed_over_parts<Dim>(space.sharing, std::move(list));
}

template <class Value, int Dim>
std::vector<Resultant<Value>> resultants_as(const Resultants<Dim>& list,
                                            Value (*convert)(const Point<Dim>&)) {
  std::vector<Resultant<Value>> result;
  result.reserve(list.size());
  for (const auto& entry : list) {
    result.push_back({entry.where, entry.measure, convert(entry.resultant)});
  }
  return result;
}

} // namespace detail
} // namespace polyspline
