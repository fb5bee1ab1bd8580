/// \file
/// The matrix of the spline and Qp cells, applied without being stored. A quadratic spline's row
/// has 125 entries and a cubic's 343, and reading them takes longer than computing the product
/// afresh by sum factorisation.
#pragma once

#include <polyspline/assembly/matrix_free/cell_rows.hpp>
#include <polyspline/assembly/matrix_free/cell_terms.hpp>

namespace polyspline::detail {

template <int Dim, int Components> class CellOperator {
public:
  /// See `CellTerms`.
  CellOperator(const Problem<Dim>& problem, const Schedule& schedule, std::vector<double>& diagonal,
               MatrixBuilder& multilinear)
      : rows_(schedule, *problem.space), kept_(problem, schedule, diagonal, multilinear) {}

  [[nodiscard]] double unit() const { return kept_.unit(); }
  [[nodiscard]] const CellRows<Dim, Components>& rows() const { return rows_; }
  [[nodiscard]] const CellTerms<Dim>& terms() const { return kept_; }

  /// `y -= A x / unit()`. In single precision it is a preconditioner's, and takes even cells as
  /// affine.
  template <class T> void subtract(const T* x, T* y) const {
    rows_.subtract(x, y, [&](Index batch, int lane, Local<T> in, Local<T> out) {
      add_batch<T>(batch, lane, in, out);
    });
  }

private:
  using Kind = typename CellTerms<Dim>::Kind;
  template <class T> using Local = typename CellRows<Dim, Components>::template Local<T>;
  static constexpr int width = lanes<float>;

  template <class T, int N> [[gnu::always_inline]] auto get_terms(std::size_t position) const {
    std::array<Batch<T>, N*(N + 1) / 2> terms;
#pragma GCC unroll 45
    for (int k = 0; k < N * (N + 1) / 2; ++k) {
      terms[k] = kept_.template get<T>(position, k);
    }
    return terms;
  }
  template <class T>
  void apply_form(Index batch, int first_lane, Grid<Dim, T>* values, Grid<Dim, T>* slopes) const;
  template <class T> void add_batch(Index batch, int first_lane, Local<T> in, Local<T> out) const;

  CellRows<Dim, Components> rows_;
  CellTerms<Dim> kept_;
};

/// Multiplies a vector by the symmetric matrix with the upper triangle `terms`.
template <class V, std::size_t M, std::size_t N>
[[gnu::always_inline]] inline void multiply_symmetric(const std::array<V, M>& terms,
                                                      std::array<V, N>& vector) {
  const auto in = vector;
#pragma GCC unroll 9
  for (std::size_t j = 0; j < N; ++j) {
    const std::size_t column = j * (j + 1) / 2;
    vector[j] = terms[column + j] * in[j];
#pragma GCC unroll 9
    for (std::size_t i = 0; i < j; ++i) {
      vector[j] += terms[column + i] * in[i];
      vector[i] += terms[column + i] * in[j];
    }
  }
}

/// The same for slopes on the reference cell and `terms` between gradients in space.
template <class V, std::size_t M, std::size_t Dim, std::size_t N>
[[gnu::always_inline]] inline void
multiply_in_space(const std::array<V, M>& terms, const std::array<std::array<V, Dim>, Dim>& inverse,
                  std::array<V, N>& vector) {
  const auto turn = [&](bool back) __attribute__((always_inline)) {
    const auto in = vector;
#pragma GCC unroll 9
    for (std::size_t k = 0; k < N; ++k) {
      vector[k] = (back ? inverse[k % Dim][0] : inverse[0][k % Dim]) * in[k / Dim * Dim];
#pragma GCC unroll 2
      for (std::size_t j = 1; j < Dim; ++j) {
        vector[k] += (back ? inverse[k % Dim][j] : inverse[j][k % Dim]) * in[k / Dim * Dim + j];
      }
    }
  };
  turn(false);
  multiply_symmetric(terms, vector);
  turn(true);
}

/// Turns the values and slopes of the trial function into the factors of the test function's.
template <int Dim, int Components>
template <class T>
void CellOperator<Dim, Components>::apply_form(Index batch, int first_lane, Grid<Dim, T>* values,
                                               Grid<Dim, T>* slopes) const {
  constexpr int n = Components * Dim;
  const int size = kept_.sweeps().size;
  const double* weights = kept_.sweeps().weights;
  using Slopes = std::array<Batch<T>, n>;
  // `transform(q, slopes)` changes the slopes, and returns the weight and the place of the terms.
  const auto at_each_point = [&](const auto& transform) {
    for (int q = 0; q < size; ++q) {
      Slopes vector;
#pragma GCC unroll 9
      for (int k = 0; k < n; ++k) {
        vector[k] = slopes[k][q];
      }
      const auto [weight, terms] = transform(q, vector);
#pragma GCC unroll 9
      for (int k = 0; k < n; ++k) {
        slopes[k][q] = weight * vector[k];
      }
      std::array<Batch<T>, Components> value{};
      if (kept_.couples_values()) {
        for (int a = 0; a < Components; ++a) {
          value[a] = weight * values[a][q];
        }
        multiply_symmetric(get_terms<T, Components>(terms + width * (n * (n + 1) / 2)), value);
      }
      for (int a = 0; a < Components; ++a) {
        values[a][q] = value[a];
      }
    }
  };
  const auto& header = kept_.header(batch);
  const Kind kind = std::is_same_v<T, float> && header.is_even ? Kind::affine : header.kind;
  const std::size_t start =
      first_lane + (kind == Kind::affine ? kept_.means(batch) : header.offset);
  if (kind == Kind::general) {
    return at_each_point([&](int q, Slopes& vector) {
      const std::size_t terms = start + width * q * kept_.terms();
      multiply_symmetric(get_terms<T, n>(terms), vector);
      return std::pair(T{1}, terms);
    });
  }
  const auto constant = get_terms<T, n>(start);
  if (kind == Kind::affine) {
    return at_each_point([&](int q, Slopes& vector) {
      multiply_symmetric(constant, vector);
      return std::pair(static_cast<T>(weights[q]), start);
    });
  }
  const auto geometry = [&](int k) { return kept_.template get<T>(start, kept_.terms() + k); };
  using Turn = std::array<std::array<Batch<T>, Dim>, Dim>;
  if (Components > 1 && kind == Kind::curved) {
    return at_each_point([&](int q, Slopes& vector) {
      const int first = CellTerms<Dim>::map_terms * q;
      Turn inverse;
#pragma GCC unroll 9
      for (int k = 0; k < Dim * Dim; ++k) {
        inverse[k / Dim][k % Dim] = geometry(first + k);
      }
      multiply_in_space(constant, inverse, vector);
      return std::pair(geometry(first + Dim * Dim), start);
    });
  }
  const MultilinearJacobian<Dim, T> jacobian(kept_.sweeps(), geometry);
  at_each_point([&](int q, Slopes& vector) {
    Turn inverse;
    const Batch<T> determinant =
        invert<Dim, T>([&](int row, int axis) { return jacobian(q, row, axis); }, inverse);
    multiply_in_space(constant, inverse, vector);
    return std::pair(static_cast<T>(weights[q]) * determinant, start);
  });
}

template <int Dim, int Components>
template <class T>
void CellOperator<Dim, Components>::add_batch(Index batch, int first_lane, Local<T> in,
                                              Local<T> out) const {
  const BatchSweeps<Dim, T>& sweeps = kept_.sweeps().template of<T>();
  const int size = kept_.sweeps().size;
  std::array<Batch<T>, most_knots<Dim>> knots;
  for (int k = 0, end = kept_.sweeps().knot_count(); k < end; ++k) {
    knots[k] = kept_.template get<T>(kept_.knots(batch) + first_lane, k);
  }
  std::array<AxisTable<T>, Dim> tables;
  sweeps.splines(knots.data(), tables.data());
  const std::uint16_t* rows = rows_.rows_of(batch);
  std::array<Grid<Dim, T>, Components> values;
  std::array<Grid<Dim, T>, std::size_t{Components} * Dim> slopes;
  for (int a = 0; a < Components; ++a) {
    for (int i = 0; i < size; ++i) {
      values[a][i] = in[rows[i]][a];
    }
    sweeps.forward(tables.data(), values[a]);
    sweeps.differentiate(values[a], &slopes[a * Dim]);
  }
  apply_form<T>(batch, first_lane, values.data(), slopes.data());
  for (int a = 0; a < Components; ++a) {
    sweeps.differentiate_back(&slopes[a * Dim], values[a]);
    sweeps.back(tables.data(), values[a]);
    for (int i = 0; i < size; ++i) {
      out[rows[i]][a] += values[a][i];
    }
  }
}

} // namespace polyspline::detail
