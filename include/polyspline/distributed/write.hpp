/// \file
/// Writes a divided solution as a VTU file for each rank, and a PVTU file that lists them.
#pragma once

#include <polyspline/distributed/field.hpp>
#include <polyspline/io/write_fields.hpp>

#include <filesystem>

namespace polyspline {
namespace detail {

inline std::string piece_name(const std::filesystem::path& index, int rank) {
  return text(index.stem().string(), '_', rank, ".vtu");
}

inline void write_pvtu(const std::filesystem::path& path, const UnstructuredGrid& piece, int pieces,
                       OutputFile& out) {
  const auto declare = [&](const char* section, const std::vector<DataArray>& arrays) {
    out << '<' << section << ">\n";
    for (const DataArray& array : arrays) {
      out << "<PDataArray type=\""
          << (std::holds_alternative<Buffer<double>>(array.values) ? "Float64" : "Int32")
          << "\" Name=\"" << xml_escaped(array.name) << "\" NumberOfComponents=\""
          << array.components << "\"/>\n";
    }
    out << "</" << section << ">\n";
  };
  out << "<?xml version=\"1.0\"?>\n<VTKFile type=\"PUnstructuredGrid\" version=\"1.0\">\n"
         "<PUnstructuredGrid GhostLevel=\"0\">\n";
  declare("PPoints", {{"Points", 3, Buffer<double>()}});
  declare("PPointData", piece.point_data);
  declare("PCellData", piece.cell_data);
  for (int rank = 0; rank < pieces; ++rank) {
    out << "<Piece Source=\"" << xml_escaped(piece_name(path, rank)) << "\"/>\n";
  }
  out << "</PUnstructuredGrid>\n</VTKFile>\n";
}

template <int Dim>
void write_pieces(const std::filesystem::path& path, const FieldData<Dim>& field,
                  const std::vector<NamedCellValues>& columns, const Ranks& ranks) {
  if (lower_cased(path.extension().string()) != ".pvtu") {
    throw InputError(path.string() +
                     ": a distributed solution is written in pieces. End the name with .pvtu.");
  }
  report_progress("writing");
  UnstructuredGrid grid = sample_field(field, material_regions(field.space()));
  for (const NamedCellValues& column : columns) {
    add_cell_values(column, field.space().mesh.cell_count(), grid);
  }
  check_array_names(grid.cell_data);
  OutputFile piece(path.parent_path() / piece_name(path, ranks.rank()));
  write_vtu(grid, piece);
  std::optional<OutputFile> index;
  if (ranks.rank() == 0) {
    write_pvtu(path, grid, ranks.size(), index.emplace(path));
  }
  ranks.agree(); // No file is replaced until all are written.
  piece.commit();
  if (index) {
    index->commit();
  }
}

} // namespace detail

/// Writes `NAME.pvtu` for ParaView, and beside it a piece `NAME_RANK.vtu` for each rank. The data
/// are those of a `Field`, with `cell_id` counted in the rank's own mesh. A single rank may
/// also write a `.vtu` file. Each of the `columns` has a number for each cell of that mesh.
template <int Dim, int Components, std::same_as<NamedCellValues>... Columns>
void write(const std::filesystem::path& path, const DistributedField<Dim, Components>& field,
           const Columns&... columns) {
  const auto& part = detail::Access::data(field);
  part.ranks.together([&] {
    if (part.ranks.size() == 1 && detail::lower_cased(path.extension().string()) != ".pvtu") {
      write(path, part.local, columns...);
    } else {
      detail::write_pieces(path, *detail::Access::data(part.local), {columns...}, part.ranks);
    }
    return true;
  });
}

} // namespace polyspline
