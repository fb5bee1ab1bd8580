/// \file
/// One step of a deck, while it becomes the settings and the groups of an ordinary problem.
#pragma once

#include "../extras.hpp"
#include "../settings.hpp"
#include "interpolant.hpp"
#include "model.hpp"

#include <set>

namespace cli {

/// The magnitude that goes with each amplitude.
using Magnitudes = std::map<int, double>;

/// Elements, or else faces, edges and vertices.
struct DeckGroup {
  std::string name;
  std::vector<Index> elements;
  Corners sides;
};

/// The components of a function at each column of `points` in turn.
inline std::vector<double> values_at(const ps::Function& function,
                                     const ps::Function::Points& points) {
  std::vector<Vector> places;
  for (Eigen::Index i = 0; i < points.cols(); ++i) {
    places.push_back(in_space(points, i));
  }
  std::vector<double> values(places.size() * function.components());
  function.evaluate<3>(places, values.data());
  return values;
}

struct StepProblem {
  const DeckModel& model;
  const DeckStep& step;
  Settings settings;
  std::vector<DeckGroup> groups = {};
  std::shared_ptr<Extras> extras = std::make_shared<Extras>();
  bool reads_nodes = false; ///< Some data then holds only if the mesh stays where it is.
  bool links_faces = false; ///< Equations then hold at the nodes of uniform refinement alone.

  [[nodiscard]] int components() const { return step.is_heat() ? 1 : model.dimension; }
  /// Whether a degree of freedom is one of this step's.
  [[nodiscard]] bool has(int label) const { return step.is_heat() == (label == DeckLoad::heat); }

  /// Outside a transient step, each amplitude is taken at the step's end.
  [[nodiscard]] DeckLoad::Part settled(DeckLoad::Part part) const {
    if (part.amplitude != no_amplitude && !settings.clock) {
      part.numbers[0] *= model.amplitudes[part.amplitude].at(step.start, step.period);
      part.amplitude = no_amplitude;
    }
    return part;
  }

  void add(const DeckLoad& load, double factor, Magnitudes& sum) const {
    for (const DeckLoad::Part& given : load.parts) {
      const DeckLoad::Part part = settled(given);
      sum[part.amplitude] += factor * part.numbers[0];
    }
  }

  /// The sum of some functions, each times its amplitude.
  [[nodiscard]] ps::Function in_time(const std::map<int, ps::Function>& parts) const {
    if (parts.size() == 1 && parts.contains(no_amplitude)) {
      return parts.begin()->second;
    }
    settings.clock->is_read = true;
    const auto evaluate = [parts, &curves = model.amplitudes, start = step.start,
                           clock = settings.clock](auto points, auto values) {
      std::fill_n(values.data(), values.size(), 0);
      for (const auto& [amplitude, part] : parts) {
        const double factor =
            amplitude == no_amplitude ? 1 : curves[amplitude].at(start, clock->now);
        const std::vector<double> terms = values_at(part, points);
        for (Index k = 0; k < count(terms); ++k) {
          values.data()[k] += factor * terms[k];
        }
      }
    };
    return ps::Function::batched(parts.begin()->second.components(), evaluate);
  }

  ps::Function interpolated(std::vector<NodalValues> parts, int size) {
    ps::Function function = interpolate(model.points, std::move(parts), size);
    reads_nodes = reads_nodes || !function.is_constant();
    return function;
  }

  /// The function with the value `of(node)` at the nodes of some elements.
  template <class Of> ps::Function between_nodes(const std::set<Index>& cells, const Of& of) {
    std::vector<NodalValues> parts;
    for (const Index cell : cells) {
      NodalValues& part = parts.emplace_back(NodalValues{model.elements.at(cell), {}});
      std::ranges::transform(part.element.nodes, std::back_inserter(part.values), of);
    }
    return interpolated(std::move(parts), 1);
  }

  /// Adds a group of elements or of sides, and returns its name, which no other has.
  std::string add_group(const std::string& wish, std::vector<Index> elements, Corners sides = {}) {
    const std::string plain = ps::DeckReader::name(wish);
    std::string name = plain;
    for (int copy = 2; !names.insert(name).second; ++copy) {
      name = text(plain, " (", copy, ")");
    }
    groups.push_back({name, std::move(elements), std::move(sides)});
    return name;
  }

  /// A term at a point of an element.
  [[nodiscard]] ps::PointTerm term_at(const Vector& x, Index cell, int component,
                                      double weight) const {
    Vector inward = Vector::Zero();
    for (const Index corner : model.elements.at(cell).corners()) {
      inward += model.points[corner] - x;
    }
    return {{x[0], x[1], x[2]}, component, weight, {inward[0], inward[1], inward[2]}};
  }
  [[nodiscard]] ps::PointTerm term_at(Index node, int component, double weight) const {
    return term_at(model.points[node], model.around[node][0], component, weight);
  }

  void add_at_points(ps::Condition condition) {
    extras->at_points.push_back(std::move(condition));
    reads_nodes = true;
  }

  [[nodiscard]] std::set<Index> elements_around(const std::set<Index>& nodes) const {
    std::set<Index> cells;
    for (const Index node : nodes) {
      cells.insert(model.around[node].begin(), model.around[node].end());
    }
    return cells;
  }

  /// The elements, faces and edges, up to a dimension, that have all their nodes in a set. Those
  /// that are part of another are listed only `with_parts`.
  [[nodiscard]] std::vector<Element> covered_by(const std::set<Index>& nodes, int highest,
                                                bool with_parts) const {
    std::vector<Element> result;
    std::vector<std::pair<Element, bool>> level; // With whether it is part of a covered one.
    for (const Index cell : elements_around(nodes)) {
      level.emplace_back(model.elements.at(cell), false);
    }
    const auto is_member = [&](Index node) { return nodes.contains(node); };
    while (!level.empty()) {
      std::map<SideKey, std::pair<Element, bool>> below;
      for (const auto& [element, is_part] : level) {
        const bool is_covered = element.dimension <= highest &&
                                std::ranges::all_of(element.nodes, is_member) &&
                                !element.is_collapsed();
        if (is_covered && (with_parts || !is_part)) {
          result.push_back(element);
        }
        for (const Element& side : element.sides()) {
          if (std::ranges::any_of(side.nodes, is_member)) {
            below.try_emplace(side.key(), side, false).first->second.second |= is_covered;
          }
        }
      }
      level.clear();
      for (auto& entry : below) {
        level.push_back(std::move(entry.second));
      }
    }
    return result;
  }

  std::set<std::string> names = {"all", "xmin", "xmax", "ymin", "ymax", "zmin", "zmax"};
};

} // namespace cli
