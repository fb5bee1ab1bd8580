/// \file
/// What an element policy sees of a cell, and what a policy is.
#pragma once

#include <polyspline/basis/concept.hpp>
#include <polyspline/basis/knots.hpp>
#include <polyspline/basis/tensor_map.hpp>
#include <polyspline/basis/trace.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/mesh/curve/cell_map.hpp>

#include <algorithm>
#include <array>
#include <string_view>
#include <vector>

namespace polyspline {

/// Which integration-by-parts identities a harmonic basis keeps.
enum class Consistency : std::uint8_t {
  none,      ///< None: the plain least-squares fit.
  linear,    ///< Linear solutions are exact.
  quadratic, ///< Solutions of the space's degree, 2 by default, are exact. Its order needs that.
};

/// A quadrature of a cell's boundary, with the traces that its neighbours see.
template <int Dim> struct Boundary {
  /// One coefficient's trace at one point.
  struct Term {
    Index function; ///< The position of the coefficient in the cell.
    double value;   ///< Its trace.
  };
  std::vector<Point<Dim>> points;  ///< On the faces.
  std::vector<double> weights;     ///< They sum to the area.
  std::vector<Point<Dim>> normals; ///< Outward, of length 1.
  /// \cond INTERNAL
  detail::Jagged<Term> traces;
  /// \endcond

  /// The traces that do not vanish at a point.
  [[nodiscard]] std::span<const Term> traces_at(Index point) const { return traces[point]; }
};

/// A view of one cell of a space.
///
/// In degree 2, a cell has one Bernstein coefficient for each of its vertices, edges and
/// quadrilateral faces, and a tensor cell one more in its middle. A higher degree has a finer
/// lattice of them. A tensor cell orders them with axis 0 running fastest. A simplex has its
/// vertices, then the edges (0 1), (0 2), (1 2), (0 3), (1 3), (2 3), then its faces and its
/// inside. A polytope has as many inside as a simplex. They come last, and are values at their
/// points.
template <int Dim> class Cell {
public:
  /// \cond INTERNAL
  Cell(const detail::Skeleton<Dim>& skeleton, Index index, std::span<const double> knots = {},
       Consistency consistency = Consistency::quadratic)
      : skeleton_(&skeleton), index_(index), consistency_(consistency) {
    std::ranges::copy(knots, all_knots_.begin());
    std::copy_n(all_knots_.begin(), knots_.size(), knots_.begin());
  }
  [[nodiscard]] const Mesh<Dim>& mesh() const { return skeleton_->mesh; }
  /// \endcond

  /// The cell's number in the space's mesh.
  [[nodiscard]] Index index() const { return index_; }
  /// Its shape.
  [[nodiscard]] Shape shape() const { return skeleton_->mesh.shape(index_); }
  /// Whether it has second-order geometry.
  [[nodiscard]] bool is_curved() const { return skeleton_->is_curved(index_); }
  /// The number of its vertices.
  [[nodiscard]] Index vertex_count() const { return detail::count(skeleton_->mesh.cell(index_)); }
  /// A vertex, in the order that `Shape` describes and that `Unknowns::vertices` uses.
  [[nodiscard]] const Point<Dim>& vertex(Index i) const {
    return skeleton_->mesh.vertex(skeleton_->mesh.cell(index_)[i]);
  }
  /// The number of its coefficients.
  [[nodiscard]] Index size() const { return detail::coefficient_count(*skeleton_, index_); }
  /// The degree of the space's traces.
  [[nodiscard]] int degree() const { return skeleton_->degree; }
  /// Coefficient `i` of the function x.
  [[nodiscard]] const Point<Dim>& control_point(Index i) const {
    if (degree() == detail::net_degree) {
      return skeleton_->points[skeleton_->cell_entities[index_][i]];
    }
    for (Index k = detail::count(points_); k < size(); ++k) {
      points_.push_back(
          skeleton_->has_own_map(index_)
              ? skeleton_->own_maps[index_][k]
              : detail::control_point(*skeleton_, detail::cell_coefficient(*skeleton_, index_, k)));
    }
    return points_[i];
  }
  /// All 1, unless the cell's coefficients are those of a tensor-product spline.
  [[nodiscard]] const Knots<Dim>& knots() const { return knots_; }
  /// The same for the space's degree, which is to be named.
  template <int Degree> [[nodiscard]] Knots<Dim, Degree> knots_of() const {
    Knots<Dim, Degree> result;
    std::copy_n(all_knots_.begin(), result.size(), result.begin());
    return result;
  }
  /// What the space asks of a basis that does not conform.
  [[nodiscard]] Consistency consistency() const { return consistency_; }

  /// The rule that assembly uses, in physical coordinates. Its weights are positive.
  void quadrature(Quadrature<Dim>& rule) const;
  /// The rule on the boundary.
  void boundary(Boundary<Dim>& rule) const;

private:
  const detail::Skeleton<Dim>* skeleton_;
  Index index_;
  Knots<Dim, detail::most_degree> all_knots_ = detail::clamped_knots<Dim>();
  Knots<Dim> knots_;
  Consistency consistency_;
  mutable std::vector<Point<Dim>> points_; ///< Above degree 2, once they are asked for.
};

template <int Dim> void Cell<Dim>::quadrature(Quadrature<Dim>& rule) const {
  detail::cell_quadrature(*skeleton_, index_, rule);
}

template <int Dim> void Cell<Dim>::boundary(Boundary<Dim>& rule) const {
  rule.points.clear();
  rule.weights.clear();
  rule.normals.clear();
  rule.traces.clear();
  const auto& topology = skeleton_->topology;
  std::vector<Index> own(size());
  for (Index i = 0; i < size(); ++i) {
    own[i] = detail::cell_coefficient(*skeleton_, index_, i);
  }
  for (const Index facet : topology.cell_facets[index_]) {
    detail::Trace trace(*skeleton_, topology.facet_entity(facet));
    if (is_curved()) {
      trace.suit_curvature(skeleton_->points);
    }
    std::array<Index, detail::most_trace_functions> functions{};
    for (int i = 0; i < trace.rule->size; ++i) {
      functions[i] =
          static_cast<Index>(std::ranges::find(own, trace.coefficients()[i]) - own.begin());
    }
    const double outward = topology.facet_cells[facet][0] == index_ ? 1 : -1;
    for (const auto& sample : trace.rule->samples) {
      const auto point = trace.map(skeleton_->points, sample);
      rule.points.push_back(point.position);
      rule.weights.push_back(point.weight);
      rule.normals.push_back(outward * point.normal);
      for (int i = 0; i < trace.rule->size; ++i) {
        rule.traces.items.push_back({functions[i], sample.values[i]});
      }
      rule.traces.close_row();
    }
  }
}

/// What the functions of an element's basis stand for.
enum class Unknowns : std::uint8_t {
  coefficients,   ///< The cell's Bernstein coefficients, in the order that `Cell` describes.
  vertices,       ///< The cell's vertices. Every trace of the space is then multilinear.
  control_points, ///< The control points of the tensor-product spline with the cell's knots.
};

/// A rule that gives some cells a basis. `name` is its key in reports. Unless it is `conforming`,
/// which says that each function equals its trace on the boundary, assembly penalises the gap. If
/// its traces are not quadratic, it also has `static constexpr int trace_degree`.
template <class E, int Dim>
concept Element = requires(const Cell<Dim>& cell) {
  { E::name } -> std::convertible_to<std::string_view>;
  { E::unknowns } -> std::convertible_to<Unknowns>;
  { E::conforming } -> std::convertible_to<bool>;
  { E::accepts(cell) } -> std::convertible_to<bool>;
  { E::make(cell) } -> Basis;
};

namespace detail {

template <class Policy> constexpr int trace_degree_of() {
  if constexpr (requires { Policy::trace_degree; }) {
    static_assert(Policy::trace_degree >= net_degree && Policy::trace_degree <= most_degree,
                  "the degree of an element is 2, 3 or 4; Q1 is the only one below");
    return Policy::trace_degree;
  } else {
    return net_degree;
  }
}

/// Throws `InputError` unless a policy's basis has a meaning on a cell of this shape.
inline void check_domain(std::string_view name, Index cell, Shape shape, Domain domain) {
  if (domain == Domain::reference && shape != Shape::tensor) {
    throw InputError(text("the element \"", name, "\" accepts cell ", cell,
                          ", which has no reference square or cube. Accept only tensor cells, or "
                          "give the basis in physical coordinates."));
  }
}

/// Throws `InputError` unless a policy's basis suits a cell that has this many unknowns.
inline void check_fit(std::string_view name, Index cell, Index functions, Index unknowns) {
  if (functions != unknowns) {
    throw InputError(text("the element \"", name, "\" gave cell ", cell, " a basis of ", functions,
                          " functions. Give it one for each of the cell's ", unknowns,
                          " unknowns."));
  }
}

} // namespace detail

} // namespace polyspline
