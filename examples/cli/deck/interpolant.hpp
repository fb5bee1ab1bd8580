/// \file
/// Values at the nodes of a deck's elements, as a function of position.
#pragma once

#include "element_tree.hpp"

#include <polyspline/core/function.hpp>

#include <memory>

namespace cli {

/// A column of points of two or three coordinates, with z = 0 in the plane.
inline Vector in_space(const ps::Function::Points& points, Eigen::Index column) {
  return {points(0, column), points(1, column), points.rows() == 3 ? points(2, column) : 0};
}

/// An element with some components at each of its nodes in turn.
struct NodalValues {
  Element element;
  std::vector<double> values;
};

class Interpolant {
public:
  Interpolant(std::span<const Vector> points, std::vector<NodalValues> parts)
      : points_(points), parts_(std::move(parts)), tree_(boxes()) {}

  /// From the nearest element, or zero if there is none near.
  void evaluate(const Vector& x, std::span<double> result) const {
    double least = HUGE_VAL;
    std::ranges::fill(result, 0);
    tree_.search(x, [&](Index part) {
      const auto& [element, values] = parts_[part];
      const ElementPoint point = nearest(element, x);
      const double distance = (point.position - x).norm();
      if (distance < least) {
        least = distance;
        std::ranges::fill(result, 0);
        for (Index k = 0; k < count(values); ++k) {
          result[k % result.size()] += point.functions.values[k / result.size()] * values[k];
        }
      }
      return distance < 1e-9 * point.tangents[0].norm();
    });
  }

private:
  [[nodiscard]] std::vector<ElementTree::Box> boxes() const {
    constexpr double bulge = 0.1; // Of a curved element, beyond its nodes.
    std::vector<ElementTree::Box> result;
    for (const NodalValues& part : parts_) {
      ElementTree::Box box;
      for (const Index node : part.element.nodes) {
        box.extend(points_[node]);
      }
      const Vector margin = Vector::Constant(bulge * box.diagonal().norm());
      result.emplace_back(Vector(box.min() - margin), Vector(box.max() + margin));
    }
    return result;
  }

  /// By the method of Gauss and Newton.
  [[nodiscard]] ElementPoint nearest(const Element& element, const Vector& x) const {
    constexpr int most_steps = 12;
    const ShapeFunctions& shape = element.shape();
    Vector t = Vector::Constant(0.25);
    for (int step = 0;; ++step) {
      ElementPoint point(element, points_, t);
      const Vector miss = x - point.position;
      ps::Tensor<3> metric;
      Vector move;
      for (int k = 0; k < 9; ++k) {
        const bool is_unused = k / 3 == k % 3 && k % 3 >= shape.dimension;
        metric.data()[k] = is_unused ? 1 : point.tangents[k / 3].dot(point.tangents[k % 3]);
        move[k / 3] = point.tangents[k / 3].dot(miss);
      }
      const Vector before = t;
      if (metric.determinant() > 0) {
        t = shape.clamped(t + metric.inverse() * move);
      }
      if (step == most_steps || (t - before).norm() < 1e-11) {
        return point;
      }
    }
  }

  std::span<const Vector> points_;
  std::vector<NodalValues> parts_;
  ElementTree tree_;
};

/// A constant if all nodes agree. `points` must outlive the function.
inline ps::Function interpolate(std::span<const Vector> points, std::vector<NodalValues> parts,
                                int components) {
  const std::vector<double> first(parts.at(0).values.begin(), parts[0].values.begin() + components);
  const bool is_uniform = std::ranges::all_of(parts, [&](const NodalValues& part) {
    Index k = 0;
    return std::ranges::all_of(part.values, [&](double x) { return x == first[k++ % components]; });
  });
  if (is_uniform) {
    return first;
  }
  const auto interpolant = std::make_shared<const Interpolant>(points, std::move(parts));
  return ps::Function::batched(components, [interpolant](auto at, auto values) {
    for (Eigen::Index i = 0; i < at.cols(); ++i) {
      interpolant->evaluate(in_space(at, i),
                            {&values(0, i), static_cast<std::size_t>(values.rows())});
    }
  });
}

} // namespace cli
