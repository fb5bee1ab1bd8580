/// \file
/// All that a deck says, by the positions of its points and its elements.
#pragma once

#include "element.hpp"

#include <polyspline/io/deck.hpp>

#include <map>
#include <numbers>
#include <optional>
#include <string>
#include <vector>

namespace cli {

using DeckPlace = ps::DeckReader::Place;
/// The corners of each of some faces, edges or vertices.
using Corners = std::vector<std::vector<Index>>;

/// Of an *ORIENTATION or a *TRANSFORM.
struct DeckAxes {
  bool is_cylindrical = false;
  Vector a, b; ///< The first axis and a vector towards the second, or two points on the cylinder's.
  int pivot = 0;    ///< The axis about which the others are then turned,
  double angle = 0; ///< in degrees.

  /// On the cylinder's axis, any radial direction will do.
  [[nodiscard]] std::array<Vector, 3> at(const Vector& x) const {
    const Vector third = (is_cylindrical ? Vector(b - a) : a.cross(b)).normalized();
    Vector second = third.cross(is_cylindrical ? Vector(x - a) : a);
    if (is_cylindrical && second.norm() <= 1e-10 * (b - a).norm()) {
      second = third.cross(Vector(Vector::Unit(std::abs(third[0]) < 0.7 ? 0 : 1)));
    }
    second.normalize();
    std::array axes{Vector(second.cross(third)), second, third};
    const double cosine = std::cos(angle * std::numbers::pi / 180);
    const double sine = std::sin(angle * std::numbers::pi / 180);
    const Vector from = axes[(pivot + 1) % 3];
    const Vector to = axes[(pivot + 2) % 3];
    axes[(pivot + 1) % 3] = cosine * from + sine * to;
    axes[(pivot + 2) % 3] = cosine * to - sine * from;
    return axes;
  }
};

struct Amplitude {
  bool is_total_time = false;
  std::vector<std::array<double, 2>> points;

  [[nodiscard]] double at(double step_start, double step_time) const {
    const double time = (is_total_time ? step_start : 0) + step_time;
    const auto next = std::ranges::find_if(points, [&](const auto& p) { return p[0] > time; });
    if (next == points.begin() || next == points.end()) {
      return (next == points.end() ? points.back() : points.front())[1];
    }
    const auto& last = *std::prev(next);
    return last[1] + ((*next)[1] - last[1]) * (time - last[0]) / ((*next)[0] - last[0]);
  }
};

inline constexpr int no_amplitude = -1;

/// A support or a load, on a node, a face or an element.
struct DeckLoad {
  enum class Kind : std::uint8_t {
    boundary,    ///< On a node. The label is the axis, or `heat`.
    nodal,       ///< The same for a force or a heat flow.
    temperature, ///< On a node.
    pressure,    ///< On a face.
    flux,        ///< On a face.
    film,        ///< On a face. Its numbers are the ambient value and the coefficient.
    body,        ///< On an element. The label is an axis, `gravity` or `centrifugal`.
    heat_source, ///< On an element.
  };
  static constexpr int heat = 10;
  static constexpr int gravity = 3;
  static constexpr int centrifugal = 4;

  struct Key {
    Kind kind;
    Index item;
    int label = 0;
    auto operator<=>(const Key&) const = default;
  };
  struct Part {
    std::array<double, 7> numbers; ///< The first is the magnitude, which the amplitude multiplies.
    int amplitude = no_amplitude;
    bool operator==(const Part&) const = default;
  };

  std::vector<Part> parts; ///< They add up.
  std::string name;        ///< Of the set that it was given for, if any.
  bool is_new = true;      ///< Whether it is from the step that is being read.
};

struct DeckStep {
  enum class Kind : std::uint8_t { none, statics, frequency, steady_heat, transient_heat };
  Kind kind = Kind::none;
  DeckPlace place{};
  double start = 0;
  double period = 1;
  int modes = 0;
  std::map<DeckLoad::Key, DeckLoad> loads = {};

  [[nodiscard]] bool is_heat() const { return kind >= Kind::steady_heat; }

  /// Calls `visit(key, load)` on those of one kind.
  template <class Visit> void for_each(DeckLoad::Kind of, const Visit& visit) const {
    for (auto entry = loads.lower_bound({of, 0}); entry != loads.end() && entry->first.kind == of;
         ++entry) {
      visit(entry->first, entry->second);
    }
  }
};

struct DeckModel {
  /// The numbers of each property, as the option of that name takes them.
  using Material = std::map<std::string, std::vector<double>>;
  struct Section {
    DeckPlace place;
    std::string material, orientation; ///< As typed.
    double thickness = 1;
  };
  struct Term {
    Index node;
    int label; ///< As of a boundary condition.
    double coefficient;
  };
  struct Tie {
    std::array<Corners, 2> sides;
    std::array<std::string, 2> names;
    std::optional<double> tolerance;
  };

  std::vector<Vector> points;
  int dimension = 0;
  std::string plane;                      ///< As the option takes it. Empty if no element has said.
  std::map<Index, Element> elements;      ///< Those that make the body.
  std::vector<std::vector<Index>> around; ///< The elements at each node.
  std::vector<Element> faces;             ///< Of all elements, each once.
  std::map<SideKey, Index> face_of;
  std::vector<char> is_inner; ///< For each face.

  std::map<std::string, Material> materials; ///< These two by their keys.
  std::map<std::string, DeckAxes> orientations;
  std::vector<Section> sections;
  std::map<Index, Index> section_of;
  std::vector<DeckAxes> transforms;
  std::map<Index, Index> transform_of;
  std::map<Index, double> initial_temperatures;
  std::vector<Amplitude> amplitudes;
  std::vector<std::vector<Term>> equations;
  std::vector<Tie> ties;
  std::vector<DeckStep> steps;
  std::vector<std::string> warnings;

  /// The direction of a node's degree of freedom. That of a temperature is the first axis.
  [[nodiscard]] Vector direction(Index node, int label) const {
    const auto transform = transform_of.find(node);
    if (label == DeckLoad::heat || transform == transform_of.end()) {
      return Vector::Unit(label == DeckLoad::heat ? 0 : label);
    }
    Vector result = transforms[transform->second].at(points[node])[label];
    for (int axis = 0; axis < 3; ++axis) {
      result[axis] = std::abs(result[axis]) > 1e-12 && axis < dimension ? result[axis] : 0;
    }
    return result;
  }

  /// What turns a measure at a point of an element into the body's.
  [[nodiscard]] double weight(const Element& element, const Vector& x) const {
    return dimension == 3            ? 1
           : plane == "axisymmetric" ? 2 * std::numbers::pi * x[0]
                                     : sections[section_of.at(element.cell)].thickness;
  }
};

} // namespace cli
