/// \file
/// Stanford's PLY as text or binary: vertices, faces, strips of triangles and edges.
#pragma once

#include <polyspline/io/scanner.hpp>
#include <polyspline/io/vtk/number_array.hpp>
#include <polyspline/mesh/import/raw_mesh.hpp>

namespace polyspline::detail {

class PlyParser {
public:
  PlyParser(std::string_view bytes, const std::string& name) : in_(bytes, name) {}

  RawMesh parse() && {
    read_header();
    for (const Element& element : elements_) {
      const Index size = in_.checked_count(element.size, element.properties.size(), "elements");
      for (Index i = 0; i < size && !element.properties.empty(); ++i) {
        read_record(element);
      }
    }
    if (raw_.cells.empty()) {
      in_.fail("there are no faces, only a cloud of points",
               "Make a surface of them, as with MeshLab's Poisson reconstruction.");
    }
    return std::move(raw_);
  }

private:
  /// The first three are axes.
  enum Meaning : char { x, y, z, corners, ignored };

  struct Property {
    Meaning meaning;
    NumberType type;
    std::optional<NumberType> length; ///< Of a list.
  };

  struct Element {
    std::string name;
    std::int64_t size;
    std::vector<Property> properties;

    [[nodiscard]] auto count_of(Meaning meaning) const {
      return std::count_if(properties.begin(), properties.end(),
                           [&](const Property& property) { return property.meaning == meaning; });
    }
  };

  NumberType number_type() {
    const std::string_view word = in_.word();
    const bool is_unsigned = begins_with_word(word, "u");
    constexpr std::pair<std::string_view, std::size_t> sizes[] = {
        {"char", 1},  {"int8", 1},  {"short", 2},   {"int16", 2},  {"int", 4},    {"int32", 4},
        {"int64", 8}, {"float", 4}, {"float32", 4}, {"double", 8}, {"float64", 8}};
    for (const auto& [name, size] : sizes) {
      if (same_word(word.substr(is_unsigned ? 1 : 0), name)) {
        return {name[0] == 'f' || name[0] == 'd' ? NumberType::real
                : is_unsigned                    ? NumberType::unsigned_integer
                                                 : NumberType::signed_integer,
                size};
      }
    }
    in_.fail_expecting("a type such as int or float", word);
  }

  void read_property(Element& element) {
    const auto length = in_.accept("list") ? std::optional(number_type()) : std::nullopt;
    const NumberType type = number_type();
    const std::string name = lower_cased(in_.word());
    const bool has_faces = element.name == "face" || element.name == "tristrips";
    Meaning meaning = ignored;
    if (element.name == "vertex" && !length && (name == "x" || name == "y" || name == "z")) {
      meaning = static_cast<Meaning>(name[0] - 'x');
    } else if (length ? (has_faces || element.name == "edge") && name.starts_with("vertex_ind")
                      : element.name == "edge" && (name == "vertex1" || name == "vertex2")) {
      meaning = corners;
    }
    element.properties.push_back({meaning, type, length});
  }

  void read_header() {
    in_.expect("ply");
    std::string format;
    for (std::string_view word = in_.word(); !same_word(word, "end_header"); word = in_.word()) {
      if (same_word(word, "format")) {
        format = lower_cased(in_.word());
      } else if (same_word(word, "element")) {
        std::string name = lower_cased(in_.word());
        elements_.push_back({std::move(name), in_.integer("a count"), {}});
      } else if (same_word(word, "property") && !elements_.empty()) {
        read_property(elements_.back());
      } else if (word.empty() || parse_real(word) ||
                 !std::all_of(word.begin(), word.end(),
                              [](char c) { return c > ' ' && c <= '~'; })) {
        // Other lines are comments, for which writers use any plain word.
        in_.fail_expecting("a keyword of the header in plain ASCII, or end_header", word);
      }
      in_.line();
    }
    check_elements();
    if (format == "binary_little_endian" || format == "binary_big_endian") {
      in_.line();
      in_.set_binary(format == "binary_big_endian" ? std::endian::big : std::endian::little);
    } else if (format != "ascii") {
      in_.fail_expecting("the format ascii, binary_little_endian or binary_big_endian", format);
    }
  }

  void check_elements() {
    for (const Element& element : elements_) {
      if (element.name == "vertex") {
        vertices_ = in_.checked_count(element.size, 2, "vertices");
        if (element.count_of(x) != 1 || element.count_of(y) != 1) {
          in_.fail("the element vertex lacks the properties x and y");
        }
      } else if (element.name == "face" && element.size > 0 && element.count_of(corners) != 1) {
        in_.fail("the element face lacks the list vertex_indices");
      }
    }
    const auto is_vertex = [](const Element& element) { return element.name == "vertex"; };
    if (std::count_if(elements_.begin(), elements_.end(), is_vertex) != 1) {
      in_.fail("the header must declare the element vertex once");
    }
  }

  template <class Signed> double binary_integer(NumberType type) {
    return type.kind == NumberType::signed_integer
               ? static_cast<double>(in_.binary<Signed>())
               : static_cast<double>(in_.binary<std::make_unsigned_t<Signed>>());
  }

  double number(NumberType type) {
    if (!in_.is_binary()) {
      return in_.real("a number");
    }
    if (type.kind == NumberType::real) {
      return type.size == 4 ? in_.binary<float>() : in_.binary<double>();
    }
    if (type.size <= 2) {
      return type.size == 1 ? binary_integer<std::int8_t>(type)
                            : binary_integer<std::int16_t>(type);
    }
    return type.size == 4 ? binary_integer<std::int32_t>(type) : binary_integer<std::int64_t>(type);
  }

  Index whole_number(NumberType type) {
    const double value = number(type);
    if (narrowed<Index>(value) == not_an_index) {
      in_.fail(text("expected a count or an index, but found ", value));
    }
    return static_cast<Index>(value);
  }

  /// Normals that are no numbers, such as -1.#IND, do no harm.
  void skip(NumberType type) {
    if (in_.is_binary()) {
      in_.bytes(type.size);
    } else if (in_.word().empty()) {
      in_.fail_expecting("a number", "");
    }
  }

  void read_record(const Element& element) {
    Point<3> point = Point<3>::Zero();
    row_.clear();
    for (const Property& property : element.properties) {
      const Index values =
          property.length ? in_.checked_count(whole_number(*property.length), 1, "values") : 1;
      for (Index i = 0; i < values; ++i) {
        if (property.meaning == ignored) {
          skip(property.type);
        } else if (property.meaning == corners) {
          row_.push_back(whole_number(property.type));
        } else {
          point[property.meaning] = in_.checked_coordinate(number(property.type));
        }
      }
    }
    if (element.name == "vertex") {
      raw_.points.push_back(point);
    } else if (element.name == "tristrips") {
      add_strips();
    } else if (!row_.empty()) {
      add_cell(row_);
    }
  }

  /// Each strip ends with -1, and every other one of its triangles runs backwards.
  void add_strips() {
    for (std::size_t i = 0, start = 0; i < row_.size(); ++i) {
      if (row_[i] == -1) {
        start = i + 1;
      } else if (i >= start + 2) {
        const std::size_t odd = (i - start) % 2;
        add_cell(std::array{row_[i - 2 + odd], row_[i - 1 - odd], row_[i]});
      }
    }
  }

  void add_cell(std::span<const Index> vertices) {
    for (const Index vertex : vertices) {
      in_.checked_index(vertex, 0, vertices_, "vertex");
    }
    raw_.add_cell(static_cast<CellType>(std::min(count(vertices) - 1, 2)), vertices);
  }

  Scanner in_;
  RawMesh raw_;
  std::vector<Element> elements_;
  Index vertices_ = 0; ///< As the header declares them, since faces may come first.
  std::vector<Index> row_;
};

inline RawMesh parse_ply(std::string_view bytes, const std::string& name) {
  return PlyParser(bytes, name).parse();
}

} // namespace polyspline::detail
