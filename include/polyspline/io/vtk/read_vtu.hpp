/// \file
/// VTK's XML format for unstructured grids. Needs pugixml.
#pragma once

#include <polyspline/io/numbering.hpp>
#include <polyspline/io/vtk/from_vtk.hpp>

#ifdef POLYSPLINE_HAS_PUGIXML
#include <polyspline/io/vtk/vtu_bytes.hpp>

#include <pugixml.hpp>
#endif

namespace polyspline::detail {

#ifdef POLYSPLINE_HAS_PUGIXML

class VtuParser {
public:
  VtuParser(std::string_view bytes, const std::string& name) : bytes_(bytes), in_(bytes, name) {}

  RawMesh parse() && {
    load_xml();
    const pugi::xml_node file = document_.child("VTKFile");
    const pugi::xml_node content = file.child("UnstructuredGrid");
    if (content.empty()) {
      at(file).fail("this XML holds no VTKFile with an UnstructuredGrid",
                    "Save it as an unstructured grid, as after ParaView's Append Datasets.");
    }
    layout_ = {same_word(attribute(file, "byte_order"), "BigEndian") ? std::endian::big
                                                                     : std::endian::little,
               same_word(attribute(file, "header_type"), "UInt64") ? 8U : 4U,
               std::string(attribute(file, "compressor"))};
    appended_base64_ = !same_word(attribute(file.child("AppendedData"), "encoding"), "raw");
    for (const pugi::xml_node array : content.child("FieldData").children("DataArray")) {
      if (attribute(array, "Name").starts_with("group:")) {
        grid_.field_data.push_back(
            {decoded_name(attribute(array, "Name")), 1, numbers<Index>(array, largest_count)});
      }
    }
    for (const pugi::xml_node piece : content.children("Piece")) {
      read_piece(piece);
    }
    return VtkConverter(std::move(grid_), at(content.child("Piece").child("Cells"))).convert();
  }

private:
  /// Raw appended bytes are no XML, so the parser sees only what comes before them.
  void load_xml() {
    const std::size_t tag = bytes_.find("<AppendedData");
    const std::size_t mark = bytes_.find('_', bytes_.find('>', tag));
    const std::string_view head = bytes_.substr(0, mark);
    const std::string_view tail = head.size() < bytes_.size() ? "</AppendedData></VTKFile>" : "";
    appended_ = bytes_.substr(tail.empty() ? bytes_.size() : mark + 1);
    xml_.resize(head.size() + tail.size());
    std::copy(tail.begin(), tail.end(), std::copy(head.begin(), head.end(), xml_.begin()));
    const pugi::xml_parse_result result = document_.load_buffer_inplace(
        xml_.data(), xml_.size(), pugi::parse_escapes | pugi::parse_cdata, pugi::encoding_utf8);
    if (!result) {
      in_.seek(std::min<std::size_t>(result.offset, bytes_.size()));
      in_.fail(text("the XML is broken: ", lower_cased(result.description())),
               "If it was cut short, copy or export it again.");
    }
  }

  /// The scanner, moved to a node for the sake of messages.
  const Scanner& at(const pugi::xml_node& node) {
    in_.seek(std::clamp<std::ptrdiff_t>(node.offset_debug(), 0, std::ssize(bytes_)));
    return in_;
  }

  static std::string_view attribute(const pugi::xml_node& node, const char* name) {
    return without_blanks(node.attribute(name).value());
  }

  std::int64_t number(const pugi::xml_node& node, const char* name,
                      std::int64_t most = largest_count) {
    const auto value = parse_integer(attribute(node, name));
    if (!value || *value < 0 || *value > most) {
      at(node).fail(
          text(name, " is ", excerpt(attribute(node, name)), ", not between 0 and ", most));
    }
    return *value;
  }

  /// The size is 0 if the array holds no numbers.
  static NumberType number_type(const pugi::xml_node& array) {
    const std::string name = lower_cased(attribute(array, "type"));
    for (const std::size_t size : {1, 2, 4, 8}) {
      const std::string bits = std::to_string(8 * size);
      if (name == "int" + bits || name == "uint" + bits) {
        return {name[0] == 'u' ? NumberType::unsigned_integer : NumberType::signed_integer, size};
      }
      if (name == "float" + bits && size >= 4) {
        return {NumberType::real, size};
      }
    }
    return {};
  }

  template <class T> Buffer<T> numbers(const pugi::xml_node& array, std::int64_t most) {
    const NumberType type = number_type(array);
    if (type.size == 0) {
      at(array).fail(text("the type ", excerpt(attribute(array, "type")), " is unknown"));
    }
    const std::string_view format = attribute(array, "format");
    const bool appended = same_word(format, "appended");
    if (appended || same_word(format, "binary")) {
      const std::string_view data =
          appended ? appended_.substr(number(array, "offset", std::ssize(appended_)))
                   : array.text().get();
      if (!appended && without_blanks(data).empty()) {
        return {};
      }
      VtuBytes bytes(data, !appended || appended_base64_, layout_, at(array));
      return binary_numbers<T>(bytes.read(most * type.size), type, layout_.order);
    }
    Buffer<T> values;
    for (const pugi::xml_node child : array.children()) {
      if (child.type() == pugi::node_pcdata || child.type() == pugi::node_cdata) {
        // Reads the file's own bytes, so that a fault has its line.
        const std::size_t start = at(child).offset();
        Scanner in(bytes_.substr(0, start + std::strlen(child.value())), in_.name());
        values.reserve(std::min<std::size_t>(most, in.rest().size() / 2));
        for (in.seek(start); !in.at_end();) {
          values.push_back(text_number<T>(in, type));
        }
      }
    }
    return values;
  }

  template <class T> Buffer<T> exactly(const pugi::xml_node& array, std::int64_t size) {
    Buffer<T> values = numbers<T>(array, size);
    if (std::ssize(values) != size) {
      at(array).fail(
          text("this array has ", values.size(), " numbers, but the piece needs ", size));
    }
    return values;
  }

  /// An array of a section by its name, or else the first.
  pugi::xml_node array_of(const pugi::xml_node& piece, const char* section, std::string_view name) {
    for (const pugi::xml_node array : piece.child(section).children("DataArray")) {
      if (name.empty() || same_word(attribute(array, "Name"), name)) {
        return array;
      }
    }
    at(piece).fail(text("this piece has no array ", name, name.empty() ? "in " : " in ", section));
  }

  /// `rows` is `no_index` where the offsets alone tell how many there are.
  Jagged<Index> read_rows(const pugi::xml_node& piece, const char* items, const char* offsets,
                          Index rows) {
    const pugi::xml_node array = array_of(piece, "Cells", offsets);
    const Buffer<Index> ends = numbers<Index>(array, rows < 0 ? largest_count : rows + 1);
    Buffer<Index> values = numbers<Index>(array_of(piece, "Cells", items), largest_count);
    const Index found = count(ends) - (!ends.empty() && ends[0] == 0 ? 1 : 0);
    return rows_by_ends(std::move(values), ends, rows < 0 ? found : rows, at(array));
  }

  /// The faces of each cell, from either the layout of VTK 9.4 or the older one.
  Jagged<Index> read_faces(const pugi::xml_node& piece, Index cells) {
    if (piece.child("Cells").find_child_by_attribute("Name", "polyhedron_to_faces").empty()) {
      const pugi::xml_node array = array_of(piece, "Cells", "faceoffsets");
      Buffer<Index> ends = exactly<Index>(array, cells);
      for (Index cell = 0; cell < cells; ++cell) {
        ends[cell] = ends[cell] > 0 ? ends[cell] : cell > 0 ? ends[cell - 1] : 0;
      }
      Buffer<Index> stream = numbers<Index>(array_of(piece, "Cells", "faces"), largest_count);
      return rows_by_ends(std::move(stream), ends, cells, at(array));
    }
    const Jagged<Index> loops = read_rows(piece, "face_connectivity", "face_offsets", no_index);
    const Jagged<Index> lists =
        read_rows(piece, "polyhedron_to_faces", "polyhedron_offsets", cells);
    Jagged<Index> streams;
    for (Index cell = 0; cell < cells; ++cell) {
      streams.items.push_back(count(lists[cell]));
      for (const Index face : lists[cell]) {
        // A face that is used the other way round is given by its complement.
        const auto loop =
            loops[in_.checked_index(face < 0 ? ~face : face, 0, loops.size(), "face")];
        streams.items.push_back(count(loop));
        streams.items.insert(streams.items.end(), loop.begin(), loop.end());
      }
      streams.close_row();
      if (streams.items.size() > 4 * loops.items.size() + cells) {
        in_.fail(text("the faces up to cell ", cell, " have more than two cells each"));
      }
    }
    return streams;
  }

  /// Pieces repeat the points between them. This makes the cells of the last piece use those of
  /// the earlier ones.
  void join_piece(Index first, Jagged<Index>& cells, Jagged<Index>& faces) {
    for (; indexed_ < first; ++indexed_) {
      earlier_.try_emplace(grid_.points[indexed_], indexed_);
    }
    std::vector<Index> image;
    for (Index point = first; point < count(grid_.points); ++point) {
      const auto found = earlier_.find(grid_.points[point]);
      image.push_back(found == earlier_.end() ? point : found->second);
    }
    const auto renumber = [&](std::span<Index> nodes) {
      for (Index& node : nodes) {
        node = image[in_.checked_index(node, 0, count(image), "point")];
      }
    };
    renumber(cells.items);
    for (Index cell = 0; cell < faces.size(); ++cell) {
      const auto stream = faces[cell];
      for (Index i = 1; i < count(stream) && stream[i] >= 0 && stream[i] < count(stream) - i;
           i += 1 + stream[i]) {
        renumber(stream.subspan(i + 1, stream[i]));
      }
    }
  }

  void read_piece(const pugi::xml_node& piece) {
    const std::int64_t points = number(piece, "NumberOfPoints");
    const auto size = static_cast<Index>(number(piece, "NumberOfCells"));
    if (size == 0) {
      return;
    }
    const Index first_point = count(grid_.points);
    const Index first_cell = grid_.cells.size();
    const pugi::xml_node coordinates = array_of(piece, "Points", "");
    const Buffer<double> values = exactly<double>(coordinates, 3 * points);
    append_points(values, at(coordinates), grid_.points);
    const Buffer<Index> types = exactly<Index>(array_of(piece, "Cells", "types"), size);
    append_vtk_types(types, at(piece), grid_);
    Jagged<Index> cells = read_rows(piece, "connectivity", "offsets", size);
    Jagged<Index> faces;
    if (std::count(types.begin(), types.end(), vtk_cell::polyhedron) > 0) {
      faces = read_faces(piece, size);
      grid_.faces.offsets.resize(first_cell + 1, grid_.faces.items.size());
    }
    if (first_cell > 0 || !piece.next_sibling("Piece").empty()) {
      join_piece(first_point, cells, faces);
    }
    append_rows(std::move(cells), grid_.cells);
    append_rows(std::move(faces), grid_.faces);
    for (const pugi::xml_node array : piece.child("CellData").children("DataArray")) {
      read_cell_data(array, first_cell, size);
    }
  }

  void read_cell_data(const pugi::xml_node& array, Index first, Index size) {
    const std::string name = decoded_name(attribute(array, "Name"));
    const NumberType type = number_type(array);
    if (type.size == 0 ||
        !may_hold_groups(name, type, array.attribute("NumberOfComponents").as_int(1))) {
      return;
    }
    std::vector<DataArray>& arrays = grid_.cell_data;
    auto known = std::find_if(arrays.begin(), arrays.end(),
                              [&](const DataArray& other) { return other.name == name; });
    if (known == arrays.end()) {
      known = arrays.insert(known, {name, 1, Buffer<Index>()});
    }
    const Buffer<Index> own = exactly<Index>(array, size);
    auto& all = std::get<Buffer<Index>>(known->values);
    all.resize(first, 0);
    all.insert(all.end(), own.begin(), own.end());
  }

  std::string_view bytes_;
  std::string_view appended_;
  bool appended_base64_ = false;
  Scanner in_;
  Buffer<char> xml_;
  pugi::xml_document document_;
  VtuLayout layout_;
  UnstructuredGrid grid_;
  PointIndex earlier_; ///< The first `indexed_` points.
  Index indexed_ = 0;
};

inline RawMesh parse_vtu(std::string_view bytes, const std::string& name) {
  return VtuParser(bytes, name).parse();
}

#else

inline RawMesh parse_vtu(std::string_view /*bytes*/, const std::string& name) {
  throw InputError(text(name, ": this build lacks pugixml, which reading VTU needs. Install "
                              "libpugixml-dev and run CMake again, or save the mesh as .vtk."));
}

#endif

} // namespace polyspline::detail
