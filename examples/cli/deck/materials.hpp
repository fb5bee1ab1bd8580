/// \file
/// A step's materials, and what acts in their volume: body forces, heat sources and temperatures.
#pragma once

#include "step_problem.hpp"

namespace cli {

class DeckMaterials {
public:
  DeckMaterials(StepProblem& problem, const ps::DeckReader& lines)
      : problem_(problem), model_(problem.model), step_(problem.step), lines_(lines) {}

  void add() {
    std::map<Index, BodyLoads> loads;
    if (step_.kind != DeckStep::Kind::frequency) {
      step_.for_each(step_.is_heat() ? DeckLoad::Kind::heat_source : DeckLoad::Kind::body,
                     [&](const DeckLoad::Key& key, const DeckLoad& load) {
                       for (const DeckLoad::Part& given : load.parts) {
                         const DeckLoad::Part part = problem_.settled(given);
                         loads[key.item].emplace_back(key.label, part.amplitude, part.numbers);
                       }
                     });
    }
    std::map<std::pair<Index, BodyLoads>, std::vector<Index>> regions;
    for (const auto& [cell, section] : model_.section_of) {
      regions[{section, loads[cell]}].push_back(cell);
    }
    for (const auto& [key, cells] : regions) {
      section_ = &model_.sections[key.first];
      group_ = problem_.add_group(section_->material, cells);
      add_material();
      if (!key.second.empty()) {
        set("source", step_.is_heat() ? heat_source(key.second) : body_force(key.second));
      }
    }
    add_temperatures();
  }

private:
  /// The label, the amplitude and the numbers of each.
  using BodyLoads = std::vector<std::tuple<int, int, std::array<double, 7>>>;

  [[nodiscard]] const DeckModel::Material& material() const {
    return model_.materials.at(ps::DeckReader::key(section_->material));
  }

  [[nodiscard]] const std::vector<double>& needed(const char* name, const char* keyword) const {
    if (!material().contains(name)) {
      lines_.fail_at(step_.place,
                     text("this step needs ", keyword, " of the material ", section_->material),
                     "Add it after that *MATERIAL.");
    }
    return material().at(name);
  }

  void set(const std::string& name, ps::Function value) {
    problem_.settings.properties[name].push_back(
        {group_, "the material " + section_->material, std::move(value)});
  }

  void add_material() {
    if (step_.is_heat()) {
      set("conductivity", needed("conductivity", "*CONDUCTIVITY"));
    } else if (const char* name = material().contains("stiffness") ? "stiffness" : "orthotropic";
               material().contains(name)) {
      set(name, material().at(name));
    } else {
      set("young", needed("young", "*ELASTIC"));
      set("poisson-ratio", needed("poisson-ratio", "*ELASTIC"));
    }
    if (step_.kind == DeckStep::Kind::statics) {
      set("expansion",
          material().contains("expansion") ? material().at("expansion") : std::vector{0.0});
    } else if (step_.kind == DeckStep::Kind::frequency) {
      set("density", needed("density", "*DENSITY"));
    } else if (step_.kind == DeckStep::Kind::transient_heat) {
      set("capacity",
          needed("density", "*DENSITY")[0] * needed("specific-heat", "*SPECIFIC HEAT")[0]);
    }
    if (model_.dimension == 2 && model_.plane != "axisymmetric") {
      set("thickness", section_->thickness);
    }
    if (!section_->orientation.empty()) {
      const DeckAxes& axes = model_.orientations.at(ps::DeckReader::key(section_->orientation));
      const auto first_two = [axes](const Vector& x) { return ps::Point<6>(axes.at(x)[0].data()); };
      set("axes",
          axes.is_cylindrical ? ps::Function(first_two) : ps::Function(first_two(Vector::Zero())));
    }
  }

  [[nodiscard]] ps::Function heat_source(const BodyLoads& loads) const {
    Magnitudes sums;
    for (const auto& [label, amplitude, numbers] : loads) {
      sums[amplitude] += numbers[0];
    }
    return problem_.in_time({sums.begin(), sums.end()});
  }

  /// It is affine in the position.
  [[nodiscard]] ps::Function body_force(const BodyLoads& loads) const {
    Vector constant = Vector::Zero();
    ps::Tensor<3> slope = ps::Tensor<3>::Zero();
    for (const auto& [label, amplitude, numbers] : loads) {
      const Vector first(&numbers[1]);
      if (label < DeckLoad::gravity) {
        constant[label] += numbers[0];
      } else if (const double size = numbers[0] * needed("density", "*DENSITY")[0];
                 label == DeckLoad::gravity) {
        constant += size / first.norm() * first;
      } else {
        const Vector axis = Vector(&numbers[4]).normalized();
        const ps::Tensor<3> outwards = size * (ps::Tensor<3>::Identity() - axis * axis.transpose());
        slope += outwards;
        constant -= outwards * first;
      }
    }
    const int size = model_.dimension;
    if (size == 2 && constant[2] != 0) {
      lines_.fail_at(step_.place, "a body force of this step points out of the plane");
    }
    if (slope.norm() == 0) {
      return std::vector(constant.data(), constant.data() + size);
    }
    return ps::Function::batched(size, [=](auto points, auto values) {
      for (Eigen::Index i = 0; i < points.cols(); ++i) {
        const Vector force = constant + slope * in_space(points, i);
        std::copy_n(force.data(), size, &values(0, i));
      }
    });
  }

  void add_temperatures() {
    std::set<Index> cells;
    for (const auto& entry : model_.elements) {
      cells.insert(entry.first);
    }
    const auto initial = [&](Index node) {
      const auto known = model_.initial_temperatures.find(node);
      return known == model_.initial_temperatures.end() ? 0 : known->second;
    };
    const auto rise = [&](Index node) {
      const auto given = step_.loads.find({DeckLoad::Kind::temperature, node});
      return given == step_.loads.end()
                 ? 0
                 : problem_.settled(given->second.parts[0]).numbers[0] - initial(node);
    };
    if (step_.kind == DeckStep::Kind::transient_heat) {
      problem_.settings.initial = problem_.between_nodes(cells, initial);
    } else if (step_.kind == DeckStep::Kind::statics) {
      problem_.settings.properties["temperature"] = {
          {"", "*TEMPERATURE", problem_.between_nodes(cells, rise)}};
    }
  }

  StepProblem& problem_;
  const DeckModel& model_;
  const DeckStep& step_;
  const ps::DeckReader& lines_;
  const DeckModel::Section* section_ = nullptr;
  std::string group_;
};

} // namespace cli
