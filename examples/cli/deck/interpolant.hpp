/// \file
/// Values at the nodes of a deck's elements, as a function of position.
#pragma once

#include "element.hpp"

#include <polyspline/core/function.hpp>
#include <polyspline/mesh/box_tree.hpp>
#include <polyspline/mesh/shell.hpp>

#include <memory>

namespace cli {

/// An element with some components at each of its nodes in turn.
struct NodalValues {
  Element element;
  std::vector<double> values;
};

class Interpolant {
public:
  Interpolant(std::span<const Vector> points, std::vector<NodalValues> parts)
      : points_(points), parts_(std::move(parts)),
        tree_(count(parts_), [&](Index part) { return box_of(parts_[part].element); }) {}

  /// From the nearest element, or zero if there is none near.
  void evaluate(const Vector& x, std::span<double> result) const {
    double least = HUGE_VAL;
    bool is_inside = false;
    std::ranges::fill(result, 0);
    tree_.for_each_in({x, x}, [&](Index part, float /*depth*/) {
      if (is_inside) {
        return;
      }
      const auto& [element, values] = parts_[part];
      const ElementPoint point = nearest(element, x);
      if (const double distance = (point.position - x).norm(); distance < least) {
        least = distance;
        is_inside = distance < 1e-9 * point.tangents[0].norm();
        std::ranges::fill(result, 0);
        for (Index k = 0; k < count(values); ++k) {
          result[k % result.size()] += point.functions.values[k / result.size()] * values[k];
        }
      }
    });
  }

private:
  [[nodiscard]] ps::Box<3> box_of(const Element& element) const {
    constexpr double bulge = 0.1; // Of a curved element, beyond its nodes.
    ps::Box<3> box;
    for (const Index node : element.nodes) {
      box.extend(points_[node]);
    }
    return ps::detail::widened(box, bulge * (box.max - box.min).norm());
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
      if (ps::detail::solve_definite<3>(metric, move)) {
        t = shape.clamped(t + move);
      }
      if (step == most_steps || (t - before).norm() < 1e-11) {
        return point;
      }
    }
  }

  std::span<const Vector> points_;
  std::vector<NodalValues> parts_;
  ps::detail::BoxTree<3> tree_;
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
      interpolant->evaluate(ps::detail::as_point<3>(at.data() + i * at.rows(), at.rows()),
                            {&values(0, i), static_cast<std::size_t>(values.rows())});
    }
  });
}

} // namespace cli
