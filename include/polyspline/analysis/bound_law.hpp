/// \file
/// A law on a mesh at one state, as the integrands that assembly takes.
#pragma once

#include <polyspline/analysis/law.hpp>
#include <polyspline/field/field.hpp>

#include <algorithm>
#include <cmath>
#include <memory>
#include <numeric>
#include <utility>
#include <vector>

namespace polyspline::detail {

/// A law was asked about a state that it does not admit, such as an inverted cell.
class Inadmissible : public InputError {
public:
  using InputError::InputError;
};

/// Makes a matrix exactly symmetric if it is so but for rounding, which allows Cholesky's method.
inline void remove_rounded_skew(double* c, int size) {
  constexpr double rounding = 1e-12;
  double skew = 0;
  double largest = 0;
  for (int k = 0; k < size; ++k) {
    for (int l = 0; l < size; ++l) {
      skew = std::max(skew, std::abs(c[k * size + l] - c[l * size + k]));
      largest = std::max(largest, std::abs(c[k * size + l]));
    }
  }
  if (skew > rounding * largest) {
    return;
  }
  for (int k = 0; k < size; ++k) {
    for (int l = 0; l < k; ++l) {
      c[k * size + l] = c[l * size + k];
    }
  }
}

/// Copies are cheap, and each integrand holds one.
template <int Dim, int Components> class BoundLaw {
public:
  /// `state` writes the jets of u.
  BoundLaw(const Law<Dim, Components>& law, const Binding<Dim>& on, FieldReader<Dim> state) {
    auto data = std::make_shared<Data>();
    data->law = law;
    data->state = std::move(state);
    for (const Parameter& parameter : law.parameters) {
      data->parameters.emplace_back(parameter, 0, on);
    }
    data_ = std::move(data);
  }

  /// The linear form of the flux and the reaction.
  [[nodiscard]] PointMatrices<Dim> forces() const {
    return [self = *this](const CellPoints<Dim>& at, double* out) {
      self.for_each_response(at, [&](const FieldJet<Dim>& /*jet*/, const Terms& terms) {
        for (const auto& term : terms) {
          *out++ = term.value;
        }
      });
    };
  }

  /// Its derivative by u.
  [[nodiscard]] Integrand<Dim> tangent() const {
    const auto evaluate = [self = *this](const CellPoints<Dim>& at, double* out) {
      self.for_each_response(at, [&](const FieldJet<Dim>& /*jet*/, const Terms& terms) {
        for (int k = 0; k < size; ++k) {
          std::copy_n(terms[k].slopes.data(), size, out + k * size);
        }
        remove_rounded_skew(out, size);
        out += size * size;
      });
    };
    return {Components, false, false, evaluate};
  }

  /// The form C = flux gradient^T / |gradient|^2, under which the state has the law's own flux.
  [[nodiscard]] Integrand<Dim> secant() const {
    const auto evaluate = [self = *this](const CellPoints<Dim>& at, double* out) {
      self.for_each_response(at, [&](const FieldJet<Dim>& jet, const Terms& terms) {
        std::array<double, size> slopes{};
        double squared = 0;
        for (int l = 0; l < size; ++l) {
          slopes[l] = l % orders == 0 ? 0 : jet.derivative(l / orders, l % orders - 1);
          squared += slopes[l] * slopes[l];
        }
        for (const auto& term : terms) {
          for (const double slope : slopes) {
            *out++ = squared > 0 ? term.value * slope / squared : 0;
          }
        }
      });
    };
    return {Components, false, false, evaluate};
  }

  /// The stresses that a solution reports.
  [[nodiscard]] FluxRecovery<Dim> stresses() const {
    return
        [self = *this](const FieldData<Dim>& field, Index cell, std::span<const Point<Dim>> points,
                       const FieldJet<Dim>* jets, Flux<Dim>* fluxes) {
          // Coefficients are read just inside the cell, as they may jump on its boundary.
          constexpr double inward = 1e-7;
          const Discretisation<Dim>& space = field.space();
          for (Index q = 0; q < count(points); ++q) {
            const Point<Dim>& middle = space.points[space.topology.cell_entity(cell)];
            const Point<Dim> x = points[q] + inward * (middle - points[q]);
            const std::vector<double> values =
                self.parameter_values({cell, space.material[cell], {&x, 1}});
            fluxes[q] = self.stress(jets[q], x, values.data());
          }
        };
  }

private:
  static constexpr int orders = Dim + 1;
  static constexpr int size = Components * orders;
  using Terms = Response<Dim, Components>;

  struct Data {
    Law<Dim, Components> law;
    FieldReader<Dim> state;
    std::vector<BoundParameter<Dim>> parameters;
  };

  /// All of them at each point in turn.
  [[nodiscard]] std::vector<double> parameter_values(const CellPoints<Dim>& at) const {
    const std::size_t width = data_->parameters.size();
    std::vector<double> values(width * at.points.size());
    const Scratch<ParameterValues<Dim>> one;
    for (std::size_t p = 0; p < width; ++p) {
      data_->parameters[p].evaluate(at, *one);
      for (std::size_t q = 0; q < at.points.size(); ++q) {
        values[q * width + p] = one->numbers[q];
      }
    }
    return values;
  }

  void for_each_response(const CellPoints<Dim>& at,
                         const std::function<void(const FieldJet<Dim>&, const Terms&)>& use) const {
    const std::vector<double> values = parameter_values(at);
    const Scratch<std::vector<FieldJet<Dim>>> jets;
    jets->resize(at.points.size());
    data_->state(at, jets->data(), true);
    for (std::size_t q = 0; q < at.points.size(); ++q) {
      const FieldJet<Dim>& jet = (*jets)[q];
      const Terms terms =
          data_->law.respond(jet, at.points[q], values.data() + q * data_->parameters.size());
      double sum = 0;
      for (const auto& term : terms) {
        sum = std::accumulate(term.slopes.begin(), term.slopes.end(), sum + term.value);
      }
      if (!std::isfinite(sum)) {
        refuse(jet, at.points[q]);
      }
      use(jet, terms);
    }
  }

  [[noreturn]] static void refuse(const FieldJet<Dim>& jet, const Point<Dim>& x) {
    if constexpr (Components == 1) {
      throw Inadmissible(
          text("the material does not admit the value ", jet.value[0], " at ", place(x)));
    } else {
      throw Inadmissible(text("the material is inverted, or its law not finite, at ", place(x)));
    }
  }

  [[nodiscard]] Flux<Dim> stress(const FieldJet<Dim>& jet, const Point<Dim>& x,
                                 const double* values) const {
    Tensor<3> whole = Tensor<3>::Zero();
    if (data_->law.stress) {
      whole = data_->law.stress(jet.derivative, values);
    } else {
      const Terms terms = data_->law.respond(jet, x, values);
      for (int k = 0; k < Components * Dim; ++k) {
        whole(k / Dim, k % Dim) = terms[k / Dim * orders + k % Dim + 1].value;
      }
    }
    if (!std::isfinite(whole.sum())) { // Between the points of quadrature.
      throw ComputationError(text("the solution has no stress at ", place(x),
                                  ", where a cell is inverted or the material's law does not hold. "
                                  "Lower the load, or round the corner there."));
    }
    Flux<Dim> flux{whole.topLeftCorner<Dim, Dim>(), 0, Dim == 2 ? whole(2, 2) : 0};
    if constexpr (Components > 1) {
      flux.von_mises = std::sqrt(1.5) * shifted(whole, -whole.trace() / 3).norm();
    }
    return flux;
  }

  std::shared_ptr<const Data> data_;
};

} // namespace polyspline::detail
