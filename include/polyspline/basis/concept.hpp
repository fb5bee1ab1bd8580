/// \file
/// What a local basis is: a set of functions on one cell that can be tabulated.
#pragma once

#include <polyspline/core/types.hpp>

#include <concepts>
#include <span>

namespace polyspline {

/// The values and gradients of some functions at some points, in storage that the caller owns and
/// reuses. Points run down the rows, so that loops over them vectorise.
template <int Dim> class Table {
public:
  /// Makes room. The entries are left undefined.
  void resize(Index points, Index functions) {
    points_ = points;
    functions_ = functions;
    if (const Eigen::Index size = Eigen::Index{Dim + 1} * points * functions; size > data_.size()) {
      data_.resize(size);
    }
  }

  /// The points by functions matrix of values.
  auto values() { return part(0); }
  /// The points by functions matrix of derivatives along `axis`.
  auto derivatives(int axis) { return part(axis + 1); }
  /// The values for `order` 0, and after them the derivatives along each axis.
  Eigen::Map<Eigen::MatrixXd> part(int order) {
    return {data_.data() + Eigen::Index{order} * points_ * functions_, points_, functions_};
  }

  /// Sets one function at one point.
  void set(Index point, Index function, double value, const Point<Dim>& gradient) {
    values()(point, function) = value;
    for (int axis = 0; axis < Dim; ++axis) {
      derivatives(axis)(point, function) = gradient[axis];
    }
  }

private:
  Eigen::VectorXd data_;
  Index points_ = 0;
  Index functions_ = 0;
};

/// The coordinates in which a basis takes points and gives gradients.
enum class Domain : std::uint8_t {
  reference, ///< The unit square or cube, which the geometric map takes to a tensor cell.
  physical,  ///< Those of the mesh.
};

namespace detail {

template <class B>
concept has_dimension = requires { requires B::dimension == 2 || B::dimension == 3; };
template <class B>
concept has_degree = requires { requires B::degree >= 1; };
template <class B>
concept has_domain =
    requires { requires B::domain == Domain::reference || B::domain == Domain::physical; };
template <class B>
concept has_size = requires(const B& basis) {
  { basis.size() } -> std::convertible_to<Index>;
};
template <class B>
concept has_tabulate = requires(const B& basis, std::span<const Point<B::dimension>> points,
                                Table<B::dimension>& table) { basis.tabulate(points, table); };

/// Fails to compile, with a message that names what `B` lacks, unless it is a `Basis`.
template <class B> constexpr bool explain_basis() {
  static_assert(has_dimension<B>, "a Basis needs `static constexpr int dimension`, 2 or 3");
  static_assert(has_degree<B>, "a Basis needs `static constexpr int degree`");
  static_assert(has_domain<B>, "a Basis needs `static constexpr Domain domain`");
  static_assert(has_size<B>, "a Basis needs `Index size() const`");
  static_assert(
      has_tabulate<B> || !has_dimension<B>,
      "a Basis needs `void tabulate(std::span<const Point<dimension>>, Table<dimension>&) const`");
  return true;
}

/// A basis that is a few generators times a matrix. Assembly then integrates the generators only.
template <class B>
concept Factored = requires(const B& basis) {
  basis.generators().tabulate({}, std::declval<Table<B::dimension>&>(), true);
  basis.coefficients();
};

} // namespace detail

/// The functions on one cell. They sum to 1 and span the polynomials up to `degree`. `tabulate`
/// resizes the table and fills in all `size()` functions at all points.
template <class B>
concept Basis = detail::has_dimension<B> && detail::has_degree<B> && detail::has_domain<B> &&
                detail::has_size<B> && detail::has_tabulate<B>;

} // namespace polyspline
