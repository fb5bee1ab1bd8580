/// \file
/// Names what a file really is, where other programs share an extension with a format that we read.
#pragma once

#include <polyspline/io/scanner.hpp>

#include <string>
#include <string_view>

namespace polyspline::detail {

/// How many whole numbers are on the first line that is no comment, or 0 if anything else is.
inline int leading_integers(std::string_view content) {
  Scanner in(content, "", '#');
  int found = 0;
  for (in.at_end(); !in.at_line_end() && found < 8; ++found) {
    if (!parse_integer(in.word())) {
      return 0;
    }
  }
  return found;
}

/// What the content is and what to do about it, or nothing if it is not known to be foreign.
inline std::string foreign_format(std::string_view content, std::string_view extension) {
  using namespace std::string_view_literals;
  struct Stranger {
    std::string_view signature;
    const char* what;
    std::string_view extension = {}; ///< If the signature tells only behind this extension.
  };
  constexpr Stranger others[] = {
      {"<!doctype html", "a web page. Download the mesh itself."},
      {"<html", "a web page. Download the mesh itself."},
      {"version https://git-lfs", "a pointer of Git LFS. Run `git lfs pull`."},
      {"\x1f\x8b", "compressed with gzip. Unpack it."},
      {"PK\x03\x04", "a zip archive. Unpack it."},
      {"ISO-10303-21", "a STEP file. Give it the extension .step."},
      {"$NOD", "in Gmsh's format 1. Open it in Gmsh and save it as version 4.1."},
      {"MFEM ", "in the format of MFEM. Save it as VTK."},
      {"CDF\x01", "netCDF. If it is Exodus, give it the extension .exo."},
      {"CDF\x02", "netCDF. If it is Exodus, give it the extension .exo."},
      {"\x89HDF", "HDF5. If it is Exodus, give it the extension .exo; else save it as .vtu."}};
  constexpr Stranger meshes[] = {{"(", "Fluent", ".msh"},
                                 {"MESH ", "GiD", ".msh"},
                                 {"CONTROL INFO", "Gambit"},
                                 {"mesh3d", "Netgen"},
                                 {"TITLE", "Tecplot", ".msh"},
                                 {"VARIABLES", "Tecplot", ".msh"},
                                 {"NDIME=", "SU2"},
                                 {"*KEYWORD", "LS-DYNA"},
                                 {"/PREP7", "ANSYS"},
                                 {"/COM", "ANSYS"},
                                 {"/BATCH", "ANSYS"},
                                 {"BEGIN BULK", "Nastran"},
                                 {"[TITLE]", "EPANET or SWMM", ".inp"},
                                 {"\1\0\0\0"sv, "binary MEDIT (.meshb)", ".mesh"}};
  const auto fits = [&](const Stranger& stranger) {
    // A signature may start with a control character, which counts as a blank.
    return (stranger.extension.empty() || stranger.extension == extension) &&
           (content.starts_with(stranger.signature) ||
            begins_with_word(without_blanks(content), stranger.signature));
  };
  if (const auto* other = std::find_if(std::begin(others), std::end(others), fits);
      other != std::end(others)) {
    return other->what;
  }
  const auto* mesh = std::find_if(std::begin(meshes), std::end(meshes), fits);
  const int integers = leading_integers(content);
  const char* program = mesh != std::end(meshes)               ? mesh->what
                        : extension == ".msh" && integers == 3 ? "FreeFem"
                        : extension == ".inp" && integers == 5 ? "AVS UCD"
                                                               : nullptr;
  return program == nullptr
             ? ""
             : text("in the format of ", program,
                    ". Export it as Gmsh, VTK or MEDIT text, or convert it with meshio.");
}

} // namespace polyspline::detail
