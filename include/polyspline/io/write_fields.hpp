/// \file
/// Writes several named fields, and numbers on cells, to one file.
#pragma once

#include <polyspline/io/write_field.hpp>

#include <algorithm>
#include <concepts>
#include <filesystem>
#include <map>
#include <set>
#include <string>
#include <utility>
#include <vector>

namespace polyspline {

/// What `named` returns for a field.
template <int Dim> struct NamedField {
  std::string name; ///< Of its values in the file.
  /// \cond INTERNAL
  std::shared_ptr<const detail::FieldData<Dim>> data;
  /// \endcond
};

/// What `named` returns for a number on each cell.
struct NamedCellValues {
  std::string name;           ///< In the file.
  std::vector<double> values; ///< One for each cell of the space's mesh.
};

/// A field with its name in a file.
template <int Dim, int Components>
NamedField<Dim> named(std::string name, const Field<Dim, Components>& field) {
  return {std::move(name), detail::Access::data(field)};
}

/// A number for each cell of the space's mesh, such as `cell_integrals` gives, with its name.
inline NamedCellValues named(std::string name, std::vector<double> values) {
  return {std::move(name), std::move(values)};
}

namespace detail {

inline void add_cell_values(const NamedCellValues& column, Index cells, UnstructuredGrid& grid) {
  if (count(column.values) != cells) {
    throw InputError(text("\"", column.name, "\" has ", column.values.size(),
                          " values. Give one for each of the ", cells,
                          " cells of `space.mesh()`."));
  }
  const auto origins = std::find_if(grid.cell_data.begin(), grid.cell_data.end(),
                                    [](const DataArray& array) { return array.name == "cell_id"; });
  Buffer<double> values;
  for (const Index cell : std::get<Buffer<Index>>(origins->values)) {
    values.push_back(column.values[cell]);
  }
  grid.cell_data.push_back({column.name, 1, std::move(values)});
}

inline void check_array_names(const std::vector<DataArray>& arrays) {
  std::set<std::string> names;
  for (const DataArray& array : arrays) {
    if (array.name.empty() || !names.insert(array.name).second) {
      throw InputError(text("the name \"", array.name,
                            "\" is empty, or is used twice in one file. Give each its own."));
    }
  }
}

template <int Dim>
void write_fields(const std::filesystem::path& path, const std::vector<NamedField<Dim>>& fields,
                  const std::vector<NamedCellValues>& columns) {
  require_vtu(path);
  if (fields.empty()) {
    throw InputError(path.string() + ": there is no field to write. Give at least one.");
  }
  report_progress("writing");
  const Discretisation<Dim>& space = fields[0].data->space();
  std::vector<Index> regions(space.mesh.cell_count()); // Those that no field divides.
  for (const NamedField<Dim>& field : fields) {
    require_same_cells(space, field.data->space(),
                       text("the fields \"", fields[0].name, "\" and \"", field.name, "\""));
    const std::vector<Index> own = material_regions(field.data->space());
    std::map<std::pair<Index, Index>, Index> pairs;
    for (Index cell = 0; cell < count(own); ++cell) {
      regions[cell] = pairs.try_emplace({regions[cell], own[cell]}, count(pairs)).first->second;
    }
  }
  const auto highest = std::ranges::max_element(
      fields, {}, [](const NamedField<Dim>& field) { return field.data->space().degree; });
  UnstructuredGrid grid;
  std::vector<DataArray> arrays;
  for (const NamedField<Dim>& field : fields) {
    const Discretisation<Dim>& layout = highest->data->space();
    if (field.data->space().topology.first != layout.topology.first) {
      throw InputError(text("the fields \"", highest->name, "\" and \"", field.name,
                            "\" have different faces. Build both spaces with the same geometry."));
    }
    UnstructuredGrid own = sample_field<Dim>(*field.data, regions, &layout);
    for (DataArray& array : own.point_data) {
      array.name = array.name == "solution" ? field.name : field.name + "_" + array.name;
      arrays.push_back(std::move(array));
    }
    if (&field == fields.data()) {
      grid = std::move(own);
    }
  }
  grid.point_data = std::move(arrays);
  for (const NamedCellValues& column : columns) {
    add_cell_values(column, space.mesh.cell_count(), grid);
  }
  check_array_names(grid.point_data);
  check_array_names(grid.cell_data);
  write_vtu(path, grid);
}

template <int Dim>
void write_with_cells(const std::filesystem::path& path, const FieldData<Dim>& field,
                      const NamedCellValues& column) {
  require_vtu(path);
  report_progress("writing");
  UnstructuredGrid grid = sample_field<Dim>(field, material_regions(field.space()));
  add_cell_values(column, field.space().mesh.cell_count(), grid);
  check_array_names(grid.cell_data);
  write_vtu(path, grid);
}

} // namespace detail

/// Writes what `write(path, field)` does, and a number for each cell, such as its estimated error.
template <int Dim, int Components>
void write(const std::filesystem::path& path, const Field<Dim, Components>& field,
           const NamedCellValues& cell_values) {
  detail::write_with_cells(path, *detail::Access::data(field), cell_values);
}

/// Writes fields on the same cells to one `.vtu` file, with the geometry of the first.
///
/// A field `u` gives the point data `u` and `u_gradient`, and if it has a system `u_flux`, or
/// `u_stress` and `u_von_mises`. Throws `InputError` if the cells differ or a name occurs twice.
template <int Dim>
void write(const std::filesystem::path& path, const std::vector<NamedField<Dim>>& fields,
           const std::vector<NamedCellValues>& cell_values = {}) {
  detail::write_fields(path, fields, cell_values);
}

/// The same, as in `write("flow.vtu", named("velocity", u), named("pressure", p))`.
template <int Dim, class... More>
  requires((std::same_as<More, NamedField<Dim>> || std::same_as<More, NamedCellValues>) && ...)
void write(const std::filesystem::path& path, const NamedField<Dim>& first, const More&... more) {
  std::vector<NamedField<Dim>> fields;
  fields.reserve(1 + sizeof...(More));
  fields.push_back(first);
  std::vector<NamedCellValues> cell_values;
  [[maybe_unused]] const auto add = [&]<class Item>(const Item& item) {
    if constexpr (std::same_as<Item, NamedCellValues>) {
      cell_values.push_back(item);
    } else {
      fields.push_back(item);
    }
  };
  (add(more), ...);
  detail::write_fields(path, fields, cell_values);
}

} // namespace polyspline
