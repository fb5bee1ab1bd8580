/// \file
/// A deck's own elements, with their faces and edges.
#pragma once

#include "shape_functions.hpp"

#include <Eigen/Geometry>

#include <set>
#include <span>
#include <sstream>
#include <string>
#include <vector>

namespace cli {

/// Sorted, and each once.
inline std::vector<Index> distinct(std::span<const Index> nodes) {
  const std::set<Index> each(nodes.begin(), nodes.end());
  return {each.begin(), each.end()};
}

/// "(x, y, z)"
inline std::string coordinates(const Vector& x) {
  std::ostringstream stream;
  stream << '(' << x[0] << ", " << x[1] << ", " << x[2] << ')';
  return stream.str();
}

/// What tells a face or an edge from all others: its corners in order, after a -1 for each that it
/// has fewer than four. Anything with more is all -1.
using SideKey = std::array<Index, 4>;

inline SideKey side_key(std::span<const Index> corners) {
  SideKey key{-1, -1, -1, -1};
  if (corners.size() <= key.size()) {
    std::ranges::copy(corners, key.begin());
    std::ranges::sort(key);
  }
  return key;
}

/// An element, or one of its faces or edges.
struct Element {
  int dimension;
  std::vector<Index> nodes;
  Index cell; ///< The element that it is, or is part of.

  [[nodiscard]] const ShapeFunctions& shape() const {
    return ShapeFunctions::of(dimension, count(nodes));
  }
  [[nodiscard]] std::span<const Index> corners() const {
    return std::span(nodes).first(shape().corners);
  }
  [[nodiscard]] SideKey key() const { return side_key(corners()); }
  /// Whether so many of its corners are one node that it has lost a dimension.
  [[nodiscard]] bool is_collapsed() const { return count(distinct(corners())) <= dimension; }

  /// The faces of a solid in the order of their labels, or the edges of a face.
  [[nodiscard]] std::vector<Element> sides() const {
    std::vector<Element> result;
    for (const std::vector<int>& loop : dimension == 2 ? shape().edges : shape().faces) {
      result.push_back(side(loop));
    }
    return result;
  }

private:
  [[nodiscard]] Element side(const std::vector<int>& loop) const {
    const ShapeFunctions& own = shape();
    Element result{dimension - 1, {}, cell};
    for (const int corner : loop) {
      result.nodes.push_back(nodes[corner]);
    }
    for (int i = 0; own.is_quadratic() && i < (dimension == 2 ? 1 : count(loop)); ++i) {
      const std::array ends{loop[i], loop[(i + 1) % count(loop)]};
      for (Index edge = 0; edge < count(own.edges); ++edge) {
        if (std::ranges::is_permutation(own.edges[edge], ends)) {
          result.nodes.push_back(nodes[own.corners + edge]);
        }
      }
    }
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
      const Vector& node = points[element.nodes[i]];
      position += functions.values[i] * node;
      for (int axis = 0; axis < 3; ++axis) {
        tangents[axis] += functions.slopes[axis][i] * node;
      }
    }
  }

  /// The length or the area for a unit of the reference cell's.
  [[nodiscard]] double density(int dimension) const {
    return dimension == 1 ? tangents[0].norm() : tangents[0].cross(tangents[1]).norm();
  }
};

} // namespace cli
