/// \file
/// The rows that keep splines smooth across periodic faces that match.
///
/// The rule is that of the space's inside: a derivative is continuous where that of the map is,
/// unless a coefficient jumps or a load acts there. Each row joins two lines of control points.
#pragma once

#include <polyspline/assembly/overlaps.hpp>
#include <polyspline/assembly/placed_condition.hpp>

#include <map>
#include <set>
#include <vector>

namespace polyspline::detail {

template <int Dim> class PeriodicSplines {
public:
  PeriodicSplines(Problem<Dim>& problem, const Point<Dim>& shift)
      : problem_(problem), space_(*problem.space), shift_(shift) {}

  /// Notes two facets that overlap. No row will reach the unknowns of one that `is_loaded`.
  void add(const FacetView<Dim>& first, const FacetView<Dim>& second, bool is_loaded) {
    const std::array sides{side_of(first), side_of(second)};
    std::vector<std::array<Line, 2>> pairs;
    for (const Line& line : sides[0].lines) {
      const auto twin = std::ranges::find_if(sides[1].lines, [&](const Line& other) {
        return (space_.point_of(other.unknowns[0]) - space_.point_of(line.unknowns[0]) - shift_)
                   .norm() < rounding * first.size();
      });
      if (twin != sides[1].lines.end()) {
        pairs.push_back({line, *twin});
      }
    }
    if (is_loaded || count(pairs) < power(space_.degree + 1, Dim - 1) || has_jump(sides)) {
      kinked_.insert(first.unknowns.begin(), first.unknowns.end());
      return;
    }
    for (const auto& pair : pairs) {
      pairs_.emplace(pair[0].unknowns[0], pair);
    }
  }

  void add_rows(Index place) {
    for (const auto& [unknown, pair] : pairs_) {
      for (int order = 1;
           order < space_.degree && !kinked_.contains(unknown) && add_row(pair, order, place);) {
        ++order;
      }
    }
  }

private:
  static constexpr double rounding = 1e-8;

  /// The control points from a facet into its cell, and the knots along them.
  struct Line {
    std::array<Index, most_order> unknowns;
    std::array<double, most_knots<1>> knots;
  };
  struct Side {
    Index cell;
    Point<Dim> inside;       ///< Just under the middle of the facet.
    std::vector<Line> lines; ///< None unless the cell is a spline across the facet's opposite.
  };

  [[nodiscard]] Side side_of(const FacetView<Dim>& view) const {
    const Topology<Dim>& topology = space_.topology;
    const Index facet = view.entity - topology.first[Dim - 1];
    const Index cell = topology.facet_cells[facet][0];
    Side result{cell,
                view.middle() + 1e-6 * (space_.points[topology.cell_entity(cell)] - view.middle()),
                {}};
    const auto facets = topology.cell_facets[cell];
    const auto side = static_cast<int>(std::ranges::find(facets, facet) - facets.begin());
    const auto knots = space_.knots_of(cell);
    if (!space_.block(cell).bernstein || knots[side ^ 1] == 1) {
      return result;
    }
    const int order = space_.degree + 1;
    const int step = (side % 2 == 0 ? 1 : -1) * power(order, side / 2);
    for (int i = 0; i < space_.sweeps->size; ++i) {
      if (digit(i, order, side / 2) == side % 2 * space_.degree) {
        Line& line = result.lines.emplace_back();
        for (int k = 0; k < order; ++k) {
          line.unknowns[k] = space_.local_indices[cell][i + k * step];
        }
        for (int k = 0; k < 2 * (order - 2); ++k) {
          line.knots[k] = knots[k / 2 * 2 * Dim + (side ^ k % 2)];
        }
      }
    }
    return result;
  }

  [[nodiscard]] bool has_jump(const std::array<Side, 2>& sides) const {
    constexpr double felt = 1e-3;
    std::array<std::vector<double>, 2> scratch;
    std::array<FormValues, 2> c{};
    for (int k = 0; k < 2; ++k) {
      c[k] = problem_.form.at(
          {sides[k].cell, space_.material[sides[k].cell], {&sides[k].inside, 1}}, scratch[k]);
    }
    double largest = 0;
    double jump = 0;
    for (int k = 0; k < c[0].size * c[0].size; ++k) {
      if (k % (Dim + 1) != 0 || k / c[0].size % (Dim + 1) != 0) { // A reaction makes no kink.
        largest = std::max(largest, std::abs(c[0].data[k]));
        jump = std::max(jump, std::abs(c[0].data[k] - c[1].data[k]));
      }
    }
    return problem_.form.integrand().initial || !(jump <= felt * largest);
  }

  /// Equates a derivative on two lines, if the map's agree.
  bool add_row(const std::array<Line, 2>& pair, int order, Index place) {
    const int components = problem_.components();
    std::map<Index, double> terms;
    Point<Dim> defect = Point<Dim>::Zero();
    double least = HUGE_VAL;
    for (int side = 0; side < 2; ++side) {
      const Line& line = pair[side];
      const Point<Dim> origin = space_.point_of(line.unknowns[0]);
      const double step = (space_.point_of(line.unknowns[1]) - origin).norm();
      least = std::min(least, std::pow(step, 1 - order));
      AxisJets weights{{{std::pow(side == 0 ? step : -step, -order) * (side == 0 ? 1 : -1)}}};
      for (int level = 1; level <= order; ++level) { // The differences of Bernstein coefficients.
        for (int k = level; k > 0; --k) {
          weights[0][k] -= weights[0][k - 1];
        }
      }
      to_splines<1>(space_.degree, line.knots.data(), weights);
      for (int k = 0; k <= order; ++k) {
        terms[line.unknowns[k]] += weights[0][k];
        defect += weights[0][k] * (space_.point_of(line.unknowns[k]) - origin);
      }
    }
    if (!(defect.norm() < rounding * least)) {
      return false;
    }
    for (int a = 0; a < components; ++a) {
      ConstraintRow row{.place = place, .firmness = 0};
      for (const auto& [unknown, weight] : terms) {
        row.terms[unknown * components + a] = weight;
      }
      if (std::ranges::none_of(row.terms,
                               [&](const auto& term) { return problem_.fixed[term.first] != 0; })) {
        problem_.constraints.add(std::move(row), problem_.size());
      }
    }
    return true;
  }

  Problem<Dim>& problem_;
  const Discretisation<Dim>& space_;
  Point<Dim> shift_;
  std::map<Index, std::array<Line, 2>> pairs_; ///< By the first unknown of the first line.
  std::set<Index> kinked_;
};

} // namespace polyspline::detail
