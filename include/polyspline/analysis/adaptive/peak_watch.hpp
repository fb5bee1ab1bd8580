/// \file
/// Follows the peak of the von Mises stress from mesh to mesh. A small error in energy says little
/// about it, so its error is taken from how it changes, and from the error of the stress in all
/// cells that may hold it.
#pragma once

#include <polyspline/analysis/adaptive/cell_stress.hpp>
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

  void update(const FieldData<Dim>& field, const Estimate& estimate, const CellTree<Dim>& tree,
              double accuracy) {
    const double before = peak.value;
    peak = largest_von_mises(field);
    to_refine.clear();
    if (estimate.relative == 0 || !(peak.value > 0)) {
      error = 0;
      return;
    }
    const std::vector<CellStress> cells = cell_stresses(field, estimate, peak.point);
    bool is_halved = true;
    bool was_singular = false; // Refinement makes no corner of the shape, but it may fold a sliver.
    for (Index cell = 0; cell < count(cells); ++cell) {
      if (cells[cell].has_peak) {
        is_halved = is_halved && tree.is_new(cell);
        was_singular = was_singular || (peak.singular && is_singular_root(tree.root(cell)));
      }
    }
    if (is_halved) {
      rises_.push_back(peak.value - before);
    }
    peak.singular = was_singular ||
                    (is_speeding_up(singular_halvings) && rises_.back() > accuracy * peak.value);
    if (peak.singular) {
      error.reset();
      errors_.clear();
      return;
    }
    const std::vector<double> doubts = doubts_of(cells, tree, field.space().degree);
    error = before > 0 ? std::abs(1 - before / peak.value) * (is_halved ? rest_of_rises() : 1) : 0;
    for (Index cell = 0; cell < count(cells); ++cell) {
      const double doubt =
          cells[cell].has_peak ? doubts[cell] : too_low * doubts[cell] - gap_of(cells[cell]);
      error = std::max({*error, doubt, cells[cell].influence / peak.value});
    }
    if (*error <= accuracy) {
      errors_.clear();
      return;
    }
    mark(cells, doubts, tree, accuracy);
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
  /// A small fillet raises the peak as a corner does, until the cells resolve it.
  static constexpr Index singular_halvings = 4;

  /// The large errors are spikes. A stress is too low by at most this share of its doubt.
  static constexpr double too_low = 0.55;

  /// How far the largest stress of each cell may be off, as a share of the peak. The factors are
  /// above those that `bench/peaks.py` meets.
  [[nodiscard]] std::vector<double> doubts_of(const std::vector<CellStress>& cells,
                                              const CellTree<Dim>& tree, int degree) const {
    constexpr double of_own_stress = 3.5; // A gradient is worst at the corners of its cell.
    constexpr double of_halved_fit = 1.3;
    constexpr double of_other_fit = 2;  // No change shows what the error of the shape does.
    constexpr double unresolved = 0.01; // At this error in the stress, that doubles it.
    const Mesh<Dim>& mesh = tree.mesh();
    std::vector<int> finest(mesh.vertex_count());
    for (Index cell = 0; cell < count(cells); ++cell) {
      raise_levels(finest, cell, tree);
    }
    std::vector<double> doubts(cells.size());
    for (Index cell = 0; cell < count(cells); ++cell) {
      const auto is_finer = [&](Index vertex) { return finest[vertex] > tree.level(cell); };
      // The error of a higher degree stands out more at the corners.
      const double share = cells[cell].error / peak.value * degree / net_degree;
      if (!cells[cell].is_fitted) {
        doubts[cell] = of_own_stress * share;
      } else if (tree.level(cell) > 0 && std::ranges::none_of(mesh.cell(cell), is_finer)) {
        doubts[cell] = of_halved_fit * share;
      } else {
        doubts[cell] = of_other_fit * share * (1 + std::min(share / unresolved, 1.0));
      }
    }
    return doubts;
  }

  /// Makes the levels at the vertices of a cell at least its own.
  static void raise_levels(std::vector<int>& levels, Index cell, const CellTree<Dim>& tree) {
    for (const Index vertex : tree.mesh().cell(cell)) {
      levels[vertex] = std::max(levels[vertex], tree.level(cell));
    }
  }

  [[nodiscard]] double gap_of(const CellStress& cell) const {
    return std::max(1 - cell.largest / peak.value, 0.0);
  }

  /// Marks the cells that may hold the peak and are not accurate, with those beside them that are
  /// rough or on a free face, and all beside the peak itself. The stress at hanging nodes is noisy,
  /// and a peak next to them would only move there.
  void mark(const std::vector<CellStress>& cells, const std::vector<double>& doubts,
            const CellTree<Dim>& tree, double accuracy) {
    constexpr double aim = 0.7; // These two are shares of the accuracy.
    constexpr double rough = 2;
    const Mesh<Dim>& mesh = tree.mesh();
    std::vector<int> at_doubtful(mesh.vertex_count(), -1);
    std::vector<int> at_peak = at_doubtful;
    for (Index cell = 0; cell < count(cells); ++cell) {
      if (cells[cell].has_peak) {
        raise_levels(at_peak, cell, tree);
      }
      if (doubts[cell] > aim * accuracy &&
          gap_of(cells[cell]) < too_low * doubts[cell] + accuracy) {
        raise_levels(at_doubtful, cell, tree);
        to_refine.push_back(cell);
      }
    }
    for (Index cell = 0; cell < count(cells); ++cell) {
      const bool matters =
          cells[cell].is_fitted || cells[cell].own_error > rough * accuracy * peak.value;
      const auto is_near = [&](Index vertex) {
        return std::max(at_peak[vertex], matters ? at_doubtful[vertex] : -1) >= tree.level(cell);
      };
      if (cells[cell].influence > aim * accuracy * peak.value ||
          std::ranges::any_of(mesh.cell(cell), is_near)) {
        to_refine.push_back(cell);
      }
    }
  }

  [[nodiscard]] bool is_singular_root(Index root) const {
    return is_singular_at(*first_, first_->space->mesh.cell(root));
  }

  /// The sum of the rises that are yet to come if they shrink as the last did, over the last.
  /// A peak that falls was a spike, and those go quickly.
  [[nodiscard]] double rest_of_rises() const {
    constexpr double fastest = 1.0 / 3; // At second order it is a quarter.
    constexpr double slowest = 0.8;
    const double earlier = count(rises_) < 2 ? 0 : rises_[count(rises_) - 2];
    const double ratio = earlier > 0 ? rises_.back() / earlier : 0;
    return 1 / (1 - std::clamp(ratio, fastest, slowest)) - 1;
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
