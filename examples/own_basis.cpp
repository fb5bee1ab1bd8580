// A basis of your own: Wachspress's rational functions on convex polygons, used on a honeycomb.
#include <polyspline/basis/check.hpp>
#include <polyspline/polyspline.hpp>

#include <cmath>
#include <iostream>
#include <vector>

namespace ps = polyspline;
using Point = ps::Point<2>;

class WachspressBasis {
public:
  static constexpr int dimension = 2;
  static constexpr int degree = 1;
  static constexpr ps::Domain domain = ps::Domain::physical;

  explicit WachspressBasis(const ps::Cell<2>& cell) {
    for (ps::Index i = 0; i < cell.vertex_count(); ++i) {
      const Point edge = cell.vertex((i + 1) % cell.vertex_count()) - cell.vertex(i);
      edges_.push_back({cell.vertex(i), Point(-edge.y(), edge.x())});
    }
  }

  [[nodiscard]] ps::Index size() const { return static_cast<ps::Index>(edges_.size()); }

  void tabulate(std::span<const Point> points, ps::Table<2>& table) const {
    table.resize(static_cast<ps::Index>(points.size()), size());
    for (ps::Index q = 0; q < std::ssize(points); ++q) {
      Eigen::Vector3d sum = Eigen::Vector3d::Zero();
      for (ps::Index i = 0; i < size(); ++i) {
        sum += weight(i, points[q]);
      }
      for (ps::Index i = 0; i < size(); ++i) {
        const Eigen::Vector3d w = weight(i, points[q]) / sum[0];
        table.set(q, i, w[0], w.tail<2>() - w[0] * sum.tail<2>() / sum[0]);
      }
    }
  }

private:
  struct Edge {
    Point start;
    Point inward;
  };

  // The area of corner i times the distances from all edges that do not meet there; then the
  // gradient of that product.
  [[nodiscard]] Eigen::Vector3d weight(ps::Index i, const Point& x) const {
    const Point& before = edges_[(i + size() - 1) % size()].inward;
    const Point& after = edges_[i].inward;
    Eigen::Vector3d w(before.x() * after.y() - before.y() * after.x(), 0, 0);
    for (ps::Index j = i + 1; j < i + size() - 1; ++j) {
      const Edge& edge = edges_[j % size()];
      const double distance = edge.inward.dot(x - edge.start);
      w.tail<2>() = distance * w.tail<2>() + w[0] * edge.inward;
      w[0] *= distance;
    }
    return w;
  }

  std::vector<Edge> edges_;
};

struct Wachspress {
  static constexpr std::string_view name = "wachspress";
  static constexpr ps::Unknowns unknowns = ps::Unknowns::vertices;
  static constexpr bool conforming = true;

  static bool accepts(const ps::Cell<2>& cell) { return is_convex(cell); }
  static WachspressBasis make(const ps::Cell<2>& cell) { return WachspressBasis(cell); }

private:
  static bool is_convex(const ps::Cell<2>& cell) {
    const ps::Index n = cell.vertex_count();
    bool convex = cell.shape() != ps::Shape::tensor; // A quad does not list its vertices in turn.
    for (ps::Index i = 0; i < n; ++i) {
      const Point in = cell.vertex((i + 1) % n) - cell.vertex(i);
      const Point out = cell.vertex((i + 2) % n) - cell.vertex((i + 1) % n);
      convex = convex && in.x() * out.y() > in.y() * out.x();
    }
    return convex;
  }
};

// n by n hexagons: a brick wall whose joints zigzag.
ps::Mesh<2> honeycomb(int n) {
  ps::MeshBuilder<2> builder;
  const int row = 2 * n + 2;
  for (int v = 0; v < row * (n + 1); ++v) {
    const int i = v % row, j = v / row;
    builder.add_vertex(Point(i / 2.0, j + ((i + j) % 2 == 0 ? 0.15 : -0.15)) / n);
  }
  for (int cell = 0; cell < n * n; ++cell) {
    const int v = cell / n * row + cell % n * 2 + cell / n % 2;
    builder.add_cell({v, v + 1, v + 2, v + row + 2, v + row + 1, v + row});
  }
  return builder.build();
}

double error_on(const ps::Mesh<2>& mesh) {
  const auto exact = [](const Point& p) { return std::exp(p.x()) * std::sin(p.y()); };
  const ps::Space<2, ps::Elements<ps::Q1, Wachspress>> space(mesh);
  const auto u = ps::solve(ps::assemble(space, ps::Diffusion{}, ps::dirichlet("all", exact)));
  return ps::errors(u, exact).l2;
}

int main() {
  const ps::BasisDefects defects = ps::check_basis<Wachspress>(honeycomb(2));
  const double order = std::log2(error_on(honeycomb(8)) / error_on(honeycomb(16)));
  std::cout << "largest defect " << defects.worst() << ", order " << order << '\n';
  return defects.worst() < 1e-6 && order > 1.8 ? 0 : 1;
}
