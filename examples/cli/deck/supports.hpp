/// \file
/// A step's supports. Nodes stand for the elements, faces and edges that they cover, so that a
/// richer basis or a finer mesh finds no slack between them.
#pragma once

#include "step_problem.hpp"

namespace cli {

class DeckSupports {
public:
  explicit DeckSupports(StepProblem& problem) : problem_(problem), model_(problem.model) {}

  void add() {
    sort_out();
    for (const std::vector<DeckModel::Term>& terms : model_.equations) {
      if (problem_.has(terms[0].label)) {
        add_equation(terms, 0);
      }
    }
    for (int component = 0; component < problem_.components(); ++component) {
      for (const auto& [key, nodes] : clusters(component)) {
        hold(component, key.first, nodes);
      }
      close_gaps(component);
    }
    for (const DeckModel::Tie& tie : model_.ties) {
      add_tie(tie);
    }
  }

private:
  struct Held {
    Magnitudes value;
    std::string name;
  };

  /// Finds the components that are fixed. What is fixed along another direction is an equation.
  void sort_out() {
    const DeckStep& step = problem_.step;
    step.for_each(DeckLoad::Kind::boundary, [&](const DeckLoad::Key& key, const DeckLoad& load) {
      if (!problem_.has(key.label)) {
        return;
      }
      const Vector direction = model_.direction(key.item, key.label);
      bool is_pinned = true;
      for (int label = 0; label < model_.dimension; ++label) {
        is_pinned = is_pinned && step.loads.contains({key.kind, key.item, label});
      }
      if (!is_pinned && std::count(direction.data(), direction.data() + 3, 0.0) < 2) {
        Magnitudes value;
        problem_.add(load, 1, value);
        return add_equation({{key.item, key.label, 1}}, value[no_amplitude]);
      }
      for (int a = 0; a < problem_.components(); ++a) {
        if (direction[a] != 0) {
          Held& held = held_[a][key.item];
          problem_.add(load, direction[a], held.value);
          held.name = load.name;
        }
      }
    });
  }

  void add_equation(const std::vector<DeckModel::Term>& given, double value) {
    std::vector<ps::PointTerm> terms;
    for (const auto& [node, label, coefficient] : given) {
      const Vector direction = model_.direction(node, label);
      for (int a = 0; a < problem_.components(); ++a) {
        if (direction[a] != 0) {
          terms.push_back(problem_.term_at(node, a, coefficient * direction[a]));
        }
        if (direction[a] != 0 || model_.transform_of.contains(node)) {
          linked_[a].insert(node);
        }
      }
    }
    problem_.add_at_points(ps::equation(std::move(terms), value));
  }

  /// The fixed nodes of one component, by their name and their value where those are uniform. No
  /// element has nodes of two.
  using ClusterKey = std::pair<std::string, Magnitudes>;
  [[nodiscard]] std::map<ClusterKey, std::set<Index>> clusters(int component) const {
    const std::map<Index, Held>& held = held_[component];
    std::map<ClusterKey, std::set<Index>> result;
    std::vector<char> is_met(model_.points.size());
    for (const auto& [first, data] : held) {
      if (std::exchange(is_met[first], 1) != 0) {
        continue;
      }
      ClusterKey key{data.name, data.value};
      std::vector<Index> cluster{first};
      for (Index next = 0; next < count(cluster); ++next) {
        const Held& own = held.at(cluster[next]);
        key = {key.first == own.name ? own.name : "",
               key.second == own.value ? own.value : Magnitudes()};
        for (const Index cell : model_.around[cluster[next]]) {
          for (const Index node : model_.elements.at(cell).nodes) {
            if (is_met[node] == 0 && held.contains(node)) {
              is_met[node] = 1;
              cluster.push_back(node);
            }
          }
        }
      }
      result[key].insert(cluster.begin(), cluster.end());
    }
    return result;
  }

  /// The vector that has a scalar function as one component, and is constant if that is.
  [[nodiscard]] ps::Function along(int component, const ps::Function& scalar) const {
    std::vector<double> constant(problem_.components());
    if (scalar.is_constant()) {
      const Vector origin = Vector::Zero();
      scalar.evaluate<3>({&origin, 1}, &constant[component]);
      return constant;
    }
    return ps::Function::batched(problem_.components(), [=](auto points, auto values) {
      const std::vector<double> own = values_at(scalar, points);
      values.setZero();
      for (Index i = 0; i < count(own); ++i) {
        values(component, i) = own[i];
      }
    });
  }

  ps::Function value_on(int component, const std::set<Index>& nodes) {
    const std::map<Index, Held>& held = held_[component];
    std::map<int, ps::Function> parts;
    for (const Index node : nodes) {
      for (const auto& term : held.at(node).value) {
        parts.try_emplace(term.first, 0);
      }
    }
    for (auto& entry : parts) {
      // Free nodes play no part on what is covered. They take a value that keeps a constant one.
      const auto of = [&](Index node) {
        const Magnitudes& value = held.at(nodes.contains(node) ? node : *nodes.begin()).value;
        return value.contains(entry.first) ? value.at(entry.first) : 0;
      };
      entry.second = problem_.between_nodes(problem_.elements_around(nodes), of);
    }
    return problem_.in_time(parts);
  }

  void hold(int component, const std::string& name, const std::set<Index>& nodes) {
    std::set<Index> alone = nodes;
    std::vector<Index> cells;
    Corners sides;
    for (const Element& element : problem_.covered_by(nodes, model_.dimension, false)) {
      if (element.dimension == model_.dimension) {
        cells.push_back(element.cell);
      } else {
        sides.emplace_back(element.corners().begin(), element.corners().end());
      }
      for (const Index node : element.nodes) {
        alone.erase(node);
      }
    }
    for (const Index node : alone) {
      if (is_lone_corner(node, alone)) {
        sides.push_back({node});
      } else {
        hold_point(component, node);
      }
    }
    // The components that are fixed on the same nodes share their groups, and so one reaction.
    const auto [groups, is_new] = groups_.try_emplace(nodes);
    const std::string wish = name.empty() ? "boundary" : name;
    if (is_new && !cells.empty()) {
      groups->second.push_back(problem_.add_group(wish, cells));
    }
    if (is_new && !sides.empty()) {
      groups->second.push_back(problem_.add_group(wish, {}, sides));
    }
    std::vector<bool> fixed(problem_.components());
    fixed[component] = true;
    const ps::Function value = along(component, value_on(component, nodes));
    for (const std::string& group : groups->second) {
      problem_.settings.conditions.push_back(
          {BoundaryCondition::Kind::dirichlet, group, "*BOUNDARY", value, 0, fixed});
    }
  }

  /// Two corners of an element in one group of vertices would stand for the edge between them.
  [[nodiscard]] bool is_lone_corner(Index node, const std::set<Index>& alone) const {
    return std::ranges::all_of(model_.around[node], [&](Index cell) {
      const auto corners = model_.elements.at(cell).corners();
      return std::ranges::count(corners, node) > 0 &&
             std::ranges::none_of(corners, [&](Index k) { return k != node && alone.contains(k); });
    });
  }

  void hold_point(int component, Index node) {
    Magnitudes value = held_[component].at(node).value;
    if (value.size() > 1 || !value.contains(no_amplitude)) {
      throw ps::InputError(text("*BOUNDARY with an amplitude holds the node at ",
                                coordinates(model_.points[node]),
                                " without the others of its edge. Give it whole edges or faces."));
    }
    problem_.add_at_points(
        ps::equation({problem_.term_at(node, component, 1)}, value[no_amplitude]));
  }

  /// Equations hold only at nodes. Where they cover a face or an edge, the points between follow
  /// the deck's own shape functions. That takes Lagrange elements, which can have those shapes.
  void close_gaps(int component) {
    const std::set<Index>& linked = linked_[component];
    if (linked.empty()) {
      return;
    }
    std::set<Index> nodes = linked;
    for (const auto& entry : held_[component]) {
      nodes.insert(entry.first);
    }
    Settings& settings = problem_.settings;
    const int steps = 2 << std::min(settings.refine.value_or(0), 8);
    for (const Element& element : problem_.covered_by(nodes, model_.dimension - 1, true)) {
      if (std::ranges::none_of(element.nodes, [&](Index node) { return linked.contains(node); })) {
        continue;
      }
      if (settings.basis == "spline" || degree_of(settings) > 2) {
        settings.basis = "q2";
        settings.warnings.emplace_back(
            "Equations or transformed supports cover faces of this deck, "
            "so it was solved with --basis q2.");
      }
      problem_.links_faces = true;
      const ShapeFunctions& shape = element.shape();
      for (int k = 0; k < (steps - 1) * (shape.dimension == 2 ? steps - 1 : 1); ++k) {
        const std::array at{k % (steps - 1) + 1, shape.dimension == 2 ? k / (steps - 1) + 1 : 0};
        const Vector t(1.0 * at[0] / steps, 1.0 * at[1] / steps, 0);
        if (shape.simplex_sum(t) < 1 && std::ranges::count(shape.nodes, t) == 0) {
          follow_nodes(element, t, component);
        }
      }
    }
  }

  void follow_nodes(const Element& element, const Vector& t, int component) {
    const ElementPoint point(element, model_.points, t);
    std::vector terms{problem_.term_at(point.position, element.cell, component, -1)};
    for (Index i = 0; i < count(element.nodes); ++i) {
      terms.push_back(problem_.term_at(model_.points[element.nodes[i]], element.cell, component,
                                       point.functions.values[i]));
    }
    problem_.add_at_points(ps::equation(std::move(terms)));
  }

  void add_tie(const DeckModel::Tie& tie) {
    constexpr double usual_gap = 0.025; // Of the size of an element.
    double sizes = 0;
    for (const std::vector<Index>& corners : tie.sides[1]) {
      sizes += (model_.points[corners.back()] - model_.points[corners[0]]).norm();
    }
    problem_.settings.conditions.push_back(
        {.kind = BoundaryCondition::Kind::tie,
         .where = problem_.add_group(tie.names[0], {}, tie.sides[0]),
         .origin = "*TIE",
         .other = problem_.add_group(tie.names[1], {}, tie.sides[1]),
         .gap = tie.tolerance.value_or(usual_gap * sizes / std::max(count(tie.sides[1]), 1))});
  }

  StepProblem& problem_;
  const DeckModel& model_;
  std::array<std::map<Index, Held>, 3> held_; ///< For each component.
  std::array<std::set<Index>, 3> linked_;     ///< The nodes of equations.
  std::map<std::set<Index>, std::vector<std::string>> groups_;
};

} // namespace cli
