/// \file
/// A step's loads on faces and on nodes.
///
/// Nodal loads that cover faces are a traction in disguise: -1/12 of a pressure's total on each
/// corner of a face of eight nodes, for one. On another basis they would be another load, so the
/// traction is recovered through the faces' mass matrix. The same goes for edges.
#pragma once

#include "step_problem.hpp"

namespace cli {

class DeckLoads {
public:
  explicit DeckLoads(StepProblem& problem) : problem_(problem), model_(problem.model) {}

  void add() {
    using Kind = BoundaryCondition::Kind;
    FaceValues tractions = on_faces(DeckLoad::Kind::flux, problem_.step.is_heat());
    for (const auto& [key, loads] : nodal_loads()) {
      distribute(key.first, key.second, loads, tractions);
    }
    add_conditions(Kind::neumann, problem_.step.is_heat() ? "flux" : "traction", tractions);
    add_conditions(Kind::pressure, "pressure",
                   on_faces(DeckLoad::Kind::pressure, !problem_.step.is_heat()));
    add_conditions(Kind::robin, "film", on_faces(DeckLoad::Kind::film, problem_.step.is_heat()));
  }

private:
  /// On one face: for each amplitude, up to three components at each node in turn.
  using FaceValue = std::map<int, std::vector<std::array<double, 3>>>;
  using FaceValues = std::map<Index, FaceValue>;
  using Nodal = std::map<Index, double>;

  std::span<std::array<double, 3>> values_of(FaceValues& all, Index face, int amplitude) const {
    std::vector<std::array<double, 3>>& values = all[face][amplitude];
    values.resize(model_.faces[face].nodes.size());
    return values;
  }

  /// A film's coefficient is its second component.
  [[nodiscard]] FaceValues on_faces(DeckLoad::Kind kind, bool applies) const {
    FaceValues result;
    problem_.step.for_each(kind, [&](const DeckLoad::Key& key, const DeckLoad& load) {
      for (const DeckLoad::Part& given : applies ? load.parts : std::vector<DeckLoad::Part>()) {
        const DeckLoad::Part part = problem_.settled(given);
        for (auto& value : values_of(result, key.item, part.amplitude)) {
          value[0] += part.numbers[0];
        }
        for (auto& value : values_of(result, key.item, no_amplitude)) {
          value[1] += part.numbers[1];
        }
      }
    });
    return result;
  }

  /// By the component and the amplitude.
  [[nodiscard]] std::map<std::pair<int, int>, Nodal> nodal_loads() const {
    std::map<std::pair<int, int>, Nodal> result;
    problem_.step.for_each(
        DeckLoad::Kind::nodal, [&](const DeckLoad::Key& key, const DeckLoad& load) {
          const Vector direction = model_.direction(key.item, key.label);
          for (int a = 0; a < problem_.components() && problem_.has(key.label); ++a) {
            Magnitudes magnitudes;
            problem_.add(load, direction[a], magnitudes);
            for (const auto& [amplitude, value] : magnitudes) {
              if (value != 0 || direction[a] != 0 || model_.transform_of.contains(key.item)) {
                result[{a, amplitude}][key.item] += value;
              }
            }
          }
        });
    std::erase_if(result, [](const auto& entry) {
      return std::ranges::all_of(entry.second, [](const auto& load) { return load.second == 0; });
    });
    return result;
  }

  [[nodiscard]] std::vector<double> mass_of(const Element& element) const {
    const Index size = count(element.nodes);
    const ps::Quadrature<3> rule = element.shape().rule();
    std::vector<double> mass(size * size);
    for (Index q = 0; q < count(rule.points); ++q) {
      const ElementPoint point(element, model_.points, rule.points[q]);
      const double weight = rule.weights[q] * point.density(element.dimension) *
                            model_.weight(element, point.position);
      for (Index k = 0; k < size * size; ++k) {
        mass[k] += weight * point.functions.values[k / size] * point.functions.values[k % size];
      }
    }
    return mass;
  }

  /// The density at the nodes of some faces or edges that has the nodal loads, which it takes.
  [[nodiscard]] Nodal recover(const std::vector<Element>& elements, Nodal& loads) const {
    constexpr double typed_digits = 1e-5;
    std::vector<Index> nodes;
    for (const Element& element : elements) {
      nodes.insert(nodes.end(), element.nodes.begin(), element.nodes.end());
    }
    nodes = distinct(nodes);
    const auto row_of = [&](Index node) {
      return static_cast<Index>(std::ranges::lower_bound(nodes, node) - nodes.begin());
    };
    Entries entries;
    double measure = 0;
    for (const Element& element : elements) {
      const std::vector<double> own = mass_of(element);
      const Index size = count(element.nodes);
      for (Index k = 0; k < count(own); ++k) {
        entries.emplace_back(row_of(element.nodes[k / size]), row_of(element.nodes[k % size]),
                             own[k]);
        measure += own[k];
      }
    }
    Eigen::VectorXd given(count(nodes));
    for (Index i = 0; i < count(nodes); ++i) {
      given[i] = loads[nodes[i]];
      loads.erase(nodes[i]);
    }
    const std::optional<Eigen::VectorXd> density = solve_definite(entries, given);
    if (!density) {
      throw ps::InputError(text("the nodal loads around ", coordinates(model_.points[nodes[0]]),
                                " cover a face or an edge that has no extent. Mend its nodes."));
    }
    const double mean = given.sum() / measure;
    const bool is_uniform = std::all_of(density->begin(), density->end(), [&](double x) {
      return std::abs(x - mean) <= typed_digits * std::abs(mean);
    });
    Nodal result;
    for (Index i = 0; i < count(nodes); ++i) {
      result[nodes[i]] = is_uniform ? mean : (*density)[i];
    }
    return result;
  }

  /// A pressure gives nothing to the corners of a triangle of six nodes, or to a node on the axis.
  [[nodiscard]] bool is_loaded(const Element& face, const Nodal& loads) const {
    const auto nodes = std::span(face.nodes).subspan(face.nodes.size() == 6 ? 3 : 0);
    const auto is_on_axis = [&](Index node) {
      return model_.plane == "axisymmetric" && model_.points[node][0] == 0;
    };
    return std::ranges::all_of(nodes,
                               [&](Index n) { return loads.contains(n) || is_on_axis(n); }) &&
           !std::ranges::all_of(nodes, is_on_axis) && !face.is_collapsed();
  }

  void distribute(int component, int amplitude, Nodal loads, FaceValues& tractions) {
    std::vector<Element> faces;
    for (Index face = 0; face < count(model_.faces); ++face) {
      if (model_.is_inner[face] == 0 && is_loaded(model_.faces[face], loads)) {
        faces.push_back(model_.faces[face]);
      }
    }
    const Nodal traction = faces.empty() ? Nodal() : recover(faces, loads);
    for (const Element& face : faces) {
      const auto values = values_of(tractions, model_.face_of.at(face.key()), amplitude);
      for (Index i = 0; i < count(values); ++i) {
        values[i][component] += traction.at(face.nodes[i]);
      }
    }
    std::vector<ps::PointTerm> terms = along_edges(component, loads);
    for (const auto& [node, value] : loads) {
      if (value != 0) {
        terms.push_back(problem_.term_at(node, component, value));
      }
    }
    if (!terms.empty()) {
      problem_.add_at_points(ps::point_loads(std::move(terms), problem_.in_time({{amplitude, 1}})));
    }
  }

  /// Takes the loads that cover edges, and gives them to the Gauss points of the refined edges.
  [[nodiscard]] std::vector<ps::PointTerm> along_edges(int component, Nodal& loads) const {
    std::set<Index> nodes;
    for (const auto& load : loads) {
      nodes.insert(load.first);
    }
    std::vector<Element> edges = problem_.covered_by(nodes, 1, false);
    std::erase_if(edges, [&](const Element& edge) { return !is_loaded(edge, loads); });
    const Nodal density = edges.empty() ? Nodal() : recover(edges, loads);
    std::vector<ps::PointTerm> terms;
    for (const Element& edge : edges) {
      const auto rule = edge.shape().rule(1 << std::min(problem_.settings.refine.value_or(0), 8));
      for (Index q = 0; q < count(rule.points); ++q) {
        const ElementPoint point(edge, model_.points, rule.points[q]);
        double value = 0;
        for (Index i = 0; i < count(edge.nodes); ++i) {
          value += point.functions.values[i] * density.at(edge.nodes[i]);
        }
        value *= rule.weights[q] * point.density(1) * model_.weight(edge, point.position);
        terms.push_back(problem_.term_at(point.position, edge.cell, component, value));
      }
    }
    return terms;
  }

  /// The components from `first` on, as a function.
  ps::Function function_of(const FaceValues& all, const std::vector<Index>& faces, int first,
                           int size) {
    std::map<int, ps::Function> parts;
    for (const Index face : faces) {
      for (const auto& entry : all.at(face)) {
        parts.try_emplace(entry.first, 0);
      }
    }
    for (auto& [amplitude, function] : parts) {
      std::vector<NodalValues> nodal;
      for (const Index face : faces) {
        const Element& element = model_.faces[face];
        nodal.push_back({element, std::vector<double>(element.nodes.size() * size)});
        const auto values = all.at(face).find(amplitude);
        for (Index k = 0; k < count(nodal.back().values) && values != all.at(face).end(); ++k) {
          nodal.back().values[k] = values->second[k / size][first + k % size];
        }
      }
      function = problem_.interpolated(std::move(nodal), size);
    }
    return problem_.in_time(parts);
  }

  /// A condition for each value if there are few, so that the space may have a kink between them.
  void add_conditions(BoundaryCondition::Kind kind, const char* name, const FaceValues& all) {
    constexpr std::size_t most_values = 12;
    std::map<FaceValue, std::vector<Index>> by_value;
    std::vector<Index> every;
    for (const auto& [face, value] : all) {
      FaceValue key = value;
      bool is_uniform = true;
      for (auto& entry : key) {
        is_uniform =
            is_uniform && std::ranges::count(entry.second, entry.second[0]) == count(entry.second);
        entry.second.resize(1);
      }
      by_value[is_uniform ? key : FaceValue()].push_back(face);
      every.push_back(face);
    }
    if (by_value.size() > most_values) {
      by_value = {{FaceValue(), every}};
    }
    for (const auto& [key, faces] : by_value) {
      Corners sides;
      for (const Index face : faces) {
        const auto corners = model_.faces[face].corners();
        sides.emplace_back(corners.begin(), corners.end());
      }
      const int size = kind == BoundaryCondition::Kind::neumann ? problem_.components() : 1;
      BoundaryCondition condition{kind, problem_.add_group(name, {}, sides), name,
                                  function_of(all, faces, 0, size)};
      if (kind == BoundaryCondition::Kind::robin) {
        condition.transfer = function_of(all, faces, 1, 1);
      }
      problem_.settings.conditions.push_back(std::move(condition));
    }
  }

  StepProblem& problem_;
  const DeckModel& model_;
};

} // namespace cli
