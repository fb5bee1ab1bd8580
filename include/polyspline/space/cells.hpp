/// \file
/// A loop of your own over the cells or the faces of a space. It is the same for splines, Lagrange
/// cells and polytopes.
#pragma once

#include <polyspline/space/cell_table.hpp>

#include <iterator>
#include <memory>
#include <span>
#include <utility>
#include <vector>

namespace polyspline {

/// A quadrature rule on a cell or on one of its faces, with the functions of the cell's unknowns
/// at its points. It owns its numbers.
template <int Dim> class CellValues {
public:
  /// \cond INTERNAL
  CellValues(std::shared_ptr<const detail::Discretisation<Dim>> space,
             const detail::IntegrationSet<Dim>& region, Index item);
  /// \endcond

  /// The cell's number in the space's mesh.
  [[nodiscard]] Index index() const { return rule_.at().cell; }
  /// The points of the rule.
  [[nodiscard]] const std::vector<Point<Dim>>& points() const { return rule_.points; }
  /// Their weights, which sum to the measure of the cell or the face.
  [[nodiscard]] const Eigen::VectorXd& weights() const { return weights_; }
  /// On a face, the unit normals out of the cell. On a cell there are none.
  [[nodiscard]] std::span<const Point<Dim>> normals() const { return rule_.at().normals; }

  /// The unknowns whose functions do not vanish on the cell, each once.
  [[nodiscard]] const std::vector<Index>& unknowns() const { return table_.unknowns; }
  /// Their functions, with a row for each point and a column for each unknown.
  [[nodiscard]] const Eigen::MatrixXd& values() const { return table_.parts[0]; }
  /// Their derivatives along an axis, laid out like the values.
  [[nodiscard]] const Eigen::MatrixXd& derivatives(int axis) const {
    if (axis < 0 || axis >= Dim) {
      throw InputError(detail::text("there is no axis ", axis, ". Give 0 to ", Dim - 1, "."));
    }
    return table_.parts[axis + 1];
  }

  /// What a cell that does not conform adds, to tie its functions to their traces, to the matrix of
  /// `stiffness dot(grad u, grad v) + density u v`. It is zero on other cells, and on faces.
  [[nodiscard]] Eigen::MatrixXd penalty(double stiffness = 1, double density = 0) const {
    if (space_->block(index()).conforming || !normals().empty()) {
      return Eigen::MatrixXd::Zero(values().cols(), values().cols());
    }
    const detail::GapMatrix gap(*space_, index());
    return detail::penalty_factor(stiffness, density, gap.width_squared) * gap.matrix;
  }

private:
  std::shared_ptr<const detail::Discretisation<Dim>> space_;
  detail::CellRule<Dim> rule_;
  detail::CellTable<Dim> table_;
  Eigen::VectorXd weights_;
};

/// \cond INTERNAL
template <int Dim>
CellValues<Dim>::CellValues(std::shared_ptr<const detail::Discretisation<Dim>> space,
                            const detail::IntegrationSet<Dim>& region, Index item)
    : space_(std::move(space)) {
  region.set_rule(*space_, item, rule_);
  table_.set(*space_, rule_.at(), *space_);
  if (region.integration != Integration::assembly && !space_->block(index()).conforming) {
    detail::restore_consistency(*space_, rule_, table_);
  }
  weights_ = Eigen::Map<Eigen::VectorXd>(rule_.weights.data(), detail::count(rule_.weights));
}
/// \endcond

/// Cells or faces of a space, which it keeps alive. Each is tabulated when it is asked for, and
/// any number of threads may ask at once.
template <int Dim> class CellRange {
public:
  /// Goes through the range in order.
  class Iterator {
  public:
    using iterator_category = std::input_iterator_tag; ///< It gives values, not references.
    using value_type = CellValues<Dim>;                ///< What it gives.
    using reference = value_type;                      ///< The same.
    using pointer = void;                              ///< There is nothing to point to.
    using difference_type = Index;                     ///< Of two positions.

    Iterator() = default;
    /// At a position of a range.
    Iterator(const CellRange* range, Index position) : range_(range), position_(position) {}

    /// Tabulates the current cell.
    value_type operator*() const { return (*range_)[position_]; }
    /// Moves on.
    Iterator& operator++() {
      ++position_;
      return *this;
    }
    /// Moves on, and returns where it was.
    Iterator operator++(int) { return {range_, position_++}; }
    /// Whether two are at the same place.
    bool operator==(const Iterator&) const = default;

  private:
    const CellRange* range_ = nullptr;
    Index position_ = 0;
  };

  /// \cond INTERNAL
  CellRange(std::shared_ptr<const detail::Discretisation<Dim>> space,
            detail::IntegrationSet<Dim> region)
      : space_(std::move(space)), region_(std::move(region)) {}
  /// \endcond

  /// The number of cells or faces.
  [[nodiscard]] Index size() const { return region_.size(); }
  /// Tabulates one of them.
  CellValues<Dim> operator[](Index i) const {
    if (i < 0 || i >= size()) {
      throw InputError(detail::text("the range has no item ", i, ". Give 0 to ", size() - 1, "."));
    }
    return {space_, region_, i};
  }
  /// The first.
  [[nodiscard]] Iterator begin() const { return {this, 0}; }
  /// After the last.
  [[nodiscard]] Iterator end() const { return {this, size()}; }

private:
  std::shared_ptr<const detail::Discretisation<Dim>> space_;
  detail::IntegrationSet<Dim> region_;
};

} // namespace polyspline
