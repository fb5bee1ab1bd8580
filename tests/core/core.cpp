#include <polyspline/core/bernstein.hpp>
#include <polyspline/core/dense.hpp>
#include <polyspline/core/function.hpp>
#include <polyspline/core/parallel.hpp>
#include <polyspline/core/quadrature.hpp>
#include <polyspline/core/sparse.hpp>
#include <polyspline/core/spelling.hpp>

#include <doctest/doctest.h>

using namespace polyspline;

namespace {

double noise(int key) {
  return std::sin(1.0 + key * key);
}

double integrate_monomial(const Quadrature<3>& rule, int i, int j, int k) {
  double sum = 0;
  for (std::size_t q = 0; q < rule.points.size(); ++q) {
    const Point<3>& x = rule.points[q];
    sum += rule.weights[q] * std::pow(x[0], i) * std::pow(x[1], j) * std::pow(x[2], k);
  }
  return sum;
}

detail::Matrix dense(const detail::Sparse& matrix) {
  detail::Matrix result = detail::Matrix::Zero(matrix.rows(), matrix.columns);
  for (Index row = 0; row < matrix.rows(); ++row) {
    matrix.for_each(row, [&](Index column, double value) { result(row, column) = value; });
  }
  return result;
}

} // namespace

TEST_CASE("Gauss rules are exact to their degree on the cube and the simplex") {
  for (int n = 0; n < 6 * 6 * 6; ++n) {
    const int i = n % 6;
    const int j = n / 6 % 6;
    const int k = n / 36;
    CHECK(integrate_monomial(detail::cube_rule<3>(3), i, j, k) * (i + 1) * (j + 1) * (k + 1) ==
          doctest::Approx(1).epsilon(1e-14));
    if (i + j + k <= 5) {
      CHECK(integrate_monomial(detail::simplex_rule<3>(4), i, j, k) * std::tgamma(i + j + k + 4) ==
            doctest::Approx(std::tgamma(i + 1) * std::tgamma(j + 1) * std::tgamma(k + 1))
                .epsilon(1e-13));
    }
  }
}

TEST_CASE("subdividing a Bernstein patch keeps its map") {
  detail::Net<2> net;
  for (int i = 0; i < 9; ++i) {
    net[i] = {noise(i), noise(i + 9)};
  }
  const Point<2> t(0.3, 0.8);
  for (int corner = 0; corner < 4; ++corner) {
    const Point<2> offset(detail::digit(corner, 2, 0), detail::digit(corner, 2, 1));
    const auto child = detail::evaluate_net(detail::subdivide<2>(net, corner).data(), t);
    const auto parent = detail::evaluate_net(net.data(), Point<2>((t + offset) / 2));
    CHECK((child.value - parent.value).norm() < 1e-14);
    CHECK((2 * child.derivative - parent.derivative).norm() < 1e-14);
  }
}

TEST_CASE("whitening makes a Gram matrix the identity, and drops dependent columns") {
  detail::Matrix vectors(6, 4);
  for (int i = 0; i < vectors.size(); ++i) {
    vectors(i) = noise(i);
  }
  vectors.col(2) = 2 * vectors.col(0);
  detail::Matrix gram;
  detail::Matrix orthonormal;
  detail::multiply_transposed(vectors, vectors, gram);
  detail::multiply(vectors, detail::whitening(gram), orthonormal);
  detail::multiply_transposed(orthonormal, orthonormal, gram);
  gram.diagonal() -= Point<4>(1, 1, 0, 1);
  CHECK(gram.norm() < 1e-12);
}

TEST_CASE("sparse rows sum repeated entries, and multiply as dense ones do") {
  detail::Matrix expected = detail::Matrix::Zero(40, 23);
  const auto sparse = detail::make_sparse(40, 23, [&](Index row, const auto& add, int /*thread*/) {
    for (int k = 0; k < row % 9; ++k) {
      const Index column = (row + 5 * (k % 6)) % 23;
      add(column, noise(row + k));
      expected(row, column) += noise(row + k);
    }
  });
  CHECK((dense(sparse) - expected).norm() < 1e-14);
  CHECK((dense(transpose(sparse)) - expected.transpose()).norm() < 1e-14);
  detail::Matrix gram;
  detail::Matrix triple;
  detail::multiply_transposed(expected, expected, gram);
  detail::multiply(expected, gram, triple);
  CHECK((dense(product(sparse, transpose(sparse), sparse)) - triple).norm() < 1e-12);
}

TEST_CASE("parallel sums and the first exception do not depend on the threads") {
  const int before = thread_count();
  std::vector<double> sums;
  for (const int threads : {1, 3}) {
    set_thread_count(threads);
    sums.push_back(detail::parallel_sum(20000, [](Index i) { return 1 / (1.0 + i); }));
    const auto fail = [](Index i) {
      if (i % 100 == 37) {
        throw InputError(std::to_string(i));
      }
    };
    CHECK_THROWS_WITH(detail::parallel_for(1000, fail, 8), "37");
  }
  set_thread_count(before);
  CHECK(sums[0] == sums[1]);
  CHECK(sums[0] == doctest::Approx(std::log(20000.5) + std::numbers::egamma).epsilon(1e-9));
}

TEST_CASE("a function takes numbers, vectors and callables of either dimension") {
  const auto at = [](const Function& function) {
    const Point<2> point(2, 3);
    std::vector<double> values(function.components());
    function.evaluate<2>({&point, 1}, values.data(), "f");
    return values;
  };
  CHECK(at(5) == std::vector{5.0});
  CHECK(at({1, 2, 3}) == std::vector{1.0, 2.0, 3.0});
  CHECK(at([](const auto& x) { return x[0] + x[2]; }) == std::vector{2.0});
  const Function swap = [](const Point<2>& x) { return Point<2>(x[1], x[0]); };
  CHECK(at(swap) == std::vector{3.0, 2.0});

  CHECK_THROWS_WITH_AS(at([](const Point<2>& x) { return std::sqrt(-x[0]); }),
                       doctest::Contains("f is NaN at (2, 3)"), InputError);
  Point<3> in_space(1, 2, 3);
  CHECK_THROWS_WITH_AS(swap.evaluate<3>({&in_space, 1}, in_space.data()),
                       doctest::Contains("Point<3>"), InputError);
}

TEST_CASE("a misspelt name gets the nearest known one, and a strange one gets none") {
  CHECK(detail::edit_distance("kitten", "Sitting") == 3);
  CHECK(detail::suggestion("bolt", {"top", "bolts"}) == " Did you mean \"bolts\"?");
  CHECK(detail::suggestion("flange", {"top", "bolts"}).empty());
}
