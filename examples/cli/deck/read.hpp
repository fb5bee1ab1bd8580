/// \file
/// The one table of a deck's keywords. Any keyword or parameter that is not in it is refused.
#pragma once

#include "model_cards.hpp"
#include "step_cards.hpp"

namespace cli {

struct DeckKeyword {
  std::string_view name;
  std::string_view parameters; ///< Those that it may have, or a star for any.
  void (ModelCards::*of_model)() = nullptr;
  void (StepCards::*of_step)() = nullptr;
};

inline constexpr DeckKeyword deck_keywords[] = {
    // The reader of meshes has seen to these.
    {"node", "nset system input"},
    {"nset", "nset elset generate instance internal unsorted"},
    {"elset", "elset generate instance internal unsorted"},
    {"surface", "name type internal combine trim"},
    {"system", ""},
    {"assembly", "name"},
    {"endassembly", ""},

    {"element", "type elset input", &ModelCards::element},
    {"part", "name", &ModelCards::enter_part},
    {"endpart", "", &ModelCards::leave_part},
    {"instance", "name part", &ModelCards::instance},
    {"endinstance", "", &ModelCards::leave_part},
    {"material", "name", &ModelCards::material},
    {"elastic", "type", &ModelCards::elastic},
    {"density", "", &ModelCards::density},
    {"expansion", "type zero", &ModelCards::expansion},
    {"conductivity", "type", &ModelCards::conductivity},
    {"specificheat", "", &ModelCards::specific_heat},
    {"solidsection", "elset material orientation offset", &ModelCards::section},
    {"orientation", "name system definition", &ModelCards::orientation},
    {"transform", "nset type", &ModelCards::transform},
    {"amplitude", "name time definition", &ModelCards::amplitude},
    {"initialconditions", "type", &ModelCards::initial_conditions},
    {"equation", "", &ModelCards::equation},
    {"tie", "name positiontolerance adjust type", &ModelCards::tie},

    {"step", "name inc incf nlgeom perturbation amplitude", nullptr, &StepCards::begin},
    {"endstep", "", nullptr, &StepCards::end},
    {"static", "solver direct", nullptr, &StepCards::statics},
    {"frequency", "solver storage eigensolver normalization acousticcoupling sim", nullptr,
     &StepCards::frequency},
    {"heattransfer", "steadystate solver direct deltmx end", nullptr, &StepCards::heat_transfer},
    {"boundary", "op amplitude type", nullptr, &StepCards::boundary},
    {"cload", "op amplitude", nullptr, &StepCards::concentrated_load},
    {"cflux", "op amplitude", nullptr, &StepCards::concentrated_flux},
    {"temperature", "op amplitude", nullptr, &StepCards::temperature},
    {"dload", "op amplitude", nullptr, &StepCards::distributed_load},
    {"dsload", "op amplitude", nullptr, &StepCards::distributed_load},
    {"dflux", "op amplitude", nullptr, &StepCards::distributed_flux},
    {"dsflux", "op amplitude", nullptr, &StepCards::distributed_flux},
    {"film", "op amplitude", nullptr, &StepCards::film},
    {"sfilm", "op amplitude", nullptr, &StepCards::film},

    // These change no answer of the steps above.
    {"heading", "*"},
    {"preprint", "*"},
    {"print", "*"},
    {"nodeprint", "*"},
    {"elprint", "*"},
    {"faceprint", "*"},
    {"sectionprint", "*"},
    {"energyprint", "*"},
    {"nodefile", "*"},
    {"elfile", "*"},
    {"output", "*"},
    {"nodeoutput", "*"},
    {"elementoutput", "*"},
    {"energyoutput", "*"},
    {"monitor", "*"},
    {"timepoints", "*"},
    {"controls", "*"},
    {"physicalconstants", "*"},
    {"restart", "write frequency overlay"}};

/// A parameter may be abbreviated.
inline void check_parameters(const Cards& cards, const DeckKeyword& known) {
  for (const auto& parameter : cards.lines.parameters()) {
    const std::string& name = parameter.first;
    if (known.parameters != "*" &&
        text(' ', known.parameters).find(' ' + name) == std::string::npos) {
      cards.refuse(text(cards.lines.typed_keyword(), " with ", upper_case(name)));
    }
  }
}

/// Whether z is the same at all nodes of the body, but for what six printed digits leave.
inline bool is_flat(const DeckModel& model) {
  constexpr double noise = 2e-6;
  Eigen::AlignedBox3d box;
  for (Index node = 0; node < count(model.points); ++node) {
    if (!model.around[node].empty()) {
      box.extend(model.points[node]);
    }
  }
  return box.sizes()[2] <= noise * box.sizes().maxCoeff();
}

inline void check_model(const Cards& cards) {
  const DeckModel& model = cards.model;
  if (model.steps.empty() || model.elements.empty()) {
    cards.lines.fail(model.steps.empty() ? "the deck ends without a *STEP"
                                         : "the deck has no solid or plane elements",
                     "To solve on a mesh alone, use `polyspline solve`.");
  }
  for (const auto& [cell, element] : model.elements) {
    if (!model.section_of.contains(cell)) {
      cards.lines.fail(text("the element at ", coordinates(model.points[element.nodes[0]]),
                            " has no *SOLID SECTION"),
                       "Add it to the set of one.");
    }
  }
  for (const DeckModel::Section& section : model.sections) {
    if (!model.materials.contains(ps::DeckReader::key(section.material))) {
      cards.lines.fail_at(section.place, "there is no material \"" + section.material + '"');
    }
    if (!section.orientation.empty() &&
        !model.orientations.contains(ps::DeckReader::key(section.orientation))) {
      cards.lines.fail_at(section.place, "there is no orientation \"" + section.orientation + '"');
    }
  }
  if (model.dimension == 2 && !is_flat(model)) {
    cards.lines.fail("the plane elements do not lie in a plane of constant z", "Move them there.");
  }
}

/// Fills in the model of the cards.
inline void read_cards(Cards& cards) {
  ModelCards model(cards);
  StepCards steps(cards);
  cards.model.warnings = cards.mesh.warnings();
  model.find_elements();
  while (cards.lines.next_keyword()) {
    const auto* known = std::ranges::find(deck_keywords, cards.lines.keyword(), &DeckKeyword::name);
    if (known == std::end(deck_keywords)) {
      cards.refuse("the keyword " + cards.lines.typed_keyword());
    }
    check_parameters(cards, *known);
    if (known->of_model != nullptr) {
      const bool changes_model = known->name != "amplitude" && !cards.model.steps.empty();
      if (changes_model) {
        cards.refuse(cards.lines.typed_keyword() + " after the first step");
      }
      (model.*known->of_model)();
    } else if (known->of_step != nullptr) {
      (steps.*known->of_step)();
    }
  }
  if (steps.is_open()) {
    cards.lines.fail("the deck ends inside a step", "Add *END STEP, or copy the file again.");
  }
  check_model(cards);
  for (Vector& point : cards.model.points) {
    point[2] *= cards.model.dimension == 2 ? 0 : 1;
  }
}

} // namespace cli
