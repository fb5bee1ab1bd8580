/// \file
/// Closed surfaces and outlines for the mesher.
#pragma once

#include <polyspline/mesher/surface.hpp>

#include <cmath>
#include <numbers>
#include <random>
#include <vector>

namespace polyspline::testing {

/// The outline through some points.
inline Surface<2> outline(const std::vector<Point<2>>& points) {
  Surface<2> surface{points, {}, {}};
  for (Index i = 0, n = detail::count(points); i < n; ++i) {
    surface.facets.push_back({i, (i + 1) % n});
  }
  return surface;
}

/// A polygon with the distance `radius(angle)` from the origin.
template <class Radius> Surface<2> polar_outline(int sides, const Radius& radius) {
  std::vector<Point<2>> points;
  for (int i = 0; i < sides; ++i) {
    const double angle = 2 * std::numbers::pi * i / sides;
    points.emplace_back(radius(angle) * Point<2>(std::cos(angle), std::sin(angle)));
  }
  return outline(points);
}

/// An outline that is star-shaped about its first point, raised to a height.
inline Surface<3> prism_surface(const std::vector<Point<2>>& base, double height) {
  Surface<3> surface;
  const Index n = detail::count(base);
  for (Index i = 0; i < 2 * n; ++i) {
    surface.vertices.emplace_back(base[i % n][0], base[i % n][1], i < n ? 0 : height);
  }
  for (Index i = 0; i < n; ++i) {
    const Index j = (i + 1) % n;
    surface.facets.insert(surface.facets.end(), {{i, j, n + j}, {i, n + j, n + i}});
    if (i > 0 && j > 0) {
      surface.facets.insert(surface.facets.end(), {{0, j, i}, {n, n + i, n + j}});
    }
  }
  return surface;
}

/// The box from the origin to (x, y, z).
inline Surface<3> box_surface(double x, double y, double z) {
  return prism_surface({{0, 0}, {x, 0}, {x, y}, {0, y}}, z);
}

/// A closed profile of (radius, height), turned about the z axis. Where the radius is 0, facets
/// have no area and vertices repeat.
inline Surface<3> revolved_surface(const std::vector<Point<2>>& profile, int steps) {
  Surface<3> surface;
  const Index n = detail::count(profile);
  for (Index step = 0; step < steps; ++step) {
    const double angle = 2 * std::numbers::pi * step / steps;
    for (Index i = 0; i < n; ++i) {
      const Point<2>& p = profile[i];
      surface.vertices.emplace_back(p[0] * std::cos(angle), p[0] * std::sin(angle), p[1]);
      const auto at = [&](Index s, Index k) {
        return (profile[k % n][0] == 0 ? 0 : s % steps * n) + k % n;
      };
      surface.facets.push_back({at(step, i), at(step + 1, i), at(step + 1, i + 1)});
      surface.facets.push_back({at(step, i), at(step + 1, i + 1), at(step, i + 1)});
    }
  }
  return surface;
}

/// A sphere of 2n meridians.
inline Surface<3> sphere_surface(double radius, int n) {
  std::vector<Point<2>> profile;
  for (int i = 0; i <= n; ++i) {
    const double angle = std::numbers::pi * i / n;
    profile.emplace_back(i % n == 0 ? 0 : radius * std::sin(angle), -radius * std::cos(angle));
  }
  return revolved_surface(profile, 2 * n);
}

/// A torus about the unit circle.
inline Surface<3> torus_surface(double tube, int n) {
  std::vector<Point<2>> profile = polar_outline(n, [&](double) { return tube; }).vertices;
  for (Point<2>& point : profile) {
    point[0] += 1;
  }
  return revolved_surface(profile, 2 * n);
}

/// A surface with `move(vertex)` for each vertex.
template <int Dim, class Move> Surface<Dim> moved_surface(Surface<Dim> surface, const Move& move) {
  for (Point<Dim>& vertex : surface.vertices) {
    vertex = move(Point<Dim>(vertex));
  }
  return surface;
}

/// Two surfaces as one, with the second shifted.
template <int Dim>
Surface<Dim> joined_surfaces(Surface<Dim> first, const Surface<Dim>& second,
                             const Point<Dim>& shift = Point<Dim>::Zero()) {
  for (auto facet : second.facets) {
    for (Index& vertex : facet) {
      vertex += detail::count(first.vertices);
    }
    first.facets.push_back(facet);
  }
  for (const Point<Dim>& vertex : second.vertices) {
    first.vertices.push_back(vertex + shift);
  }
  return first;
}

/// What an outward surface encloses, by the divergence theorem.
template <int Dim> double enclosed(const Surface<Dim>& surface) {
  return detail::SurfaceMeasures<Dim>(surface).volume;
}

/// A surface and a cell size that suits it.
template <int Dim> struct SizedSurface {
  Surface<Dim> surface;
  double size;
};

/// Shapes that depend on a seed alone.
class RandomShapes {
public:
  explicit RandomShapes(unsigned seed) : seed_(seed), engine_(seed) {}

  double between(double low, double high) {
    return low + (high - low) * static_cast<double>(engine_()) / 0x1p32;
  }

  static constexpr unsigned kinds = 8;

  /// By turns a box, a sphere, a torus, a thin plate, an angle, a drilled disc, a thin hollow ball
  /// and a lump.
  SizedSurface<3> solid() {
    const double a = between(0, 1);
    const double b = between(0, 1);
    const int n = 6 + static_cast<int>(between(0, 24));
    const double size = between(0.2, 0.45);
    switch (seed_ % kinds) {
    case 0:
      return placed<3>(box_surface(1, 0.5 + a, 0.5 + b), size / 2);
    case 1:
      return placed<3>(sphere_surface(1, n), size);
    case 2:
      return placed<3>(torus_surface(0.1 + 0.4 * a, n), size);
    case 3:
      return placed<3>(box_surface(2, 1 + a, size * std::pow(0.01, b)), size);
    case 4: {
      const double t = 0.05 + 0.6 * a;
      return placed<3>(prism_surface({{t, t}, {t, 2}, {0, 2}, {0, 0}, {2, 0}, {2, t}}, 0.5 + b),
                       size);
    }
    case 5: {
      const double r = 0.02 + 0.6 * a * a;
      const double h = 0.1 + b;
      return placed<3>(revolved_surface({{r, 0}, {1, 0}, {1, h}, {r, h}}, 2 * n), size);
    }
    case 6: {
      Surface<3> cavity = sphere_surface(0.97 - 0.4 * a * a, n);
      for (auto& facet : cavity.facets) {
        std::swap(facet[0], facet[1]);
      }
      return placed<3>(joined_surfaces(sphere_surface(1, n), cavity), size);
    }
    default:
      return placed<3>(moved_surface(sphere_surface(1, 2 * n),
                                     [&](const Point<3>& p) -> Point<3> {
                                       const double wave = std::sin(7 * a * p[0] + 5 * p[2]) *
                                                           std::cos(9 * b * p[1]);
                                       return p * (1 + 0.3 * wave + between(0, 0.01));
                                     }),
                       size);
    }
  }

  /// By turns a rectangle, a thin strip, a ring and a jagged star.
  SizedSurface<2> flat() {
    const double a = between(0, 1);
    const int n = 5 + static_cast<int>(between(0, 200));
    const double size = between(0.05, 0.3);
    if (seed_ % 4 < 2) {
      const double height = seed_ % 4 == 0 ? 0.5 + a : size * std::pow(0.01, a);
      return placed<2>(outline({{0, 0}, {2, 0}, {2, height}, {0, height}}), size);
    }
    if (seed_ % 4 == 2) {
      Surface<2> hole = polar_outline(n, [&](double) { return 0.01 + 0.98 * a; });
      for (auto& facet : hole.facets) {
        std::swap(facet[0], facet[1]);
      }
      return placed<2>(joined_surfaces(polar_outline(n, [](double) { return 1.0; }), hole), size);
    }
    return placed<2>(polar_outline(n, [&](double) { return between(1 - 0.8 * a, 1); }), size);
  }

private:
  /// By turns along the axes, turned freely, turned by 45 degrees, and turned very slightly. Every
  /// other round has the single precision of an STL file.
  template <int Dim> SizedSurface<Dim> placed(Surface<Dim> surface, double size) {
    const unsigned pose = seed_ / kinds % 4;
    const double scale = pose == 0 ? 1 : std::pow(10, between(-3, 3));
    for (int axis = 0; axis < Dim; ++axis) {
      const std::array angles{0.0, between(0, 7), axis == 0 ? std::numbers::pi / 4 : 0,
                              std::pow(10, between(-8, -1))};
      const double c = std::cos(angles[pose]);
      const double s = std::sin(angles[pose]);
      const double shift = pose == 0 ? 0 : between(-2, 2);
      for (Point<Dim>& p : surface.vertices) {
        const double x = p[axis];
        const double y = p[(axis + 1) % Dim];
        p[axis] = c * x - s * y + shift;
        p[(axis + 1) % Dim] = s * x + c * y;
      }
    }
    for (Point<Dim>& p : surface.vertices) {
      p *= scale;
      for (int axis = 0; axis < Dim && seed_ / kinds / 4 % 2 == 1; ++axis) {
        int exponent = 0;
        const double mantissa = std::frexp(p[axis], &exponent);
        p[axis] = std::ldexp(std::rint(mantissa * 0x1p24), exponent - 24);
      }
    }
    return {std::move(surface), scale * (pose == 0 ? std::exp2(std::rint(std::log2(size))) : size)};
  }

  unsigned seed_;
  std::mt19937 engine_;
};

} // namespace polyspline::testing
