/// \file
/// A deck's own elements, with their faces and edges, and their shape functions. Those say what its
/// nodal values and nodal loads stand for between the nodes.
#pragma once

#include <polyspline/core/dense.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

#include <map>
#include <vector>

namespace cli {

namespace ps = polyspline;
using ps::Index;
using ps::detail::CellType;
using ps::detail::count;
using Vector = ps::Point<3>;

/// The Lagrange or serendipity functions on a reference cell inside the unit cube.
class ShapeFunctions {
public:
  static constexpr int most_nodes = 20;
  struct Values {
    std::array<double, most_nodes> values{};
    std::array<std::array<double, most_nodes>, 3> slopes{};
  };

  /// The axes along which the cell is a simplex: all, two for a prism, or none.
  int simplex_axes;
  int dimension;
  std::vector<Vector> nodes;

  static const ShapeFunctions& of(CellType type, Index size) {
    static const std::map<std::pair<CellType, Index>, ShapeFunctions> known = [] {
      std::map<std::pair<CellType, Index>, ShapeFunctions> result;
      for (const auto& row : ps::detail::quadratic_types) {
        if (row.linear != CellType::pyramid) {
          result.emplace(std::pair(row.linear, row.corners), ShapeFunctions(row, 1));
          result.emplace(std::pair(row.type, row.serendipity_nodes), ShapeFunctions(row, 2));
        }
      }
      return result;
    }();
    return known.at({type, size});
  }

  [[nodiscard]] Values at(const Vector& t) const {
    Values result;
    for (Index m = 0; m < count(exponents_); ++m) {
      const auto factors = powers(exponents_[m], t);
      for (int order = 0; order <= dimension; ++order) {
        double product = 1;
        for (int axis = 0; axis < dimension; ++axis) {
          product *= factors[axis][axis + 1 == order ? 1 : 0];
        }
        auto& sums = order == 0 ? result.values : result.slopes[order - 1];
        ps::detail::add_multiple(sums.data(), product, &coefficients_(0, m), count(nodes));
      }
    }
    return result;
  }

  [[nodiscard]] double simplex_sum(const Vector& t) const {
    return std::accumulate(t.data(), t.data() + simplex_axes, 0.0);
  }

  [[nodiscard]] Vector clamped(Vector t) const {
    for (int axis = 0; axis < 3; ++axis) {
      t[axis] = std::clamp(t[axis], 0.0, 1.0);
    }
    const double excess = std::max(simplex_sum(t), 1.0);
    for (int axis = 0; axis < simplex_axes; ++axis) {
      t[axis] /= excess;
    }
    return t;
  }

  /// Gauss points on an edge or a face, which is cut into `pieces` along its first axis.
  [[nodiscard]] ps::Quadrature<3> rule(int pieces = 1) const {
    const auto& gauss = ps::detail::gauss<4>;
    ps::Quadrature<3> result;
    for (int k = 0; k < 4 * pieces; ++k) {
      const double s = (std::floor(k / 4.0) + gauss.points[k % 4]) / pieces;
      const double width = simplex_axes == 2 ? 1 - s : 1;
      for (int l = 0; l < (dimension == 2 ? 4 : 1); ++l) {
        result.points.emplace_back(s, dimension == 2 ? width * gauss.points[l] : 0, 0);
        result.weights.push_back(gauss.weights[k % 4] / pieces *
                                 (dimension == 2 ? width * gauss.weights[l] : 1));
      }
    }
    return result;
  }

private:
  using Exponents = std::array<int, 3>;

  ShapeFunctions(const ps::detail::QuadraticType& type, int degree)
      : simplex_axes(type.corners == 3 || type.corners == 6 ? 2
                     : type.linear == CellType::tetrahedron ? 3
                                                            : 0),
        dimension(ps::detail::dimension_of(type.type)) {
    const int base = simplex_axes == 0 ? 4 : simplex_axes + 1; // The corners of one layer.
    for (int corner = 0; corner < type.corners; ++corner) {
      const int k = corner % base;
      const bool is_top = corner >= base || (simplex_axes == 3 && k == 3);
      const bool is_square = simplex_axes == 0;
      nodes.emplace_back(k == 1 || (is_square && k == 2) ? 1 : 0,
                         k == 2 || (is_square && k == 3) ? 1 : 0, is_top ? 1 : 0);
    }
    for (int node = type.corners; node < type.serendipity_nodes && degree == 2; ++node) {
      const auto ends = ps::detail::corners_of_node(type.type, node);
      const Vector middle = (nodes[ends[0]] + nodes[ends[1]]) / 2;
      nodes.push_back(middle);
    }
    for (int k = 0; k < ps::detail::power(degree + 1, dimension); ++k) {
      Exponents exponents{};
      std::array<int, 4> degrees{}; // Along each other axis, and in the simplex.
      for (int axis = 0; axis < dimension; ++axis) {
        exponents[axis] = ps::detail::digit(k, degree + 1, axis);
        degrees[axis < simplex_axes ? 3 : axis] += exponents[axis];
      }
      if (degrees[3] <= degree && std::count(degrees.begin(), degrees.end(), 2) <= 1) {
        exponents_.push_back(exponents);
      }
    }
    interpolate();
  }

  /// The value and the slope of each factor of a monomial in 2 t - 1.
  static std::array<std::array<double, 2>, 3> powers(const Exponents& exponents, const Vector& t) {
    std::array<std::array<double, 2>, 3> factors{};
    for (int axis = 0; axis < 3; ++axis) {
      const double s = 2 * t[axis] - 1;
      factors[axis] = exponents[axis] == 0   ? std::array{1.0, 0.0}
                      : exponents[axis] == 1 ? std::array{s, 2.0}
                                             : std::array{s * s, 4 * s};
    }
    return factors;
  }

  void interpolate() {
    ps::detail::Matrix vandermonde(count(nodes), count(nodes));
    for (Index k = 0; k < vandermonde.size(); ++k) {
      const auto factors = powers(exponents_[k / count(nodes)], nodes[k % count(nodes)]);
      vandermonde.data()[k] = factors[0][0] * factors[1][0] * factors[2][0];
    }
    ps::detail::Matrix gram;
    ps::detail::multiply_transposed(vandermonde, vandermonde, gram);
    ps::detail::multiply(vandermonde, ps::detail::semidefinite_inverse(gram), coefficients_);
  }

  std::vector<Exponents> exponents_;
  ps::detail::Matrix coefficients_; ///< A row for each node, and a column for each monomial.
};

/// An element, or one of its faces or edges.
struct Element {
  CellType type;
  std::vector<Index> nodes;
  Index cell; ///< The element that it is, or is part of.

  [[nodiscard]] int dimension() const { return ps::detail::dimension_of(type); }
  [[nodiscard]] const ShapeFunctions& shape() const {
    return ShapeFunctions::of(type, count(nodes));
  }
  [[nodiscard]] std::span<const Index> corners() const {
    return std::span(nodes).first(
        ps::detail::is_quadratic(type) ? ps::detail::quadratic_type(type).corners : nodes.size());
  }
  [[nodiscard]] std::uint64_t key() const { return ps::detail::vertex_set_hash(corners()); }

  /// The faces of a solid in the order of their labels, or the edges of a face.
  [[nodiscard]] std::vector<Element> sides() const {
    std::vector<Element> result;
    std::vector<int> loop;
    if (dimension() == 3) {
      for (const Index corner : ps::detail::standard_faces(type)) {
        if (corner == ps::detail::no_index) {
          result.push_back(side(std::exchange(loop, {})));
        } else {
          loop.push_back(corner);
        }
      }
    }
    for (int i = 0; dimension() == 2 && i < count(corners()); ++i) {
      result.push_back(side({i, (i + 1) % count(corners())}));
    }
    return result;
  }

private:
  [[nodiscard]] Element side(const std::vector<int>& loop) const {
    Element result{loop.size() == 2 ? CellType::line : CellType::polygon, {}, cell};
    for (const int corner : loop) {
      result.nodes.push_back(nodes[corner]);
    }
    if (!ps::detail::is_quadratic(type)) {
      return result;
    }
    for (int i = 0; i < (loop.size() == 2 ? 1 : count(loop)); ++i) {
      const std::array edge{loop[i], loop[(i + 1) % count(loop)]};
      for (int node = count(corners()); node < count(nodes); ++node) {
        if (std::ranges::is_permutation(ps::detail::corners_of_node(type, node), edge)) {
          result.nodes.push_back(nodes[node]);
        }
      }
    }
    result.type = loop.size() == 2   ? CellType::quadratic_line
                  : loop.size() == 3 ? CellType::quadratic_triangle
                                     : CellType::quadratic_quad;
    return result;
  }
};

/// A point of an element.
struct ElementPoint {
  ShapeFunctions::Values functions;
  Vector position = Vector::Zero();
  std::array<Vector, 3> tangents{Vector::Zero(), Vector::Zero(), Vector::Zero()};

  ElementPoint(const Element& element, std::span<const Vector> points, const Vector& t)
      : functions(element.shape().at(t)) {
    for (Index i = 0; i < count(element.nodes); ++i) {
      const double* node = points[element.nodes[i]].data();
      ps::detail::add_multiple(position.data(), functions.values[i], node, 3);
      for (int axis = 0; axis < 3; ++axis) {
        ps::detail::add_multiple(tangents[axis].data(), functions.slopes[axis][i], node, 3);
      }
    }
  }

  /// The length or the area for a unit of the reference cell's.
  [[nodiscard]] double density(int dimension) const {
    return dimension == 1 ? tangents[0].norm() : ps::detail::cross(tangents[0], tangents[1]).norm();
  }
};

} // namespace cli
