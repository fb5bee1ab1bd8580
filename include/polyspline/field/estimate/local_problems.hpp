/// \file
/// The energy of the error on one cell.
///
/// The residual of each bubble is divided among its subcells. Each solves A z = r on its own
/// bubbles, which hold no constant or rigid motion, and has the energy r^T A^-1 r. The sum bounds
/// the energy of the solution on all bubbles together from above, and equals it for a smooth error
/// on a grid.
#pragma once

#include <polyspline/field/estimate/bubble_residual.hpp>

#include <vector>

namespace polyspline::detail {

template <int Dim> class LocalProblems {
public:
  LocalProblems(const FieldData<Dim>& field, const BubbleSpace<Dim>& bubbles,
                const BubbleResidual<Dim>& residual)
      : field_(field), bubbles_(bubbles), residual_(residual) {}

  double squared_error(Index cell) {
    double sum = 0;
    bubbles_.for_each_subcell(cell, subcell_, [&] { sum += bubble_energy(); });
    return sum;
  }

private:
  static constexpr int orders = Dim + 1;

  /// All that a local matrix depends on. The cells of a grid share it, and so their factor.
  struct Operator {
    const BubbleTable<Dim>* table = nullptr;
    std::vector<double> c;        ///< On the reference shape.
    std::vector<double> diagonal; ///< What Robin conditions add, or -1 for a bubble that is held.

    [[nodiscard]] bool is_like(const Operator& other) const {
      constexpr double rounding = 1e-10;
      const double tolerance = rounding * std::sqrt(dot(c.data(), c.data(), count(c)));
      return table == other.table && diagonal == other.diagonal &&
             std::ranges::equal(c, other.c,
                                [&](double a, double b) { return std::abs(a - b) <= tolerance; });
    }
  };

  double bubble_energy() {
    const AffineSubcell<Dim> affine = residual_.affine_of(subcell_, form_values_);
    if (!(affine.weight > 0)) {
      return 0;
    }
    const int components = field_.components();
    const int size = subcell_.table->size();
    load_.resize(components * size);
    current_.table = subcell_.table;
    current_.diagonal.resize(load_.size());
    for (int m = 0; m < size; ++m) {
      const auto [number, sign] = subcell_.bubbles[m];
      const double share = affine.weight / residual_.weights[number];
      const double transfer = residual_.transfers.empty() ? 0 : residual_.transfers[number];
      for (int a = 0; a < components; ++a) {
        const std::size_t row = std::size_t{1} * number * components + a;
        load_[a * size + m] = sign * share * residual_.values[row];
        current_.diagonal[a * size + m] = residual_.is_held[row] != 0 ? -1 : share * transfer;
      }
    }
    pull_back(affine);
    if (!current_.is_like(factored_)) {
      factored_ = current_;
      factor();
    }
    double energy = 0;
    for (Index k = 0; k < count(load_); ++k) {
      const double part = dot(&inverse_root_(0, k), load_.data(), k + 1);
      energy += part * part;
    }
    return energy;
  }

  void pull_back(const AffineSubcell<Dim>& affine) {
    const int size = affine.c.size;
    const Tensor<Dim> back = inverse<Dim>(affine.jacobian);
    const double measure = std::abs(determinant<Dim>(affine.jacobian));
    std::vector<double>& c = current_.c;
    c.assign(affine.c.data, affine.c.data + size * size);
    for (int side = 0; side < 2; ++side) { // The trial functions, and then the test functions.
      for (int k = 0; k < size; ++k) {
        for (int first = 1; first < size; first += orders) {
          const Point<Dim> turned = back * Point<Dim>(&c[k * size + first]);
          std::copy_n(turned.data(), Dim, &c[k * size + first]);
        }
      }
      for (int k = 0; k < size && side == 0; ++k) {
        for (int l = 0; l < k; ++l) {
          std::swap(c[k * size + l], c[l * size + k]);
        }
      }
    }
    for (int k = 0; k < size; k += orders) {
      c[k * size + k] = std::abs(c[k * size + k]); // A negative reaction has no energy.
    }
    for (double& entry : c) {
      entry *= measure;
    }
  }

  void factor() {
    const BubbleTable<Dim>& table = *factored_.table;
    const int components = field_.components();
    const int size = table.size();
    Matrix matrix(components * size, components * size);
    for (int a = 0; a < components; ++a) {
      for (int b = 0; b < components; ++b) {
        block_.assign(size * size, 0);
        for (int pair = 0; pair < orders * orders && b <= a; ++pair) {
          const int row = a * orders + pair / orders;
          const double c = factored_.c[(row * components + b) * orders + pair % orders];
          if (c != 0) {
            add_multiple(block_.data(), c, &table.moments(0, pair), size * size);
          }
        }
        for (int n = 0; n < size; ++n) { // Only the lower triangle is read.
          std::copy_n(&block_[n * size], size, &matrix(a * size, b * size + n));
        }
      }
    }
    for (Index k = 0; k < count(factored_.diagonal); ++k) { // A zero leaves the row out.
      matrix(k, k) = factored_.diagonal[k] < 0 ? 0 : matrix(k, k) + factored_.diagonal[k];
    }
    inverse_root_ = whitening(std::move(matrix));
  }

  const FieldData<Dim>& field_;
  const BubbleSpace<Dim>& bubbles_;
  const BubbleResidual<Dim>& residual_;
  Subcell<Dim> subcell_;
  Operator current_, factored_;
  Matrix inverse_root_; ///< The `whitening` of the matrix of `factored_`.
  std::vector<double> load_, block_, form_values_;
};

} // namespace polyspline::detail
