/// \file
/// The cards of a deck's steps. A load lasts until a later step gives another on the same place, or
/// says OP=NEW. Loads on one place within a step add up, and supports replace each other.
#pragma once

#include "cards.hpp"

namespace cli {

class StepCards {
public:
  explicit StepCards(Cards& cards) : in_(cards), model_(cards.model) {}

  [[nodiscard]] bool is_open() const { return is_open_; }

  void begin() {
    if (is_open_) {
      in_.lines.fail("the step before this one has no *END STEP");
    }
    if (in_.lines.has("nlgeom") && in_.choice("nlgeom") != "no") {
      in_.refuse("*STEP with NLGEOM");
    }
    is_open_ = true;
    is_perturbation_ = in_.lines.has("perturbation");
    is_ramp_ = in_.choose("amplitude", {"step", "ramp"}) == 1;
    step_.kind = DeckStep::Kind::none;
    step_.place = in_.lines.place();
    for (auto& entry : step_.loads) {
      entry.second.is_new = false;
    }
  }

  /// An amplitude in step time keeps its last value in the steps that follow.
  void end() {
    if (!is_open_ || step_.kind == DeckStep::Kind::none) {
      in_.lines.fail("this ends no step with *STATIC, *FREQUENCY or *HEAT TRANSFER");
    }
    is_open_ = false;
    model_.steps.push_back(step_);
    for (auto& entry : step_.loads) {
      for (DeckLoad::Part& part : entry.second.parts) {
        if (part.amplitude != no_amplitude && !model_.amplitudes[part.amplitude].is_total_time) {
          part.numbers[0] *= model_.amplitudes[part.amplitude].at(0, step_.period);
          part.amplitude = no_amplitude;
        }
      }
    }
    step_.start += step_.period;
  }

  void statics() { procedure(DeckStep::Kind::statics); }

  void heat_transfer() {
    const bool is_steady = in_.lines.has("steadystate");
    if (!is_steady && is_ramp_) {
      in_.refuse("AMPLITUDE=RAMP in a transient step");
    }
    static_cast<void>(in_.choose("end", {"period"}));
    procedure(is_steady ? DeckStep::Kind::steady_heat : DeckStep::Kind::transient_heat);
  }

  void frequency() {
    constexpr Index most_modes = 10000;
    const auto is_static = [](const DeckStep& step) {
      return step.kind == DeckStep::Kind::statics;
    };
    if (std::exchange(is_perturbation_, false) && std::ranges::any_of(model_.steps, is_static)) {
      in_.refuse("PERTURBATION, which takes the stress of the step before,");
    }
    procedure(DeckStep::Kind::frequency);
    step_.period = 0;
    step_.modes = in_.lines.integer(0);
    if (step_.modes < 1 || step_.modes > most_modes) {
      in_.lines.fail(text("cannot find ", step_.modes, " modes"), "Ask for 1 to 10000.");
    }
    if (in_.lines.real(1) > 0 || in_.lines.real(2) > 0) {
      model_.warnings.emplace_back(
          "The range of *FREQUENCY was not applied: the lowest modes are listed.");
    }
  }

  void boundary() {
    static_cast<void>(in_.choose("type", {"displacement"}));
    start_card({Kind::boundary});
    const std::map<std::string, std::vector<Index>> named{
        {"encastre", {1, 2, 3}}, {"pinned", {1, 2, 3}}, {"xsymm", {1}},     {"ysymm", {2}},
        {"zsymm", {3}},          {"xasymm", {2, 3}},    {"yasymm", {1, 3}}, {"zasymm", {1, 2}}};
    while (in_.lines.next_data()) {
      std::vector<Index> freedoms;
      if (const auto known = named.find(ps::DeckReader::key(in_.field(1))); known != named.end()) {
        freedoms = known->second;
      } else {
        const Index last = std::min<Index>(in_.lines.integer(in_.field(2).empty() ? 1 : 2), 11);
        for (Index k = in_.lines.integer(1); k <= last; ++k) {
          freedoms.push_back(k);
        }
        if (freedoms.empty()) {
          in_.lines.fail("this names no degree of freedom");
        }
      }
      for (const Index freedom : freedoms) {
        const std::optional<int> label = label_for(freedom, in_.lines.real(3));
        for (const Index node : in_.nodes(in_.field(0))) {
          if (label && !model_.around[node].empty()) {
            add({Kind::boundary, node, *label}, 3, true);
          }
        }
      }
    }
  }

  void concentrated_load() { nodal_load(false); }
  void concentrated_flux() { nodal_load(true); }

  void temperature() {
    start_card({Kind::temperature});
    while (in_.lines.next_data()) {
      for (const Index node : in_.nodes(in_.field(0))) {
        add({Kind::temperature, node}, 1, true);
      }
    }
  }

  void distributed_load() {
    const std::map<std::string, int> of_volume{{"bx", 0},
                                               {"by", 1},
                                               {"bz", 2},
                                               {"grav", DeckLoad::gravity},
                                               {"centrif", DeckLoad::centrifugal}};
    start_card({Kind::pressure, Kind::body});
    while (in_.lines.next_data()) {
      const auto known = of_volume.find(ps::DeckReader::key(in_.field(1)));
      if (known == of_volume.end()) {
        on_faces(Kind::pressure, 'p');
        continue;
      }
      if (known->second >= DeckLoad::gravity &&
          !(in_.point(known->second == DeckLoad::gravity ? 3 : 6).norm() > 0)) {
        in_.lines.fail("this load has no direction");
      }
      on_elements(Kind::body, known->second);
    }
  }

  void distributed_flux() {
    start_card({Kind::flux, Kind::heat_source});
    while (in_.lines.next_data()) {
      ps::DeckReader::key(in_.field(1)) == "bf" ? on_elements(Kind::heat_source, 0)
                                                : on_faces(Kind::flux, 's');
    }
  }

  void film() {
    start_card({Kind::film});
    while (in_.lines.next_data()) {
      on_faces(Kind::film, 'f');
    }
  }

private:
  using Kind = DeckLoad::Kind;

  void procedure(DeckStep::Kind kind) {
    if (!is_open_ || step_.kind != DeckStep::Kind::none) {
      in_.lines.fail(in_.lines.typed_keyword() + " needs a *STEP of its own");
    }
    if (is_perturbation_) {
      in_.refuse("PERTURBATION with " + in_.lines.typed_keyword());
    }
    step_.kind = kind;
    step_.period = in_.lines.next_data() && in_.lines.real(1) > 0 ? in_.lines.real(1) : 1;
  }

  /// `is_heat` tells the forces from the heat flows among nodal loads.
  void start_card(std::initializer_list<Kind> kinds, std::optional<bool> is_heat = {}) {
    if (!is_open_ && *kinds.begin() != Kind::boundary) {
      in_.lines.fail(in_.lines.typed_keyword() + " is outside any step", "Move it after *STEP.");
    }
    if (in_.choose("op", {"mod", "new"}) == 1) {
      std::erase_if(step_.loads, [&](const auto& entry) {
        return !entry.second.is_new && std::ranges::count(kinds, entry.first.kind) > 0 &&
               (!is_heat || *is_heat == (entry.first.label == DeckLoad::heat));
      });
    }
    amplitude_ = no_amplitude;
    if (in_.lines.has("amplitude")) {
      const auto known = in_.amplitudes.find(in_.choice("amplitude"));
      if (known == in_.amplitudes.end()) {
        in_.lines.fail("there is no amplitude " + in_.lines.value("amplitude"),
                       "Define it before this.");
      }
      amplitude_ = known->second;
    }
  }

  /// A zero on a degree of freedom that the elements lack changes nothing.
  [[nodiscard]] std::optional<int> label_for(Index freedom, double value) const {
    const std::optional<int> label = in_.label_of(freedom);
    if (!label && value != 0) {
      in_.refuse(text(in_.lines.typed_keyword(), " on the degree of freedom ", freedom,
                      ", which the elements lack,"));
    }
    return label;
  }

  /// The numbers of the load start at the field `first` of the current line.
  void add(const DeckLoad::Key& key, std::size_t first, bool replaces) {
    DeckLoad& load = step_.loads[key];
    if (replaces || !std::exchange(load.is_new, true)) {
      load = {};
    }
    const bool has_more = key.kind == Kind::film || key.kind == Kind::body;
    DeckLoad::Part part{{}, amplitude_};
    for (std::size_t k = 0; k < (has_more ? part.numbers.size() : 1); ++k) {
      part.numbers[k] = in_.lines.real(first + k);
    }
    load.parts.push_back(part);
    load.name = ps::DeckReader::number(in_.field(0)) ? "" : in_.field(0);
  }

  void nodal_load(bool is_heat) {
    start_card({Kind::nodal}, is_heat);
    while (in_.lines.next_data()) {
      const std::optional<int> label =
          is_heat ? DeckLoad::heat : label_for(in_.lines.integer(1), in_.lines.real(2));
      for (const Index node : label ? in_.nodes_of_body(in_.field(0)) : std::vector<Index>()) {
        add({Kind::nodal, node, *label}, 2, false);
      }
    }
  }

  void on_elements(Kind kind, int label) {
    for (const Index cell : in_.elements_of_body(in_.field(0))) {
      add({kind, cell, label}, 2, false);
    }
  }

  /// The label is a letter, for a surface, or that with the number of a face, for elements.
  void on_faces(Kind kind, char letter) {
    const std::string label = ps::DeckReader::key(in_.field(1));
    const auto number = label.size() == 1 ? 0 : label.size() == 2 ? label[1] - '0' : -1;
    if (!label.starts_with(letter) || number < 0 || number > 9) {
      in_.refuse(text(in_.lines.typed_keyword(), " with the label ", in_.field(1)));
    }
    std::vector<SideKey> keys;
    if (number == 0) {
      std::ranges::transform(in_.surface(in_.field(0)), std::back_inserter(keys), side_key);
    } else {
      for (const Index cell : in_.elements_of_body(in_.field(0))) {
        const std::vector<Element> sides = model_.elements.at(cell).sides();
        if (number > count(sides)) {
          in_.lines.fail(text("an element has no face ", in_.field(1)));
        }
        keys.push_back(sides[number - 1].key());
      }
    }
    for (const SideKey& key : keys) {
      const auto face = model_.face_of.find(key);
      if (face == model_.face_of.end()) {
        in_.refuse(
            text(in_.lines.typed_keyword(), " on a surface that is not made of faces of the body"));
      }
      add({kind, face->second}, 2, kind == Kind::film);
    }
  }

  Cards& in_;
  DeckModel& model_;
  DeckStep step_; ///< The one being read. Before the first, it holds the supports of the model.
  bool is_open_ = false;
  bool is_perturbation_ = false;
  bool is_ramp_ = false;
  int amplitude_ = no_amplitude;
};

} // namespace cli
