/// \file
/// Writes VTU: binary, and compressed where zlib is there.
#pragma once

#include <polyspline/io/encoding.hpp>
#include <polyspline/io/file.hpp>
#include <polyspline/io/vtk/unstructured_grid.hpp>

#include <bit>

#ifdef POLYSPLINE_HAS_ZLIB
#include <zlib.h>
#endif

namespace polyspline::detail {

/// Text as the value of an XML attribute.
inline std::string xml_escaped(std::string_view name) {
  std::string result;
  for (const char c : decoded_name(name)) {
    if (std::string_view("&<>\"'\t\n\r").find(c) != std::string_view::npos) {
      result += text("&#", int{c}, ';');
    } else {
      result += is_blank(c) ? ' ' : c; // XML cannot hold the other control characters.
    }
  }
  return result;
}

/// Writes arrays in base64: raw bytes would leave the file no valid XML, on which readers other
/// than VTK stumble.
class VtuArrays {
public:
  explicit VtuArrays(OutputFile& out) : out_(out) {}

  template <class T>
  void add(std::string_view name, int components, std::span<const T> values, bool sized = false) {
    const char* type = std::is_floating_point_v<T> ? "Float" : std::is_signed_v<T> ? "Int" : "UInt";
    out_ << "<DataArray type=\"" << type << 8 * sizeof(T) << "\" Name=\"" << xml_escaped(name);
    if (components != 1) {
      out_ << "\" NumberOfComponents=\"" << components;
    }
    if (sized) {
      out_ << "\" NumberOfTuples=\"" << values.size() / components;
    }
    out_ << "\" format=\"binary\">";
    encode({reinterpret_cast<const char*>(values.data()), values.size_bytes()});
    out_ << "</DataArray>\n";
  }

  void add_section(std::string_view section, const std::vector<DataArray>& arrays) {
    if (arrays.empty()) {
      return;
    }
    out_ << '<' << section;
    if (const int components = arrays[0].components; section == "PointData" && components <= 3) {
      out_ << (components == 3 ? " Vectors=\"" : " Scalars=\"") << xml_escaped(arrays[0].name)
           << '"';
    }
    out_ << ">\n";
    for (const DataArray& array : arrays) {
      std::visit(
          [&](const auto& values) {
            add(array.name, array.components, std::span(values), section == "FieldData");
          },
          array.values);
    }
    out_ << "</" << section << ">\n";
  }

private:
  void write_base64(std::string_view bytes) {

    std::string encoded((bytes.size() + 2) / 3 * 4, '=');
    for (std::size_t i = 0; i < bytes.size(); i += 3) {
      const std::size_t size = std::min<std::size_t>(3, bytes.size() - i);
      std::uint32_t bits = 0;
      for (std::size_t b = 0; b < 3; ++b) {
        bits = bits << 8U | (b < size ? static_cast<unsigned char>(bytes[i + b]) : 0U);
      }
      for (std::size_t d = 0; d <= size; ++d) {
        encoded[i / 3 * 4 + d] = base64_digits[(bits >> (18 - 6 * d)) & 63U];
      }
    }
    out_ << encoded;
  }

  void encode(std::string_view bytes) {
    std::string data;
#ifdef POLYSPLINE_HAS_ZLIB
    constexpr std::size_t block = 1U << 18U;
    std::vector<std::string> blocks((bytes.size() + block - 1) / block);
    const auto compress_block = [&](Index i) {
      const std::string_view plain = bytes.substr(i * block, block);
      uLongf size = compressBound(plain.size());
      blocks[i].resize(size);
      if (compress2(reinterpret_cast<Bytef*>(blocks[i].data()), &size,
                    reinterpret_cast<const Bytef*>(plain.data()), plain.size(),
                    Z_BEST_SPEED) != Z_OK) {
        throw std::bad_alloc();
      }
      blocks[i].resize(size);
    };
    parallel_for(count(blocks), compress_block, 1);
    std::vector<std::uint64_t> header{blocks.size(), block, bytes.size() % block};
    for (const std::string& compressed : blocks) {
      header.push_back(compressed.size());
      data += compressed;
    }
    write_base64({reinterpret_cast<const char*>(header.data()), header.size() * sizeof(header[0])});
#else
    const std::uint64_t size = bytes.size();
    data.assign(reinterpret_cast<const char*>(&size), sizeof(size)).append(bytes);
#endif
    write_base64(data);
  }

  OutputFile& out_;
};

inline void write_vtu(const UnstructuredGrid& grid, OutputFile& out) {
  out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"UnstructuredGrid\" version=\"1.0\" byte_order=\""
      << (std::endian::native == std::endian::little ? "LittleEndian" : "BigEndian")
#ifdef POLYSPLINE_HAS_ZLIB
      << "\" compressor=\"vtkZLibDataCompressor"
#endif
      << "\" header_type=\"UInt64\">\n<UnstructuredGrid>\n";
  VtuArrays arrays(out);
  arrays.add_section("FieldData", grid.field_data);
  out << "<Piece NumberOfPoints=\"" << grid.points.size() << "\" NumberOfCells=\""
      << grid.types.size() << "\">\n<Points>\n";
  static_assert(sizeof(Point<3>) == 3 * sizeof(double));
  arrays.add<double>("Points", 3,
                     {reinterpret_cast<const double*>(grid.points.data()), 3 * grid.points.size()});
  out << "</Points>\n<Cells>\n";
  arrays.add<Index>("connectivity", 1, grid.cells.items);
  std::vector<std::int64_t> ends(grid.cells.offsets.begin() + 1, grid.cells.offsets.end());
  arrays.add<std::int64_t>("offsets", 1, ends);
  arrays.add<std::uint8_t>("types", 1, grid.types);
  if (!grid.faces.items.empty()) {
    for (Index cell = 0; cell < grid.cells.size(); ++cell) {
      ends[cell] = grid.types[cell] == vtk_cell::polyhedron
                       ? static_cast<std::int64_t>(grid.faces.offsets[cell + 1])
                       : -1;
    }
    const std::vector<std::int64_t> faces(grid.faces.items.begin(), grid.faces.items.end());
    arrays.add<std::int64_t>("faces", 1, faces);
    arrays.add<std::int64_t>("faceoffsets", 1, ends);
  }
  out << "</Cells>\n";
  arrays.add_section("PointData", grid.point_data);
  arrays.add_section("CellData", grid.cell_data);
  out << "</Piece>\n</UnstructuredGrid>\n</VTKFile>\n";
}

/// A failure leaves an existing file as it was.
inline void write_vtu(const std::filesystem::path& path, const UnstructuredGrid& grid) {
  OutputFile out(path);
  write_vtu(grid, out);
  out.commit();
}

} // namespace polyspline::detail
