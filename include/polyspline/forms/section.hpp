/// \file
/// The body that a 2D mesh stands for: a plate of some thickness, a long prism, or a body of
/// revolution. Each integral over the mesh gets a weight, which is the thickness or 2 pi r.
#pragma once

#include <polyspline/forms/form.hpp>

#include <numbers>
#include <vector>

namespace polyspline {

/// What a 2D body stands for.
enum class Plane : std::uint8_t {
  strain,       ///< The section of a long body.
  stress,       ///< A thin plate.
  axisymmetric, ///< A body of revolution. x is the radius and y the axis.
};

namespace detail {

inline bool is_plain_one(const Coefficient& coefficient) {
  const auto& parts = coefficient.parts();
  return std::all_of(parts.begin(), parts.end(), [](const auto& part) {
    return part.second.is_constant() && constant_values(part.second) == std::vector{1.0};
  });
}

/// `matrices`, which has `size` entries at each point, times the weights.
template <int Dim>
PointMatrices<Dim> weighted(PointMatrices<Dim> matrices, int size, std::vector<Function> weights) {
  return [matrices = std::move(matrices), size,
          weights = std::move(weights)](const CellPoints<Dim>& at, double* out) {
    const Scratch<std::vector<double>> factors;
    factors->resize(at.points.size());
    weights[at.material].evaluate(at.points, factors->data(), "the thickness");
    matrices(at, out);
    for (Index q = 0; q < count(at.points); ++q) {
      const double factor = (*factors)[q];
      if (!(factor > 0)) {
        throw InputError(text("the thickness is ", factor, " at ", place(at.points[q]),
                              ". Give a positive value."));
      }
      for (int k = 0; k < size; ++k) {
        *out++ *= factor;
      }
    }
  };
}

/// Gives weights to an integrand that has none yet.
template <int Dim> void weigh(Integrand<Dim>& integrand, const std::vector<Function>& weights) {
  if (weights.empty() || !integrand.weights.empty()) {
    return;
  }
  integrand.weights = weights;
  integrand.uniform = integrand.uniform && are_constant(weights);
  integrand.evaluate = weighted<Dim>(integrand.evaluate, power(integrand.size(), 2), weights);
  if (integrand.initial) {
    integrand.initial = weighted<Dim>(integrand.initial, integrand.size(), weights);
  }
}

struct Section {
  std::vector<Function> weights; ///< As in `Integrand`.
  double axis_radius = 0;
};

template <int Dim>
Section bind_section(Plane plane, const Coefficient& thickness, const Binding<Dim>& on) {
  const bool is_revolved = plane == Plane::axisymmetric;
  if (!is_revolved && is_plain_one(thickness)) {
    return {};
  }
  if (Dim == 3) {
    throw InputError(text(is_revolved ? "axisymmetry" : "a thickness",
                          " is for a 2D mesh, and this one is 3D. Leave it out."));
  }
  Section section{by_material(thickness, on.mesh, on.material, 1, "the thickness")};
  if (!is_revolved) {
    return section;
  }
  if (!is_plain_one(thickness)) {
    throw InputError("a body of revolution has no thickness. Leave it out.");
  }
  // The smallest cell, and not the mesh, sets the scale: a part of a divided mesh sees only some.
  double width = HUGE_VAL;
  double least = HUGE_VAL;
  for (Index cell = 0; cell < on.mesh.cell_count(); ++cell) {
    Box<Dim> box;
    for (const Index vertex : on.mesh.cell(cell)) {
      box.extend(on.mesh.vertex(vertex));
    }
    width = std::min(width, box.max[0] - box.min[0]);
    least = std::min(least, box.min[0]);
  }
  constexpr double on_axis = 1e-4; // Of that width.
  section.axis_radius = on_axis * width;
  if (least < -section.axis_radius) {
    throw InputError(text("the mesh reaches to x = ", least,
                          ", which is a negative radius. Mesh only the half with x >= 0; the axis "
                          "of revolution is y."));
  }
  const auto circumference = [floor = on_axis * section.axis_radius](const Point<2>& x) {
    return 2 * std::numbers::pi * std::max(x[0], floor);
  };
  section.weights.assign(section.weights.size(), circumference);
  return section;
}

} // namespace detail
} // namespace polyspline
