/// \file
/// Sum factorisation on tensor cells: the innermost loops, and the only code that is compiled for
/// each degree. A space hands them to all that follows as a table of functions.
///
/// A function goes from its coefficients to its values at the Gauss points one axis at a time.
/// There are as many points as coefficients, so its slopes follow from those values by a constant
/// rule, whatever the knots were. A batch has one cell in each SIMD lane.
#pragma once

#include <polyspline/basis/knots.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/core/simd.hpp>

#include <array>

namespace polyspline::detail {

/// Room for a number at each coefficient or Gauss point of each cell of a batch.
template <int Dim, class T = double> using Grid = std::array<Batch<T>, most_net_size<Dim>>;
/// The same for one cell.
template <int Dim> using Samples = std::array<double, most_net_size<Dim>>;

/// Entry [q][i] is function i of one axis at Gauss point q.
template <class T> using AxisTable = std::array<std::array<Batch<T>, most_order>, most_order>;

/// The values and the slopes of the functions along each axis.
template <int Dim> using AxisTables = std::array<std::array<AxisTable<double>, 2>, Dim>;

/// The weighted terms of a form on the reference cell: [test order][trial order].
template <int Dim> struct GridTerms {
  std::array<std::array<Grid<Dim>, Dim + 1>, Dim + 1> terms;
  std::array<std::array<bool, 2>, 2> present; ///< Of the values and the derivatives.

  [[nodiscard]] bool has(int i, int j) const { return present[i > 0 ? 1 : 0][j > 0 ? 1 : 0]; }
};

template <int Dim, class T> struct BatchSweeps {
  /// Writes the values of the splines along each axis.
  void (*splines)(const Batch<T>* knots, AxisTable<T>* tables);
  /// Applies a table along each axis, in place. `back` applies their transposes.
  void (*forward)(const AxisTable<T>* tables, Grid<Dim, T>& grid);
  void (*back)(const AxisTable<T>* tables, Grid<Dim, T>& grid);
  /// The slopes along each axis, from the values at the Gauss points.
  void (*differentiate)(const Grid<Dim, T>& values, Grid<Dim, T>* slopes);
  /// Adds the transpose of that.
  void (*differentiate_back)(const Grid<Dim, T>* slopes, Grid<Dim, T>& values);
};

template <int Dim> struct Sweeps {
  /// Writes entry (i, j) of each element matrix to `matrix[i * size + j]`. `work` has room for
  /// twice as many entries as the space's own matrices.
  using Integrate = void (*)(const AxisTables<Dim>&, const GridTerms<Dim>&, Batch<double>* work,
                             Batch<double>* matrix);

  int order;             ///< The number of functions, and of Gauss points, along an axis.
  int size;              ///< Their number in a cell.
  const double* points;  ///< Along an axis.
  const double* weights; ///< In a cell.
  const std::array<int, Dim>* lines; ///< For each point, the number of its line along each axis.
  /// Entry [q][i] is the slope, at Gauss point q, of the Lagrange polynomial of Gauss point i.
  std::array<std::array<double, most_order>, most_order> slopes;
  BatchSweeps<Dim, float> single;
  BatchSweeps<Dim, double> twice;
  Integrate matrices;
  Integrate multilinear_matrices;
  /// Turns the control points of a spline into Bernstein coefficients.
  void (*extract)(const double* knots, Samples<Dim>& coefficients);
  /// Turns the coefficients in `parts[0]` into the values at the Gauss points. If `slopes`, the
  /// derivatives along each axis follow.
  void (*sample)(Samples<Dim>* parts, bool slopes);
  Jet<1, Dim> (*evaluate)(const Point<1>* coefficients, const Point<Dim>& t);

  template <class T> [[nodiscard]] const BatchSweeps<Dim, T>& of() const {
    if constexpr (std::is_same_v<T, float>) {
      return single;
    } else {
      return twice;
    }
  }
  [[nodiscard]] int knot_count() const { return 2 * Dim * (order - 2); }
  [[nodiscard]] const Quadrature<Dim>& rule() const { return cube_rule<Dim>(order); }
};

constexpr std::array<std::array<double, most_order>, most_order> collocation_slopes(int order) {
  const auto x = Gauss(order).points;
  std::array<std::array<double, most_order>, most_order> slopes{};
  for (int q = 0; q < order; ++q) {
    for (int i = 0; i < order; ++i) {
      double slope = i == q ? 0 : 1 / (x[i] - x[q]);
      for (int k = 0; k < order; ++k) {
        slope *= k == i || k == q ? 1 : (x[q] - x[k]) / (x[i] - x[k]);
      }
      slopes[q][i] += slope;
      slopes[q][q] -= slope;
    }
  }
  return slopes;
}

template <int Dim, int Order> struct SweepsOf {
  static constexpr int size = power(Order, Dim);
  static constexpr int lines = size / Order;
  static constexpr auto slopes_of = collocation_slopes(Order);
  static constexpr auto weights = [] {
    std::array<double, size> result{};
    result.fill(1);
    for (int k = 0; k < Dim * size; ++k) {
      result[k / Dim] *= gauss<Order>.weights[digit(k / Dim, Order, k % Dim)];
    }
    return result;
  }();
  static constexpr auto line_of = [] {
    std::array<std::array<int, Dim>, size> result{};
    for (int k = 0; k < Dim * size; ++k) {
      const int stride = power(Order, k % Dim);
      result[k / Dim][k % Dim] = k / Dim % stride + k / Dim / (stride * Order) * stride;
    }
    return result;
  }();
  /// Entry [q][i] is Bernstein polynomial i at Gauss point q.
  static constexpr auto values_of = [] {
    std::array<std::array<double, most_order>, most_order> values{};
    for (int q = 0; q < Order; ++q) {
      values[q] = bernstein_jets(Order - 1, gauss<Order>.points[q])[0];
    }
    return values;
  }();

  template <class T> static void splines(const Batch<T>* knots, AxisTable<T>* __restrict tables) {
    for (int axis = 0; axis < Dim; ++axis) {
      std::array<std::array<Batch<T>, Order>, Order> table;
#pragma GCC unroll 25
      for (int k = 0; k < Order * Order; ++k) {
        table[k / Order][k % Order] = Batch<T>{} + static_cast<T>(values_of[k / Order][k % Order]);
      }
      for_each_insertion<Dim, true>(
          Order - 1,
          knots + 2 * axis, [&](int i, int j, Batch<T> weight) __attribute__((always_inline)) {
#pragma GCC unroll 5
            for (int q = 0; q < Order; ++q) {
              table[q][j] += (1 - weight) * table[q][i];
              table[q][i] *= weight;
            }
          });
#pragma GCC unroll 25
      for (int k = 0; k < Order * Order; ++k) {
        tables[axis][k / Order][k % Order] = table[k / Order][k % Order];
      }
    }
  }

  /// Applies `entry(axis, row, column)` along each axis in turn.
  template <class V, class Entry>
  [[gnu::always_inline]] static void along_axes(V* __restrict grid, const Entry& entry) {
#pragma GCC unroll 3
    for (int axis = 0; axis < Dim; ++axis) {
      const int stride = power(Order, axis);
      std::array<std::remove_cvref_t<decltype(entry(0, 0, 0))>, std::size_t{Order} * Order> table;
#pragma GCC unroll 25
      for (int k = 0; k < Order * Order; ++k) {
        table[k] = entry(axis, k / Order, k % Order);
      }
#pragma GCC unroll 3
      for (int line = 0; line < lines; ++line) {
        V* const first = grid + net_lines<Dim, Order>[axis][line];
        std::array<V, Order> sums;
#pragma GCC unroll 25
        for (int k = 0; k < Order * Order; ++k) {
          const V term = table[k] * first[k % Order * stride];
          sums[k / Order] = k % Order == 0 ? term : sums[k / Order] + term;
        }
#pragma GCC unroll 5
        for (int k = 0; k < Order; ++k) {
          first[k * stride] = sums[k];
        }
      }
    }
  }

  template <class T, bool Back> static void apply(const AxisTable<T>* tables, Grid<Dim, T>& grid) {
    along_axes(
        grid.data(), [&](int axis, int row, int column) __attribute__((always_inline)) {
          return Back ? tables[axis][column][row] : tables[axis][row][column];
        });
  }

  /// Mirroring a line changes the sign of its slopes, so its even and its odd part need half of the
  /// products each. If `Back`, the transpose is added to `out`.
  template <class T, bool Back, class V>
  [[gnu::always_inline]] static void differentiate_line(const V* in, int stride,
                                                        V* __restrict out) {
    constexpr int half = Order / 2;
    constexpr int last = Order - 1;
    constexpr auto entry = [](int q, int i) { return Back ? slopes_of[i][q] : slopes_of[q][i]; };
    std::array<V, Order> parts; // The even ones from the front, and the odd ones from the back.
#pragma GCC unroll 5
    for (int i = 0; i < Order; ++i) {
      const V mirrored = in[(last - i) * stride];
      parts[i] = i < half        ? in[i * stride] + mirrored
                 : 2 * i == last ? mirrored
                                 : mirrored - in[i * stride];
    }
#pragma GCC unroll 3
    for (int q = 0; q < Order - half; ++q) {
      const auto sum = [&](int sign, int terms) __attribute__((always_inline)) {
        V total{};
#pragma GCC unroll 3
        for (int i = 0; i < terms; ++i) {
          const double factor =
              (entry(q, i) + (i < half ? sign * entry(q, last - i) : entry(q, i))) / 2;
          const V term = static_cast<T>(factor) * parts[sign > 0 ? i : last - i];
          total = i == 0 ? term : total + term;
        }
        return total;
      };
      const auto put = [&](int at, V slope) __attribute__((always_inline)) {
        out[at * stride] = Back ? out[at * stride] + slope : slope;
      };
      if (q == half) {
        put(q, sum(-1, half));
      } else {
        put(q, sum(-1, half) + sum(1, Order - half));
        put(last - q, sum(-1, half) - sum(1, Order - half));
      }
    }
  }

  /// Calls `visit(axis, first, stride)` on each line along each axis.
  template <class Visit> [[gnu::always_inline]] static void for_each_line(const Visit& visit) {
#pragma GCC unroll 3
    for (int axis = 0; axis < Dim; ++axis) {
#pragma GCC unroll 3
      for (int line = 0; line < lines; ++line) {
        visit(axis, net_lines<Dim, Order>[axis][line], power(Order, axis));
      }
    }
  }

  template <class T> static void differentiate(const Grid<Dim, T>& values, Grid<Dim, T>* slopes) {
    for_each_line([&](int axis, int first, int stride) __attribute__((always_inline)) {
      differentiate_line<T, false>(&values[first], stride, &slopes[axis][first]);
    });
  }

  template <class T>
  static void differentiate_back(const Grid<Dim, T>* slopes, Grid<Dim, T>& values) {
    for_each_line([&](int axis, int first, int stride) __attribute__((always_inline)) {
      differentiate_line<T, true>(&slopes[axis][first], stride, &values[first]);
    });
  }

  static void extract(const double* knots, Samples<Dim>& coefficients) {
    for_each_line([&](int axis, int first, int stride) __attribute__((always_inline)) {
      double* line = &coefficients[first];
      for_each_insertion<Dim, false>(
          Order - 1,
          knots + 2 * axis, [&](int i, int j, double weight) __attribute__((always_inline)) {
            line[i * stride] = line[j * stride] + weight * (line[i * stride] - line[j * stride]);
          });
    });
  }

  static void sample(Samples<Dim>* parts, bool slopes) {
    along_axes(parts[0].data(), [](int /*axis*/, int q, int i) { return values_of[q][i]; });
    if (slopes) {
      for_each_line([&](int axis, int first, int stride) __attribute__((always_inline)) {
        differentiate_line<double, false>(&parts[0][first], stride, &parts[axis + 1][first]);
      });
    }
  }

  /// Sums over the Gauss points of one axis, and gives each pair of its functions an entry instead.
  template <int Functions>
  static void contract(int axis, const AxisTable<double>& test, const AxisTable<double>& trial,
                       const Batch<double>* in, Batch<double>* __restrict out, bool add) {
    constexpr int pairs = Functions * Functions;
    const int done = power(pairs, axis);
    const int ahead = power(Order, Dim - axis - 1);
    for (int pair = 0; pair < pairs; ++pair) {
      std::array<Batch<double>, Order> factors;
#pragma GCC unroll 5
      for (int q = 0; q < Order; ++q) {
        factors[q] = test[q][pair / Functions] * trial[q][pair % Functions];
      }
      for (int rest = 0; rest < ahead; ++rest) {
        const Batch<double>* from = in + done * Order * rest;
        Batch<double>* to = out + done * (pair + pairs * rest);
        for (int k = 0; k < done; ++k) {
          Batch<double> sum = add ? to[k] : Batch<double>{};
#pragma GCC unroll 5
          for (int q = 0; q < Order; ++q) {
            sum += factors[q] * from[k + q * done];
          }
          to[k] = sum;
        }
      }
    }
  }

  template <int Functions>
  static void integrate(const AxisTables<Dim>& tables, const GridTerms<Dim>& form,
                        Batch<double>* work, Batch<double>* matrix) {
    constexpr int pairs = Functions * Functions;
    constexpr int entries = power(pairs, Dim);
    // Where each entry of the last contraction belongs in the matrix.
    static const auto destination = [] {
      std::array<int, entries> result{};
      for (int k = 0; k < entries * Dim; ++k) {
        const int pair = digit(k / Dim, pairs, k % Dim);
        result[k / Dim] += (pair / Functions * power(Functions, Dim) + pair % Functions) *
                           power(Functions, k % Dim);
      }
      return result;
    }();
    const auto along = [&](int axis, int i, int j, const Batch<double>* in, Batch<double>* out,
                           bool add) {
      contract<Functions>(axis, tables[axis][i == axis + 1 ? 1 : 0],
                          tables[axis][j == axis + 1 ? 1 : 0], in, out, add);
    };
    Batch<double>* const second = work + entries;
    Batch<double>* const first = second + entries / pairs * Order;
    bool any = false;
    // The terms that agree along the last axis share its contraction, which is the dearest.
    for (int kind = 0; kind < 4; ++kind) {
      bool found = false;
      for (int k = 0; k < (Dim + 1) * (Dim + 1); ++k) {
        const int i = k / (Dim + 1);
        const int j = k % (Dim + 1);
        if (form.has(i, j) && int{i == Dim} + 2 * int{j == Dim} == kind) {
          if constexpr (Dim == 3) {
            along(0, i, j, form.terms[i][j].data(), first, false);
          }
          along(Dim - 2, i, j, Dim == 3 ? first : form.terms[i][j].data(), second, found);
          found = true;
        }
      }
      if (found) {
        along(Dim - 1, kind % 2 * Dim, kind / 2 * Dim, second, work, any);
        any = true;
      }
    }
    for (int k = 0; k < entries; ++k) {
      matrix[destination[k]] = any ? work[k] : Batch<double>{};
    }
  }

  template <class T>
  static constexpr BatchSweeps<Dim, T> batch{&splines<T>, &apply<T, false>, &apply<T, true>,
                                             &differentiate<T>, &differentiate_back<T>};
};

template <int Dim, int Degree> const Sweeps<Dim>& sweeps_of() {
  using Of = SweepsOf<Dim, Degree + 1>;
  static constexpr Sweeps<Dim> sweeps{Degree + 1,
                                      Of::size,
                                      gauss<Degree + 1>.points.data(),
                                      Of::weights.data(),
                                      Of::line_of.data(),
                                      Of::slopes_of,
                                      Of::template batch<float>,
                                      Of::template batch<double>,
                                      &Of::template integrate<Degree + 1>,
                                      &Of::template integrate<2>,
                                      &Of::extract,
                                      &Of::sample,
                                      &evaluate_net<Degree + 1, 1, Dim>};
  return sweeps;
}

} // namespace polyspline::detail
