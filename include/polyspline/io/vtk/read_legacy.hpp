/// \file
/// Legacy VTK up to version 5.1, as text or binary: unstructured grids and polygonal data.
#pragma once

#include <polyspline/io/vtk/from_vtk.hpp>
#include <polyspline/io/vtk/number_array.hpp>

namespace polyspline::detail {

class VtkParser {
public:
  VtkParser(std::string_view bytes, const std::string& name) : in_(bytes, name) {}

  RawMesh parse() && {
    read_header();
    while (!in_.at_end()) {
      const std::string_view word = in_.word();
      const std::string keyword = lower_cased(word);
      if (!read_geometry(keyword) && !read_attribute(keyword)) {
        if (word[0] != '#') {
          in_.fail(text("expected a keyword, but found ", excerpt(word)),
                   "Check the count of the section before it.");
        }
        in_.line();
      }
    }
    in_.seek(cells_at_);
    // The data of polygonal cells is in this order, whatever that of the file.
    for (std::size_t kind = 0; kind < polygonal_.size(); ++kind) {
      using namespace vtk_cell;
      grid_.types.resize(grid_.types.size() + polygonal_[kind].size(),
                         std::array{poly_vertex, poly_line, polygon, triangle_strip}[kind]);
      append_rows(std::move(polygonal_[kind]), grid_.cells);
    }
    if (count(grid_.types) != grid_.cells.size()) {
      in_.fail(
          text("there are ", grid_.cells.size(), " CELLS, but ", grid_.types.size(), " CELL_TYPES"),
          "Check whether the file was cut short.");
    }
    if (std::count(grid_.types.begin(), grid_.types.end(), vtk_cell::polyhedron) > 0) {
      grid_.faces = grid_.cells; // The row of a polyhedron lists its faces.
    }
    return VtkConverter(std::move(grid_), in_).convert();
  }

private:
  static constexpr NumberType int32{NumberType::signed_integer, 4};

  void read_header() {
    if (in_.at_end() || lower_cased(in_.line()).find("vtk") == std::string::npos) {
      in_.seek(0);
      in_.fail_expecting("\"# vtk DataFile Version\"", in_.word());
    }
    // The title may be missing, or hold any word.
    std::string_view form;
    for (int words = 0;
         !(same_word(form, "ascii") || same_word(form, "binary")) || !in_.accept("dataset");
         ++words) {
      form = in_.word();
      if (form.empty() || words > 256) {
        in_.fail_expecting("ASCII or BINARY, and then DATASET", form);
      }
    }
    if (!in_.accept("unstructured_grid") && !in_.accept("polydata")) {
      in_.fail(text("a data set of the kind ", excerpt(in_.word()), " cannot be read"),
               "Save it as an unstructured grid, as after ParaView's Append Datasets.");
    }
    if (same_word(form, "binary")) {
      in_.set_binary(std::endian::big);
    }
  }

  /// The size is 0 for bits and for text.
  NumberType number_type(std::string_view word) const {
    std::string name = lower_cased(word);
    const bool is_unsigned = name.starts_with("unsigned_") || name.starts_with("vtktypeu");
    for (const std::string_view prefix : {"unsigned_", "signed_", "vtktypeu", "vtktype"}) {
      name.erase(0, name.starts_with(prefix) ? prefix.size() : 0);
    }
    constexpr std::pair<std::string_view, std::size_t> sizes[] = {
        {"char", 1},   {"int8", 1},    {"short", 2},      {"int16", 2},     {"int", 4},
        {"int32", 4},  {"long", 8},    {"int64", 8},      {"long_long", 8}, {"vtkidtype", 4},
        {"float", 4},  {"float32", 4}, {"double", 8},     {"float64", 8},   {"bit", 0},
        {"string", 0}, {"variant", 0}, {"utf8_string", 0}};
    for (const auto& [known, size] : sizes) {
      if (name == known) {
        return {name.starts_with("float") || name == "double" ? NumberType::real
                : is_unsigned                                 ? NumberType::unsigned_integer
                                                              : NumberType::signed_integer,
                size};
      }
    }
    in_.fail_expecting("a type such as int or float", word);
  }

  Index size() { return in_.count(0, "values"); }

  /// Moves to the data of an array, and checks that it fits.
  Index begin_array(std::int64_t values, std::size_t bytes_each) {
    if (in_.is_binary()) {
      in_.line();
    }
    return in_.checked_count(values, in_.is_binary() ? bytes_each : 2, "values");
  }

  template <class T> Buffer<T> numbers(std::int64_t tuples, Index components, NumberType type) {
    if (type.size == 0) {
      in_.fail("expected an array of numbers");
    }
    const Index total = begin_array(tuples * components, type.size);
    Buffer<T> values;
    if (in_.is_binary()) {
      values = binary_numbers<T>(in_.bytes(total * type.size), type, std::endian::big);
    } else {
      values.resize(total);
      std::generate(values.begin(), values.end(), [&] { return text_number<T>(in_, type); });
    }
    skip_metadata(components);
    return values;
  }

  void skip_array(std::int64_t tuples, Index components, std::string_view type_name) {
    const std::size_t width = number_type(type_name).size;
    const bool bits = same_word(type_name, "bit");
    if (width == 0 && !bits) {
      skip_strings(tuples * components, in_.is_binary() && !same_word(type_name, "variant"));
    } else if (const std::size_t total = begin_array(tuples * components, width); in_.is_binary()) {
      in_.bytes(bits ? (total + 7) / 8 : total * width);
    } else {
      for (std::size_t i = 0; i < total; ++i) {
        if (in_.word().empty()) {
          in_.fail_expecting("a number", "");
        }
      }
    }
    skip_metadata(components);
  }

  void skip_strings(std::int64_t strings, bool binary) {
    in_.line();
    for (Index left = in_.checked_count(strings, 1, "strings"); left > 0; --left) {
      if (!binary) {
        in_.line();
        continue;
      }
      // The two highest bits of a length tell how many bytes it has.
      const unsigned first = in_.binary<std::uint8_t>();
      std::uint64_t length = first % 64;
      for (unsigned more = (8U >> (first / 64)) - 1; more > 0; --more) {
        length = length << 8U | in_.binary<std::uint8_t>();
      }
      in_.bytes(length);
    }
  }

  void skip_metadata(Index components) {
    if (!in_.accept("metadata")) {
      return;
    }
    if (in_.accept("component_names")) {
      skip_strings(components, false);
    }
    if (in_.accept("information")) {
      in_.line();
      while (in_.accept("name") || in_.accept("data")) {
        while (!in_.line().empty()) {
        }
      }
    }
  }

  Jagged<Index> read_rows() {
    cells_at_ = in_.offset();
    const Index rows = size();
    const Index total = size();
    if (in_.accept("offsets")) { // Version 5.
      const Buffer<Index> offsets = numbers<Index>(rows, 1, number_type(in_.word()));
      in_.expect("CONNECTIVITY");
      return rows_by_ends(numbers<Index>(total, 1, number_type(in_.word())), offsets,
                          std::max(rows - 1, 0), in_);
    }
    Jagged<Index> result;
    if (!in_.is_binary()) { // Programs often get the total wrong, and text does not need it.
      result.offsets.reserve(in_.checked_count(rows, 2, "cells") + 1);
      result.items.reserve(std::min<std::size_t>(total, in_.rest().size() / 2));
      for (Index row = 0; row < rows; ++row) {
        for (Index left = in_.count(2, "points of a cell"); left > 0; --left) {
          result.items.push_back(text_number<Index>(in_, int32));
        }
        result.close_row();
      }
      return result;
    }
    Buffer<Index>& items = result.items = numbers<Index>(total, 1, int32);
    for (Index row = 0, at = 0; row < rows; ++row) {
      if (at == total || items[at] < 0 || items[at] >= total - at) {
        in_.fail(text("the list of ", rows, " cells ends in cell ", row));
      }
      const Index end = at + 1 + items[at];
      std::copy(items.begin() + at + 1, items.begin() + end, items.begin() + at - row);
      result.offsets.push_back(end - row - 1);
      at = end;
    }
    items.resize(result.offsets.back());
    return result;
  }

  bool read_geometry(const std::string& keyword) {
    constexpr std::array<std::string_view, 4> kinds{"vertices", "lines", "polygons",
                                                    "triangle_strips"};
    if (keyword == "points") {
      const Index points = size();
      append_points(numbers<double>(points, 3, number_type(in_.word())), in_, grid_.points);
    } else if (keyword == "cells") {
      grid_.cells = read_rows();
    } else if (keyword == "cell_types") {
      append_vtk_types(numbers<Index>(size(), 1, int32), in_, grid_);
    } else if (const auto* kind = std::find(kinds.begin(), kinds.end(), keyword);
               kind != kinds.end()) {
      polygonal_[kind - kinds.begin()] = read_rows();
    } else {
      return false;
    }
    return true;
  }

  /// The name of an array, in which %20 stands for a space.
  std::string array_name() {
    const std::string_view word = in_.word();
    std::string name;
    for (std::size_t i = 0; i < word.size(); ++i) {
      const char* digits = word.data() + i + 1;
      std::uint8_t code = 0;
      const bool escaped = word[i] == '%' && i + 2 < word.size() &&
                           std::from_chars(digits, digits + 2, code, 16).ptr == digits + 2;
      name += escaped ? static_cast<char>(code) : word[i];
      i += escaped ? 2 : 0;
    }
    return decoded_name(name);
  }

  /// Keeps an array if it may say something about groups.
  void read_data(std::string name, Index tuples, Index components, std::string_view type_name) {
    const NumberType type = number_type(type_name);
    const bool wanted = owner_ == "cell_data" ? may_hold_groups(name, type, components)
                                              : owner_.empty() && name.starts_with("group:");
    if (wanted && type.size > 0) {
      (owner_.empty() ? grid_.field_data : grid_.cell_data)
          .push_back({std::move(name), 1, numbers<Index>(tuples, components, type)});
    } else {
      skip_array(tuples, components, type_name);
    }
  }

  void read_scalars() {
    std::string name = array_name();
    std::string_view type = in_.word();
    Index components = in_.at_line_end() ? 1 : size();
    // FreeFem leaves out the blank before the number of components.
    for (const std::string_view plain : {"int", "float", "double"}) {
      if (type.size() == plain.size() + 1 && begins_with_word(type, plain) && type.back() >= '1' &&
          type.back() <= '4') {
        components = type.back() - '0';
        type = plain;
      }
    }
    if (in_.accept("lookup_table")) {
      in_.word();
    }
    read_data(std::move(name), tuples_, components, type);
  }

  void read_field() {
    in_.word();
    for (Index left = in_.count(8, "arrays"); left > 0; --left) {
      if (std::string name = array_name(); name != "NULL_ARRAY") {
        const Index components = size();
        const Index tuples = size();
        read_data(std::move(name), tuples, components, in_.word());
      }
    }
  }

  bool read_attribute(const std::string& keyword) {
    const char* colour = in_.is_binary() ? "char" : "float";
    if (keyword == "point_data" || keyword == "cell_data") {
      owner_ = keyword;
      tuples_ = size();
    } else if (keyword == "scalars") {
      read_scalars();
    } else if (keyword == "field") {
      read_field();
    } else if (keyword == "lookup_table") {
      in_.word();
      skip_array(size(), 4, colour);
    } else if (keyword == "color_scalars" || keyword == "texture_coordinates") {
      in_.word();
      const Index components = size();
      skip_array(tuples_, components, keyword == "color_scalars" ? colour : in_.word());
    } else {
      constexpr std::pair<std::string_view, Index> others[] = {
          {"vectors", 3},    {"normals", 3},      {"tensors", 9},   {"tensors6", 6},
          {"global_ids", 1}, {"pedigree_ids", 1}, {"edge_flags", 1}};
      const auto* other = std::find_if(std::begin(others), std::end(others),
                                       [&](const auto& entry) { return entry.first == keyword; });
      if (other == std::end(others)) {
        return false;
      }
      in_.word();
      skip_array(tuples_, other->second, in_.word());
    }
    return true;
  }

  Scanner in_;
  UnstructuredGrid grid_;
  std::array<Jagged<Index>, 4> polygonal_;
  std::size_t cells_at_ = 0;
  std::string owner_; ///< Of the arrays that follow: the points, the cells or, if empty, the grid.
  Index tuples_ = 0;
};

inline RawMesh parse_vtk(std::string_view bytes, const std::string& name) {
  return VtkParser(bytes, name).parse();
}

} // namespace polyspline::detail
