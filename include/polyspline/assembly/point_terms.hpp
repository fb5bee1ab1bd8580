/// \file
/// Loads at points, and equations between points. They act on the traces, as all conditions do.
#pragma once

#include <polyspline/assembly/facet_view.hpp>
#include <polyspline/assembly/total_loads.hpp>
#include <polyspline/mesh/box_tree.hpp>
#include <polyspline/space/compare.hpp>

#include <vector>

namespace polyspline::detail {

template <int Dim> class PointTerms {
public:
  explicit PointTerms(Problem<Dim>& problem)
      : problem_(problem), space_(*problem.space),
        tree_(space_.topology.facet_count(), [&](Index facet) {
          Box<Dim> box;
          for (const Point<Dim>& point : facet_patch<Dim>(space_, entity_of(facet))) {
            box.extend(point);
          }
          return widened(box, reach * (box.max - box.min).norm());
        }) {
    require_whole(space_, "point_loads` or `equation");
  }

  void add_loads(const PlacedCondition& condition) {
    AppliedLoad& whole = problem_.loads[condition.number];
    for (const PointTerm& term : condition.terms) {
      const Point<Dim> x(term.point.data());
      const double factor = sample_load(condition, x, true).density[0];
      expand(term, [&](Index row, double weight) { problem_.load[row] += factor * weight; });
      whole.resultant[term.component] += factor * term.weight;
      ++whole.measure;
    }
    problem_.warn(singular_load_warning(condition.where.name(), "points", problem_.components()));
  }

  void add_equation(const PlacedCondition& condition) {
    ConstraintRow row{.value = constant_values(condition.value)[0], .place = condition.number};
    for (const PointTerm& term : condition.terms) {
      const Index entity = expand(term, [&](Index at, double weight) { row.terms[at] += weight; });
      row.shares.push_back({{entity, term.component, condition.number}, term.weight});
    }
    problem_.constraints.add(std::move(row), problem_.size());
  }

private:
  static constexpr double reach = 1e-3; ///< How far a point may be from a facet, in its sizes.

  [[nodiscard]] Index entity_of(Index facet) const { return space_.topology.facet_entity(facet); }

  /// The cosine between a direction and that to the nearer of a facet's cells.
  [[nodiscard]] double alignment(Index facet, const Point<Dim>& x, const Point<Dim>& inward) const {
    double best = -1;
    for (const Index cell : space_.topology.facet_cells[facet]) {
      if (cell != no_index && inward.norm() > 0) {
        const Point<Dim> way = centre(space_.mesh, space_.mesh.cell(cell)) - x;
        best = std::max(best, way.dot(inward) / (way.norm() * inward.norm()));
      }
    }
    return best;
  }

  /// Calls `visit(row, weight)` on the unknowns of a term, and returns the facet that it lies on.
  template <class Visit> Index expand(const PointTerm& term, const Visit& visit) const {
    constexpr double inward_gain = 1e-5; // It decides only between facets that both hold the point.
    const Point<Dim> x(term.point.data());
    if (term.component < 0 || term.component >= problem_.components() ||
        !std::isfinite(term.weight + x.sum())) {
      throw InputError(text("the term at ", place(x), " has the component ", term.component,
                            " and the weight ", term.weight, ". Give a component from 0 to ",
                            problem_.components() - 1, ", and finite numbers."));
    }
    Index best = no_index;
    double least = reach + inward_gain;
    tree_.for_each_in({x, x}, [&](Index facet, float /*depth*/) {
      const FacetView<Dim> view(space_, entity_of(facet));
      const double miss = (view.position(nearest_parameters<Dim>(view.patch, x)) - x).norm();
      const double score =
          miss / view.size() - inward_gain * alignment(facet, x, Point<Dim>(term.inward.data()));
      if (score < least) {
        least = score;
        best = entity_of(facet);
      }
    });
    if (best == no_index) {
      throw InputError(text("the point ", place(x),
                            " of a load or an equation is on no face of a cell. Move it there, and "
                            "ask for exact geometry, which keeps the faces where they are."));
    }
    const FacetView<Dim> view(space_, best);
    const std::vector<double> values = view.values_at(nearest_parameters<Dim>(view.patch, x));
    for (Index i = 0; i < count(values); ++i) {
      visit(view.unknowns[i] * problem_.components() + term.component, term.weight * values[i]);
    }
    return best;
  }

  Problem<Dim>& problem_;
  const Discretisation<Dim>& space_;
  BoxTree<Dim> tree_;
};

} // namespace polyspline::detail
