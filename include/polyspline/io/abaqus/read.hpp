/// \file
/// The mesh of an Abaqus or CalculiX input file. Sets and surfaces become groups.
#pragma once

#include <polyspline/io/abaqus/model.hpp>

#include <numbers>

namespace polyspline::detail {

class AbaqusParser {
public:
  AbaqusParser(std::string_view bytes, const std::string& name) : deck_(bytes, name) {}

  RawMesh parse() && {
    RawMesh raw = model().assemble();
    warn_of_keywords(raw);
    return raw;
  }

  /// Reads the whole file. It may be called once.
  AbaqusAssembler model() {
    AbaqusKeyword keyword;
    bool any = false;
    while (deck_.next_keyword(keyword)) {
      read(keyword);
      any = true;
    }
    if (!any) {
      deck_.fail_at({0, 0}, "there is no keyword such as *NODE, so this is no Abaqus input file",
                    "Export the mesh again.");
    }
    std::vector<AbaqusPart>& used = instances_.empty() ? parts_ : instances_;
    used.push_back(std::move(model_));
    return {std::move(used), deck_};
  }

private:
  static constexpr double degree = std::numbers::pi / 180;

  /// The motion x -> origin + axes x.
  struct Frame {
    Point<3> origin = Point<3>::Zero();
    Tensor<3> axes = Tensor<3>::Identity();

    Point<3> operator()(const Point<3>& x) const {
      return origin + x[0] * axes.col(0) + x[1] * axes.col(1) + x[2] * axes.col(2);
    }
  };

  void read(const AbaqusKeyword& keyword) {
    const std::string& name = keyword.name;
    if ((name == "node" || name == "element") && keyword.has("input")) {
      deck_.include(keyword["input"]);
    }
    if (name == "node") {
      read_nodes(keyword);
    } else if (name == "element") {
      read_elements(keyword);
    } else if (name == "nset" || name == "elset") {
      read_set(keyword);
    } else if (name == "surface") {
      read_surface(keyword);
    } else if (name == "part") {
      current_ = &parts_.emplace_back();
      current_->name = current_->origin = keyword["name"];
      system_ = {};
    } else if (name == "instance") {
      begin_instance(keyword);
    } else if (name == "endpart" || name == "endinstance") {
      end_part();
    } else if (name == "system") {
      read_system();
    } else if (name.ends_with("section")) {
      read_section(keyword);
    } else if (const char* constraint = abaqus_constraint(name)) {
      constraints_.insert(constraint);
    }
    for (const char* generator : {"ngen", "nfill", "ncopy", "nmap", "elgen", "elcopy"}) {
      if (name == generator) {
        deck_.fail(text("the keyword *", name, " generates a mesh, which cannot be read"),
                   "Import the file into Abaqus/CAE and write it again.");
      }
    }
  }

  void read_section(const AbaqusKeyword& keyword) {
    current_->sections.insert(abaqus_key(keyword["elset"]));
    if (keyword.name == "solidsection" || keyword.name == "shellsection") {
      const bool given = deck_.next_data() && !deck_.fields().empty();
      thicknesses_.insert(given ? parse_real(deck_.fields()[0]).value_or(1) : 1);
    }
  }

  void warn_of_keywords(RawMesh& raw) const {
    for (const std::string_view constraint : constraints_) {
      raw.warnings.push_back(text("The keyword ", constraint,
                                  " was skipped, so what it connects is free. "
                                  "Where bodies touch, mesh both sides to match and use --weld (in "
                                  "C++, the option weld)."));
    }
    if (overfull_ > 0) {
      raw.warnings.push_back(text(
          "Ignored the nodes of ", counted(overfull_, "element", "elements"),
          " beyond those that the type has. If they are of second order, give them such a type."));
    }
    if (thicknesses_.size() > 1 && raw.dimension() == 2) {
      raw.warnings.emplace_back(
          "The sections differ in thickness, but every cell is one unit thick here. "
          "Give each one its thickness.");
    }
  }

  void read_nodes(const AbaqusKeyword& keyword) {
    const std::string system = abaqus_key(keyword["system"]).substr(0, 1);
    AbaqusCard card{AbaqusSet::nodes, keyword["nset"]};
    while (deck_.next_data()) {
      const Index number = deck_.integer(0);
      Point<3> x = deck_.point(1);
      if (system == "c" || system == "s") {
        const double radius = system == "c" ? x[0] : x[0] * std::cos(x[2] * degree);
        x = Point<3>(radius * std::cos(x[1] * degree), radius * std::sin(x[1] * degree),
                     system == "c" ? x[2] : x[0] * std::sin(x[2] * degree));
      }
      if (current_->numbering[0].add(number)) {
        current_->numbers[0].push_back(number);
        current_->mesh.points.emplace_back();
      }
      current_->mesh.points[current_->numbering[0].find(number)] = system_(x); // The last counts.
      card.add(number);
    }
    add_card(std::move(card));
  }

  void add_card(AbaqusCard card) {
    if (!card.name.empty()) {
      current_->cards.push_back(std::move(card));
    }
  }

  /// Reads the nodes of an element, which go on over several lines, in our order.
  ElementKind read_row(ElementKind kind, Index number) {
    row_.clear();
    for (std::size_t field = 1; count(row_) < kind.nodes; ++field) {
      while (field >= deck_.fields().size()) {
        // A hex of 27 nodes may leave out those on its faces.
        if (kind.nodes == 27 && row_.size() >= 20 && !deck_.ends_with_comma()) {
          return element_kind(3, 8, 20);
        }
        if ((!deck_.ends_with_comma() && deck_.fields().size() < 8) || !deck_.next_data()) {
          deck_.fail(text("element ", number, " has ", row_.size(), " nodes, not ", kind.nodes));
        }
        field = 0;
      }
      row_.push_back(row_.size() >= 20 && deck_.fields()[field].empty() ? 0 : deck_.integer(field));
    }
    if (kind.nodes == 27) {
      if (std::count(row_.begin() + 20, row_.end(), 0) > 0) {
        return element_kind(3, 8, 20);
      }
      const std::array ours{row_[26], row_[24], row_[23], row_[25], row_[21], row_[22], row_[20]};
      std::copy(ours.begin(), ours.end(), row_.begin() + 20);
    } else if (kind.type == CellType::quadratic_line) {
      std::swap(row_[1], row_[2]);
    }
    return kind;
  }

  /// C3D15V has optional nodes, and Gmsh writes prisms of 18 nodes as C3D6. These may continue on
  /// the next line, which would otherwise pass for an element.
  void skip_spare_nodes(const ElementKind& kind, const std::string& type) {
    constexpr Index full_line = 16;
    const Index fields = count(deck_.fields());
    const bool spare = fields > kind.nodes + 1 && dimension_of(kind.type) > 1;
    if (fields == full_line && deck_.ends_with_comma() && (spare || type.starts_with("c3d15v"))) {
      deck_.next_data();
    }
    overfull_ += spare ? 1 : 0;
  }

  void read_elements(const AbaqusKeyword& keyword) {
    const std::string type = abaqus_key(keyword["type"]);
    const auto kind = abaqus_element(type);
    if (!kind) {
      deck_.fail(text("the element type ", excerpt(keyword["type"]), " is unknown"),
                 "Name a continuum element of the same shape, such as C3D8 or CPS4.");
    }
    AbaqusCard card{AbaqusSet::elements, keyword["elset"]};
    if (deck_.at_data()) {
      current_->blocks.push_back({type, current_->mesh.cells.size()});
    }
    while (kind->nodes > 0 && deck_.next_data()) {
      const Index number = deck_.integer(0);
      if (!current_->numbering[1].add(number)) {
        deck_.fail(text("element ", number, " is defined twice"));
      }
      current_->numbers[1].push_back(number);
      current_->places.push_back(deck_.place());
      const ElementKind found = read_row(*kind, number);
      current_->mesh.add_element(found, row_);
      skip_spare_nodes(found, type);
      card.add(number);
    }
    add_card(std::move(card));
  }

  void add_item(AbaqusCard& card, std::size_t field) {
    const std::string_view word = deck_.fields()[field];
    if (parse_integer(word)) {
      card.add(deck_.integer(field));
    } else {
      card.items.push_back({.name = std::string(word)});
    }
  }

  void read_set(const AbaqusKeyword& keyword) {
    AbaqusCard card{.kind = keyword.name == "nset" ? AbaqusSet::nodes : AbaqusSet::elements,
                    .name = keyword[keyword.name],
                    .instance = keyword["instance"],
                    .internal = keyword.has("internal"),
                    .generated = keyword.has("generate")};
    if (card.kind == AbaqusSet::nodes && keyword.has("elset")) {
      card.of = AbaqusSet::elements;
      card.items.push_back({.name = keyword["elset"]});
    }
    while (deck_.next_data()) {
      if (card.generated) {
        const Index step = deck_.fields().size() > 2 ? deck_.integer(2) : 1;
        card.items.push_back({deck_.integer(0), deck_.integer(1), std::max(step, 1)});
        continue;
      }
      for (std::size_t field = 0; field < deck_.fields().size(); ++field) {
        if (!deck_.fields()[field].empty()) {
          add_item(card, field);
        }
      }
    }
    add_card(std::move(card));
  }

  void read_surface(const AbaqusKeyword& keyword) {
    const auto is = [&](const char* parameter, std::string_view value) {
      return value.starts_with(abaqus_key(keyword[parameter]));
    };
    const bool combined = keyword.has("combine");
    if ((!is("type", "element") && !is("type", "node")) || keyword.has("crop") ||
        !is("combine", "union")) {
      return; // An analytical surface, or one that is computed.
    }
    AbaqusCard card{AbaqusSet::surface, keyword["name"],
                    combined                ? AbaqusSet::surface
                    : is("type", "element") ? AbaqusSet::elements
                                            : AbaqusSet::nodes};
    while (deck_.next_data()) {
      const auto& fields = deck_.fields();
      for (std::size_t field = 0; field < (combined ? fields.size() : 1); ++field) {
        if (field < fields.size() && !fields[field].empty()) {
          add_item(card, field);
          card.faces.push_back(fields.size() > 1 ? abaqus_key(fields[1]) : "");
        }
      }
    }
    add_card(std::move(card));
  }

  [[nodiscard]] Point<3> direction(const Point<3>& vector) const {
    if (!(vector.norm() > 0)) {
      deck_.fail("these points define no axis");
    }
    return vector / vector.norm();
  }

  /// The origin, a point on the x axis, and a point in the plane of x and y.
  void read_system() {
    system_ = {};
    if (!deck_.next_data()) {
      return;
    }
    system_.origin = deck_.point(0);
    if (deck_.fields().size() > 3) {
      const Point<3> along = deck_.point(3) - system_.origin;
      const Point<3> z = deck_.next_data()
                             ? direction(cross(along, deck_.point(0) - system_.origin))
                             : Point<3>(0, 0, 1);
      const Point<3> y = direction(cross(z, along));
      system_.axes << cross(y, z), y, z;
    }
  }

  /// A translation, and then a rotation by an angle about the axis through two points.
  void begin_instance(const AbaqusKeyword& keyword) {
    const auto part = std::find_if(parts_.begin(), parts_.end(), [&](const AbaqusPart& other) {
      return abaqus_key(other.name) == abaqus_key(keyword["part"]);
    });
    if (part == parts_.end()) {
      deck_.fail(text("there is no part ", excerpt(keyword["part"])),
                 "Define it before this line.");
    }
    copied_ += part->mesh.points.size() + part->mesh.cells.items.size();
    if (copied_ > largest_count || static_cast<double>(copied_) > memory_limit() / 64) {
      deck_.fail("the instances do not fit in memory", "Use fewer, or a larger machine.");
    }
    current_ = &instances_.emplace_back(*part);
    current_->name = keyword["name"];
    placement_ = {};
    while (deck_.next_data()) {
      if (deck_.fields().size() <= 3) {
        placement_.origin = deck_.point(0);
      } else if (const double angle = deck_.real(6) * degree; angle != 0) {
        const Point<3> pivot = deck_.point(0);
        const Point<3> axis = direction(deck_.point(3) - pivot);
        const auto turned = [&](const Point<3>& x) -> Point<3> {
          return std::cos(angle) * x + std::sin(angle) * cross(axis, x) +
                 (1 - std::cos(angle)) * axis.dot(x) * axis;
        };
        placement_.origin = pivot + turned(placement_.origin - pivot);
        for (int column = 0; column < 3; ++column) {
          placement_.axes.col(column) = turned(placement_.axes.col(column));
        }
      }
    }
  }

  void end_part() {
    if (!instances_.empty() && current_ == &instances_.back()) {
      for (Point<3>& point : current_->mesh.points) {
        point = placement_(point);
      }
    }
    current_ = &model_;
    system_ = {};
  }

  AbaqusDeck deck_;
  AbaqusPart model_;
  std::vector<AbaqusPart> parts_;
  std::vector<AbaqusPart> instances_;
  AbaqusPart* current_ = &model_;
  Frame system_;
  Frame placement_;
  std::size_t copied_ = 0;
  std::vector<Index> row_;
  std::set<std::string_view> constraints_;
  std::set<double> thicknesses_;
  Index overfull_ = 0; ///< Elements that list more nodes than their type has.
};

inline RawMesh parse_abaqus(std::string_view bytes, const std::string& name) {
  return AbaqusParser(bytes, name).parse();
}

} // namespace polyspline::detail
