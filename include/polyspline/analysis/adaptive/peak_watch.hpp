/// \file
/// Follows the peak of the von Mises stress from mesh to mesh. A small error in energy says little
/// about it, so its error is taken from how it changes when its cells are halved.
#pragma once

#include <polyspline/field/estimate.hpp>
#include <polyspline/mesh/refine/cell_tree.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <optional>
#include <utility>
#include <vector>

namespace polyspline::detail {

template <int Dim> class PeakWatch {
public:
  Maximum<Dim> peak;
  std::optional<double> error;  ///< Relative. A singular peak has none.
  std::vector<Index> to_refine; ///< Empty if the peak is singular or accurate.

  /// `first` is the problem on the roots of the tree.
  explicit PeakWatch(std::shared_ptr<const Problem<Dim>> first) : first_(std::move(first)) {}

  /// `energies` are the solution's on each cell.
  void update(const FieldData<Dim>& field, const Estimate& estimate,
              const std::vector<double>& energies, const CellTree<Dim>& tree, double accuracy) {
    const double before = peak.value;
    peak = largest_von_mises(field);
    to_refine.clear();
    if (estimate.relative == 0 || !(peak.value > 0)) {
      error = 0;
      return;
    }
    const Mesh<Dim>& mesh = field.space().mesh;
    const std::vector<CellStress> cells = survey(field);
    const std::vector<double> errors = errors_around(mesh, estimate, energies);
    bool is_halved = true;
    bool was_singular = false; // Refinement makes no corner of the shape, but it may fold a sliver.
    double roughness = 0;      // The largest error around a cell that may hold the peak.
    for (Index cell = 0; cell < count(cells); ++cell) {
      const double share = std::min(cells[cell].largest / peak.value, 1.0);
      if (cells[cell].has_peak) {
        is_halved = is_halved && tree.is_new(cell);
        was_singular = was_singular || (peak.singular && is_singular_root(tree.root(cell)));
      } else if (share * (1 + to_pointwise * errors[cell]) < 1) {
        continue;
      }
      roughness = std::max(roughness, share * errors[cell]);
      if (cells[cell].has_peak || to_pointwise * share * errors[cell] > accuracy) {
        to_refine.push_back(cell);
      }
    }
    if (is_halved) {
      rises_.push_back(peak.value - before);
    }
    peak.singular = was_singular ||
                    (is_speeding_up(singular_halvings) && rises_.back() > accuracy * peak.value);
    const double change = before > 0 ? std::abs(1 - before / peak.value) : 0;
    if (peak.singular) {
      error.reset();
    } else if (is_halved || (error && *error + change <= accuracy)) {
      error = std::max(change + (is_halved ? 0 : *error), once_halved * roughness);
    } else {
      error = std::max(change, to_pointwise * roughness);
    }
    if (!error || *error <= accuracy) {
      to_refine.clear();
      errors_.clear();
      return;
    }
    add_rough_neighbours(mesh, estimate, energies, accuracy / once_halved);
    if (estimate.relative <= accuracy) {
      errors_.push_back(*error);
    }
  }

  /// Whether refinement for the peak alone has stopped helping, and it does not look singular.
  [[nodiscard]] bool has_stalled() const {
    constexpr Index patience = 2;
    constexpr double least_gain = 0.7;
    return count(errors_) > patience && !is_speeding_up(patience) &&
           errors_.back() > least_gain * errors_[count(errors_) - 1 - patience];
  }

private:
  /// A stress at a point is taken to be off by at most this many times the error around its cell,
  static constexpr double to_pointwise = 2;
  /// and by at least this many times, even if it hardly changed when the cell was halved.
  static constexpr double once_halved = 0.5;
  /// A small fillet raises the peak as a corner does, until the cells resolve it.
  static constexpr Index singular_halvings = 4;

  struct CellStress {
    double largest = 0;
    bool has_peak = false;
  };

  /// The relative error in energy of each cell together with its neighbours. That of a sliver alone
  /// says little about the stress, which is fitted over several faces.
  static std::vector<double> errors_around(const Mesh<Dim>& mesh, const Estimate& estimate,
                                           const std::vector<double>& energies) {
    std::vector<Point<2>> at_vertex(mesh.vertex_count(), Point<2>::Zero());
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      for (const Index vertex : mesh.cell(cell)) {
        at_vertex[vertex] += Point<2>(std::pow(estimate.cells[cell], 2), std::abs(energies[cell]));
      }
    }
    std::vector<double> errors(mesh.cell_count());
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      Point<2> sum = Point<2>::Zero();
      for (const Index vertex : mesh.cell(cell)) {
        sum += at_vertex[vertex];
      }
      errors[cell] = sum[0] > 0 ? std::sqrt(sum[0] / std::max(sum[0], sum[1])) : 0;
    }
    return errors;
  }

  /// Adds the cells beside those to refine whose own relative error is above `least`.
  void add_rough_neighbours(const Mesh<Dim>& mesh, const Estimate& estimate,
                            const std::vector<double>& energies, double least) {
    std::vector<char> is_near(mesh.vertex_count());
    for (const Index cell : to_refine) {
      for (const Index vertex : mesh.cell(cell)) {
        is_near[vertex] = 1;
      }
    }
    for (const Index cell : cells_around(mesh, is_near)) {
      if (estimate.cells[cell] > least * std::sqrt(std::abs(energies[cell]))) {
        to_refine.push_back(cell);
      }
    }
  }

  [[nodiscard]] bool is_singular_root(Index root) const {
    return is_singular_at(*first_, first_->space->mesh.cell(root));
  }

  [[nodiscard]] std::vector<CellStress> survey(const FieldData<Dim>& field) const {
    std::vector<CellStress> cells(field.space().mesh.cell_count());
    parallel_ranges(count(cells), 128, [&](Index begin, Index end, int /*thread*/) {
      CellResults<Dim> results(field.space());
      for (Index cell = begin; cell < end; ++cell) {
        results.find_fluxes(field, cell);
        const double near = 1e-4 * (results.points[1] - results.points[0]).norm();
        for (Index i = 0; i < count(results.points); ++i) {
          cells[cell].largest = std::max(cells[cell].largest, results.fluxes[i].von_mises);
          cells[cell].has_peak =
              cells[cell].has_peak || (results.points[i] - peak.point).norm() <= near;
        }
      }
    });
    return cells;
  }

  /// The rises of a finite peak shrink from one halving to the next, and those of r^-a grow.
  /// Small ones come from the slight kinks between curved faces, which the part does not have.
  [[nodiscard]] bool is_speeding_up(Index halvings) const {
    constexpr double least_rise = 0.05;
    const Index first = count(rises_) - halvings;
    return first >= 0 && rises_[first] > 0 && rises_.back() > least_rise * peak.value &&
           std::is_sorted(rises_.begin() + first, rises_.end());
  }

  std::shared_ptr<const Problem<Dim>> first_;
  std::vector<double> errors_; ///< At the last steps where only the peak was not accurate.
  std::vector<double> rises_;  ///< At each step that halved the cells at the peak.
};

} // namespace polyspline::detail
