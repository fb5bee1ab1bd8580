/// \file
/// A facet with the traces of the unknowns on it, at any of its points.
#pragma once

#include <polyspline/assembly/patches.hpp>
#include <polyspline/space/discretisation.hpp>

#include <map>
#include <vector>

namespace polyspline::detail {

template <int Dim> class FacetView {
public:
  using Parameters = Point<Dim - 1>;

  Index entity;
  Trace trace;
  Net<Dim, Dim - 1> patch;
  Box<Dim> box;
  std::vector<Index> unknowns; ///< Those with a trace here, in increasing order.

  FacetView(const Discretisation<Dim>& space, Index facet_entity)
      : entity(facet_entity), trace(space, entity), patch(facet_patch<Dim>(space, entity)) {
    for (const Index part : trace.entities()) {
      box.extend(space.points[part]);
    }
    for (int i = 0; i < trace.rule->size; ++i) {
      space.dofs.expand(space.dofs.local_index(trace.coefficients()[i]),
                        [&](Index dof, double weight) {
                          unknowns.push_back(dof);
                          terms_.push_back({i, dof, weight});
                        });
    }
    unknowns = distinct(unknowns);
    for (Term& term : terms_) {
      term.unknown = position_in(unknowns, term.unknown);
    }
  }

  [[nodiscard]] double size() const { return (box.max - box.min).norm(); }
  [[nodiscard]] Point<Dim> position(const Parameters& at) const {
    return evaluate_net(patch.data(), at).value;
  }
  [[nodiscard]] Point<Dim> normal(const Parameters& at) const {
    const Point<Dim> area = area_vector<Dim>(evaluate_net(patch.data(), at).derivative);
    return area / area.norm();
  }
  [[nodiscard]] Point<Dim> middle() const { return position(Parameters::Constant(0.5)); }
  [[nodiscard]] Point<Dim> normal() const { return normal(Parameters::Constant(0.5)); }

  /// The value of each unknown's function, from those of the trace functions.
  [[nodiscard]] std::vector<double> values(const TraceValues& traces) const {
    std::vector<double> result(unknowns.size());
    for (const Term& term : terms_) {
      result[term.unknown] += term.weight * traces[term.function];
    }
    return result;
  }
  [[nodiscard]] std::vector<double> values_at(const Parameters& at) const {
    return values(trace_values(trace, at));
  }

private:
  struct Term {
    int function;
    Index unknown;
    double weight;
  };
  std::vector<Term> terms_;
};

template <int Dim>
std::vector<FacetView<Dim>> view_facets(const Discretisation<Dim>& space,
                                        std::span<const Index> entities) {
  std::vector<FacetView<Dim>> views;
  views.reserve(entities.size());
  for (const Index entity : entities) {
    views.emplace_back(space, entity);
  }
  return views;
}

/// Calls `visit(a, i, b, j)` where ridge i of the facet at position a is ridge j of that at b.
template <int Dim, class Visit>
void for_each_neighbour(const Topology<Dim>& topology, const std::vector<FacetView<Dim>>& facets,
                        const Visit& visit) {
  std::map<Index, std::pair<Index, int>> met;
  for (Index a = 0; a < count(facets); ++a) {
    const Index facet = facets[a].entity - topology.first[Dim - 1];
    const auto ridges = Dim == 2 ? topology.facet_vertices[facet] : topology.facet_edges(facet);
    for (int i = 0; i < count(ridges); ++i) {
      if (const auto [other, is_new] = met.try_emplace(ridges[i], a, i); !is_new) {
        visit(a, i, other->second.first, other->second.second);
      }
    }
  }
}

/// Turns the functions of a facet into the test functions of a weak constraint. Those that are not
/// `kept` have nothing left to constrain, and are shared among the others, which then still sum to
/// 1: that is what passes the patch test. Returns false if none is kept.
inline bool share_out(std::vector<double>& values, const std::vector<char>& kept) {
  double rest = 0;
  int takers = 0;
  for (Index i = 0; i < count(values); ++i) {
    rest += kept[i] != 0 ? 0 : values[i];
    takers += kept[i] != 0 ? 1 : 0;
  }
  for (Index i = 0; i < count(values); ++i) {
    values[i] = kept[i] != 0 ? values[i] + rest / takers : 0;
  }
  return takers > 0;
}

} // namespace polyspline::detail
