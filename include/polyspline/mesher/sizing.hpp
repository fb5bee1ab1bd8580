/// \file
/// The sizes of the cells, if the user gives none. They follow the curvature and the thickness of
/// the part, as far as a budget of unknowns allows.
///
/// Finer cells are not free even where they are few: a cell with hanging nodes is a polytope, and
/// no cell beside one is a spline. So each choice of levels is priced before one is taken.
#pragma once

#include <polyspline/mesher/cut/octree.hpp>
#include <polyspline/mesher/surface/spots.hpp>

#include <algorithm>
#include <cmath>
#include <vector>

namespace polyspline::detail {

/// The size of uniform cells that is neither coarse nor costly.
template <int Dim> double size_for(const SurfaceMeasures<Dim>& measures) {
  constexpr double cells = 8000;
  constexpr double boundary_cells = Dim == 2 ? 2000 : 4000;
  return std::max(std::pow(measures.volume / cells, 1.0 / Dim),
                  std::pow(measures.area / boundary_cells, 1.0 / (Dim - 1)));
}

/// Cells of the sizes `finest` times 1, 2, ..., 2^depth.
template <int Dim> struct Sizing {
  double finest = 0;
  int depth = 0;
  std::vector<Demand<Dim>> demands = {}; ///< From the middle of the part, in units of `finest`.
};

template <int Dim> class Sizer {
public:
  /// The surface is closed, and its facets face outwards.
  explicit Sizer(const Surface<Dim>& surface)
      : measures_(surface), box_(box_of(surface)), usual_(size_for(measures_)),
        spots_(spots_of(surface, usual_ / 2, coarsest * usual_ / walls_per_cell)) {
    constexpr double stray = 1e-3; // Of the spots.
    std::vector<double> radii(spots_.size());
    std::ranges::transform(spots_, radii.begin(), &Spot<Dim>::radius);
    const auto least = radii.begin() + static_cast<Index>(stray * count(radii));
    std::nth_element(radii.begin(), least, radii.end());
    least_radius_ = *least;
  }

  /// One size for all cells of a mesh that is to be refined locally.
  [[nodiscard]] double coarse_size() const {
    return std::clamp(usual_share * least_radius_, usual_, coarsest * usual_);
  }

  /// The finest cells within the budget, with as few levels as that allows.
  [[nodiscard]] Sizing<Dim> for_one_solve() const { return choose(usual_share, usual_, 0).sizing; }

  /// The cheapest cells that follow the curvature. Splitting cut cells triples their unknowns, so
  /// a mesh that costs little anyway is made finer at once.
  [[nodiscard]] Sizing<Dim> for_refinement() const {
    constexpr double little = 4000;
    constexpr double worth_a_level = 0.8;
    Priced priced;
    for (const double share : {0.7, 0.8, 0.9, 1.0}) {
      priced = choose(share * usual_share, coarsest * usual_, worth_a_level);
      if (priced.price <= little) {
        break;
      }
    }
    return priced.sizing;
  }

private:
  static constexpr double coarsest = 4;       ///< Of the usual size.
  static constexpr double walls_per_cell = 2; ///< Flatter cells lock, and slow multigrid.
  static constexpr double budget = 12000;     ///< In the units of `price`.

  static constexpr double usual_share = 0.3; ///< Of the radius of curvature.

  struct Priced {
    Sizing<Dim> sizing;
    double price = HUGE_VAL;
  };

  /// The finest cells start from `largest` at most, and grow until the budget allows them. Within
  /// it, a further level must lower the price by the factor `gain`.
  [[nodiscard]] Priced choose(double share, double largest, double gain) const {
    constexpr double growth = 1.12;
    Priced best;
    double finest = std::clamp(share * least_radius_, usual_ / 2, largest);
    while (best.price > budget && finest <= coarsest * usual_) {
      for (int depth = 0; finest * power(2, depth) <= coarsest * usual_ * growth; ++depth) {
        Sizing<Dim> sizing = graded(share, finest, depth);
        if (const double found = price(sizing);
            found < (best.price > budget ? 1 : gain) * best.price) {
          best = {std::move(sizing), found};
        }
      }
      finest *= growth;
    }
    return best;
  }

  [[nodiscard]] Point<Dim> scaled(const Point<Dim>& point, double unit) const {
    return (point - (box_.min + box_.max) / 2) / unit;
  }

  [[nodiscard]] Sizing<Dim> graded(double share, double finest, int depth) const {
    constexpr double slack = 1.3; // A wish is rounded to the nearest level, and not down.
    Sizing<Dim> sizing{finest, depth};
    for (const Spot<Dim>& spot : spots_) {
      const double wish =
          std::min(share * spot.radius, std::max(walls_per_cell * spot.thickness, usual_));
      if (const double ratio = slack * wish / finest; ratio < power(2, depth) && depth > 0) {
        sizing.demands.push_back({scaled(spot.point, finest), std::ilogb(std::max(ratio, 1.0))});
      }
    }
    return sizing;
  }

  /// About how many unknowns a scalar field has on these cells.
  [[nodiscard]] double price(const Sizing<Dim>& sizing) const {
    constexpr double of_cut_cell = Dim == 2 ? 5 : 7.5;  // With the Lagrange cells under it.
    constexpr double of_transition = Dim == 2 ? 6 : 12; // Only some of them are in the body.
    const Box<Dim> box{scaled(box_.min, sizing.finest), scaled(box_.max, sizing.finest)};
    const FittedGrid<Dim> grid(box, {}, 0.1, sizing.depth);
    const Octree<Dim> octree(grid, sizing.demands);
    double sum = measures_.volume / std::pow(sizing.finest * power(2, sizing.depth), Dim);
    for (int level = 1; level <= sizing.depth; ++level) {
      const std::vector<GridKey>& halved = octree.halved(level);
      sum += 0.5 * corner_count<Dim> * count(halved) +
             of_transition * (count(with_neighbours<Dim>(halved)) - count(halved)) / 2;
    }
    for (const Spot<Dim>& spot : spots_) {
      const int level = sizing.depth == 0 ? 0 : octree.level_at(scaled(spot.point, sizing.finest));
      sum += (spot.is_aligned ? 1 : of_cut_cell) *
             std::pow(usual_ / 2 / (sizing.finest * power(2, level)), Dim - 1);
    }
    return sum;
  }

  SurfaceMeasures<Dim> measures_;
  Box<Dim> box_;
  double usual_;
  std::vector<Spot<Dim>> spots_;
  double least_radius_ = 0; ///< That more than stray spots have.
};

} // namespace polyspline::detail
