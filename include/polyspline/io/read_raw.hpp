/// \file
/// Chooses the parser for a file by its extension, unless its content shows another format.
#pragma once

#include <polyspline/io/abaqus/read.hpp>
#include <polyspline/io/file.hpp>
#include <polyspline/io/foreign.hpp>
#include <polyspline/io/gmsh/read.hpp>
#include <polyspline/io/hybrid.hpp>
#include <polyspline/io/medit.hpp>
#include <polyspline/io/obj.hpp>
#include <polyspline/io/off.hpp>
#include <polyspline/io/ply.hpp>
#include <polyspline/io/stl.hpp>
#include <polyspline/io/vtk/read_legacy.hpp>
#include <polyspline/io/vtk/read_vtu.hpp>

#include <filesystem>

namespace polyspline {

/// Whether the extension is one of Exodus II, which `read_exodus` reads rather than `read_mesh`.
inline bool is_exodus(const std::filesystem::path& path) {
  const std::string extension = detail::lower_cased(path.extension().string());
  return extension == ".e" || extension == ".exo" || extension == ".ex2" || extension == ".g" ||
         extension == ".gen";
}

namespace detail {

struct MeshParser {
  std::string_view extension;
  std::string_view signature; ///< What only files of this format start with, if anything.
  RawMesh (*parse)(std::string_view bytes, const std::string& name);
};

inline std::span<const MeshParser> mesh_parsers() {
  static constexpr MeshParser parsers[] = {
      {".msh", "$MeshFormat", parse_gmsh},
      {".vtk", "# vtk DataFile", parse_vtk},
      {".vtu", "<VTKFile", parse_vtu},
      {".mesh", "MeshVersionFormatted", parse_medit},
      {".inp", "*", parse_abaqus},
      {".hybrid", "", parse_hybrid},
      {".obj", "", parse_obj},
      {".off", "OFF", parse_off},
      {".ply", "ply", parse_ply},
      {".stl", "solid ", parse_stl},
  };
  return parsers;
}

/// The parser that the content asks for, or else the one that the extension `named`. Refuses what
/// is plainly no format of ours.
inline const MeshParser& parser_for_content(std::string_view content, const MeshParser& named,
                                            const std::string& name) {
  if (const std::string what = foreign_format(content, named.extension); !what.empty()) {
    throw InputError(text(name, ": this ", named.extension, " file cannot be read: it is ", what));
  }
  content = without_blanks(content);
  if (content.empty()) {
    throw InputError(text(name, ": the file is empty. Copy or export it again."));
  }
  if (content.starts_with("<?xml")) {
    content = without_blanks(content.substr(content.find('>') + 1));
  }
  for (const MeshParser& parser : mesh_parsers()) {
    if (!parser.signature.empty() && begins_with_word(content, parser.signature)) {
      return parser;
    }
  }
  return named;
}

inline const MeshParser& parser_for(const std::string& name) {
  const std::string extension = std::filesystem::path(name).extension().string();
  if (is_exodus(name)) {
    throw InputError(name + ": Exodus II needs netCDF. Use read_exodus, from the CMake component "
                            "exodus. For the program, "
                            "install libnetcdf-dev and build it again.");
  }
  std::string known;
  for (const MeshParser& parser : mesh_parsers()) {
    if (same_word(extension, parser.extension)) {
      return parser;
    }
    known += text(known.empty() ? "" : ", ", parser.extension);
  }
  throw InputError(text(name, ": the extension \"", extension,
                        "\" names no format that can be read. Use one of ", known, "."));
}

/// Parses the bytes of the file `name`.
inline RawMesh parse_raw(std::string_view bytes, const std::string& name) {
  const MeshParser* parser = &parser_for(name);
  std::string converted;
  if (parser->extension != ".stl" || !has_binary_stl_size(bytes)) {
    bytes = narrow_text(bytes, converted);
    parser = &parser_for_content(bytes, *parser, name);
  }
  RawMesh raw = parser->parse(bytes, name);
  raw.source = name;
  return raw;
}

/// The points, cells and groups of a file, be it a mesh or only a surface.
inline RawMesh read_raw(const std::filesystem::path& path) {
  if (std::error_code error; std::filesystem::is_regular_file(path, error)) {
    parser_for(path.string()); // Refuses before a large file of another kind is read.
  }
  const Buffer<char> bytes = file_bytes(path);
  return parse_raw({bytes.data(), bytes.size()}, path.string());
}

} // namespace detail
} // namespace polyspline
