/// \file
/// The matrix C of a form over a space, and what is learnt by looking at all of it: which terms it
/// has, whether it is symmetric, and what it leaves undetermined.
#pragma once

#include <polyspline/forms/form.hpp>
#include <polyspline/space/discretisation.hpp>

#include <bitset>
#include <vector>

namespace polyspline::detail {

/// C at the points of a cell.
struct FormValues {
  const double* data;
  int size;   ///< Of C.
  int stride; ///< Between points; 0 if C is constant.

  double operator()(Index point, int test, int trial) const {
    return data[point * stride + test * size + trial];
  }
};

struct FormTraits {
  static constexpr int most_terms = power(3 * (3 + 1), 2); ///< Those of a vector in 3D.

  std::bitset<most_terms> terms; ///< The entries of C that are not zero somewhere.
  bool symmetric = true;
  bool objective = true; ///< A rotation has no energy.
};

template <int Dim> class FormTable {
public:
  FormTable(const Discretisation<Dim>& space, Integrand<Dim> integrand);

  [[nodiscard]] const Integrand<Dim>& integrand() const { return integrand_; }
  [[nodiscard]] int components() const { return integrand_.components; }
  [[nodiscard]] bool is_uniform() const { return integrand_.uniform; }
  [[nodiscard]] bool is_symmetric() const { return traits_.symmetric; }
  [[nodiscard]] bool is_objective() const { return components() == Dim && traits_.objective; }
  /// A bit for each component whose constant has energy on a cell, as under a reaction term.
  [[nodiscard]] unsigned grounded(Index cell) const { return grounded_[cell]; }

  /// Whether order i of test component a meets order j of trial component b anywhere.
  [[nodiscard]] bool has(int a, int i, int b, int j) const {
    return traits_.terms[(a * (Dim + 1) + i) * integrand_.size() + b * (Dim + 1) + j];
  }
  /// The same for the values, or for any of the derivatives.
  [[nodiscard]] bool couples(int a, bool test_derivative, int b, bool trial_derivative) const {
    bool found = false;
    for (int i = 0; i < Dim; ++i) {
      for (int j = 0; j < Dim; ++j) {
        found = found || has(a, test_derivative ? i + 1 : 0, b, trial_derivative ? j + 1 : 0);
      }
    }
    return found;
  }
  /// The same for any components.
  [[nodiscard]] bool couples(bool test_derivative, bool trial_derivative) const {
    bool found = false;
    for (int pair = 0; pair < components() * components(); ++pair) {
      found = found ||
              couples(pair / components(), test_derivative, pair % components(), trial_derivative);
    }
    return found;
  }

  /// For a term beside the form, which the matrix will hold too.
  void lose_symmetry() { traits_.symmetric = false; }

  /// The result lives in the table or in `scratch`.
  FormValues at(const CellPoints<Dim>& points, std::vector<double>& scratch) const {
    const int entries = integrand_.size() * integrand_.size();
    if (!constants_.empty()) {
      return {&constants_[points.material * entries], integrand_.size(), 0};
    }
    scratch.resize(points.points.size() * entries);
    integrand_.evaluate(points, scratch.data());
    return {scratch.data(), integrand_.size(), entries};
  }
  /// The same at points whose cell is not known.
  FormValues at(Index material, std::span<const Point<Dim>> points,
                std::vector<double>& scratch) const {
    return at({no_index, material, points}, scratch);
  }

private:
  std::uint8_t inspect(const FormValues& c, std::span<const Point<Dim>> points,
                       FormTraits& traits) const;

  Integrand<Dim> integrand_;
  std::vector<double> constants_;
  FormTraits traits_;
  std::vector<std::uint8_t> grounded_;
};

/// Adds what some points show to `traits`, and returns the components that are grounded there.
template <int Dim>
std::uint8_t FormTable<Dim>::inspect(const FormValues& c, std::span<const Point<Dim>> points,
                                     FormTraits& traits) const {
  constexpr double rounding = 1e-12;
  unsigned grounded = 0;
  for (Index q = 0; q < count(points); ++q) {
    for (int k = 0; k < c.size; ++k) {
      for (int l = 0; l < c.size; ++l) {
        const double entry = c(q, k, l);
        if (entry == 0) {
          continue;
        }
        if (!std::isfinite(entry)) {
          throw InputError(text("the form's integrand is not finite at ", place(points[q]),
                                ". Check it for a division by zero."));
        }
        const int order = l % (Dim + 1);
        const auto equals = [&](double other) {
          return std::abs(entry - other) <= rounding * std::abs(entry);
        };
        traits.terms[k * c.size + l] = true;
        traits.symmetric = traits.symmetric && equals(c(q, l, k));
        grounded |= order == 0 ? 1U << static_cast<unsigned>(l / (Dim + 1)) : 0;
        if (order > 0 && components() == Dim) {
          traits.objective =
              traits.objective && equals(c(q, k, (order - 1) * (Dim + 1) + l / (Dim + 1) + 1));
        }
      }
    }
  }
  return static_cast<std::uint8_t>(grounded);
}

template <int Dim>
FormTable<Dim>::FormTable(const Discretisation<Dim>& space, Integrand<Dim> integrand)
    : integrand_(std::move(integrand)), grounded_(space.mesh.cell_count()) {
  const Mesh<Dim>& mesh = space.mesh;
  std::vector<double> scratch;
  if (is_uniform()) {
    const int entries = integrand_.size() * integrand_.size();
    const Index materials = *std::max_element(space.material.begin(), space.material.end()) + 1;
    std::vector<double> constants(materials * entries);
    std::vector<int> grounded(materials, -1);
    for (Index cell = 0; cell < mesh.cell_count(); ++cell) {
      const Index material = space.material[cell];
      if (grounded[material] < 0) {
        const std::span point(&mesh.vertex(mesh.cell(cell)[0]), 1);
        grounded[material] = inspect(at(material, point, scratch), point, traits_);
        std::copy(scratch.begin(), scratch.end(), &constants[material * entries]);
      }
      grounded_[cell] = static_cast<std::uint8_t>(grounded[material]);
    }
    constants_ = std::move(constants);
    return;
  }
  constexpr Index grain = 256;
  std::vector<FormTraits> found(mesh.cell_count() / grain + 1);
  parallel_ranges(mesh.cell_count(), grain, [&](Index begin, Index end, int /*thread*/) {
    Quadrature<Dim> rule;
    std::vector<double> values;
    FormTraits traits;
    for (Index cell = begin; cell < end; ++cell) {
      space.cell(cell).quadrature(rule);
      grounded_[cell] =
          inspect(at(assembly_points<Dim>(space, cell, rule.points), values), rule.points, traits);
    }
    found[begin / grain] = traits;
  });
  for (const FormTraits& traits : found) {
    traits_ = {traits_.terms | traits.terms, traits_.symmetric && traits.symmetric,
               traits_.objective && traits.objective};
  }
}

} // namespace polyspline::detail
