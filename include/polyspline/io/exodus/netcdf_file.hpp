/// \file
/// The dimensions and variables of a netCDF file, classic or HDF5.
#pragma once

#include <polyspline/io/file.hpp>
#include <polyspline/io/scanner.hpp>

#include <netcdf.h>
#include <netcdf_mem.h>

#include <mutex>

namespace polyspline::detail {

/// Opens the bytes rather than the path. netCDF would take a path for a URL where it looks like
/// one, and would read zeros beyond the end of a file that was cut short.
class NetcdfFile {
public:
  NetcdfFile(Buffer<char> bytes, std::string name)
      : bytes_(std::move(bytes)), name_(std::move(name)) {
    const std::string_view start(bytes_.data(), bytes_.size());
    if (!start.starts_with("CDF") && !start.starts_with("\x89HDF")) {
      fail("this is no netCDF file, and so no Exodus II file");
    }
    check(nc_open_mem("exodus", NC_NOWRITE, bytes_.size(), bytes_.data(), &id_), "its header");
  }
  NetcdfFile(const NetcdfFile&) = delete;
  NetcdfFile& operator=(const NetcdfFile&) = delete;
  ~NetcdfFile() { nc_close(id_); }

  [[noreturn]] void fail(const std::string& cause,
                         const char* remedy = "Copy or export it again.") const {
    throw InputError(text(name_, ": ", cause, ". ", remedy));
  }

  /// The length of a dimension, or 0 if there is none of this name.
  [[nodiscard]] Index length(const std::string& dimension) const {
    int id = 0;
    return nc_inq_dimid(id_, dimension.c_str(), &id) == NC_NOERR ? length_of(id) : 0;
  }

  [[nodiscard]] bool has(const std::string& variable) const {
    int id = 0;
    return nc_inq_varid(id_, variable.c_str(), &id) == NC_NOERR;
  }

  /// A variable of `size` values as `double` or `Index`.
  template <class T>
  [[nodiscard]] Buffer<T> numbers(const std::string& variable, std::int64_t size) const {
    const int id = find(variable);
    if (size_of(id) != size) {
      fail(text("the variable ", variable, " has ", size_of(id), " values, not ", size));
    }
    Buffer<T> values(size);
    if constexpr (std::is_same_v<T, double>) {
      check(nc_get_var_double(id_, id, values.data()), variable);
    } else {
      check(nc_get_var_int(id_, id, values.data()), variable);
    }
    return values;
  }

  /// The `rows` names of a table of characters. They are empty if there is no such variable.
  [[nodiscard]] std::vector<std::string> names(const std::string& variable, Index rows) const {
    std::vector<std::string> result(rows);
    if (rows > 0 && has(variable)) {
      std::string table(size_of(find(variable)), '\0');
      check(nc_get_var_text(id_, find(variable), table.data()), variable);
      const std::size_t width = table.size() / rows;
      for (Index row = 0; row < rows; ++row) {
        result[row] = trimmed(std::string_view(table).substr(row * width, width));
      }
    }
    return result;
  }

  [[nodiscard]] std::string attribute(const std::string& variable, const char* name) const {
    std::size_t size = 0;
    check(nc_inq_attlen(id_, find(variable), name, &size), text("the ", name, " of ", variable));
    std::string value(size, '\0');
    check(nc_get_att_text(id_, find(variable), name, value.data()),
          text("the ", name, " of ", variable));
    return trimmed(value);
  }

private:
  /// The netCDF library serves one thread at a time.
  static std::mutex& library() {
    static std::mutex mutex;
    return mutex;
  }

  static std::string trimmed(std::string_view padded) {
    return decoded_name(without_blanks(padded.substr(0, padded.find('\0'))));
  }

  void check(int status, const std::string& what) const {
    if (status == NC_ENOMEM) {
      throw std::bad_alloc();
    }
    if (status == NC_ERANGE) {
      fail(text("a number in ", what, " is beyond ", std::numeric_limits<Index>::max()),
           "Renumber the mesh.");
    }
    if (status != NC_NOERR) {
      fail(text("the file is truncated or damaged: ", what, " cannot be read"));
    }
  }

  [[nodiscard]] int find(const std::string& variable) const {
    int id = 0;
    if (nc_inq_varid(id_, variable.c_str(), &id) != NC_NOERR) {
      fail(text("the variable ", variable, " of an Exodus II mesh is missing"));
    }
    return id;
  }

  /// Refuses a count that the file cannot hold, even if it is compressed as far as zlib goes.
  [[nodiscard]] Index checked(double size) const {
    const double most = static_cast<double>(bytes_.size()) * (bytes_[0] == 'C' ? 1 : 1032);
    if (size > std::min(most, static_cast<double>(largest_count))) {
      fail(text("the file is truncated or damaged: its ", bytes_.size(), " bytes cannot hold ",
                size, " values"));
    }
    return static_cast<Index>(size);
  }

  [[nodiscard]] Index length_of(int dimension) const {
    std::size_t size = 0;
    check(nc_inq_dimlen(id_, dimension, &size), "a dimension");
    return checked(static_cast<double>(size));
  }

  [[nodiscard]] Index size_of(int variable) const {
    int rank = 0;
    check(nc_inq_varndims(id_, variable, &rank), "a variable");
    std::vector<int> dimensions(rank);
    check(nc_inq_vardimid(id_, variable, dimensions.data()), "a variable");
    Index size = 1;
    for (const int dimension : dimensions) {
      size = checked(static_cast<double>(size) * length_of(dimension));
    }
    return size;
  }

  std::unique_lock<std::mutex> lock_{library()};
  Buffer<char> bytes_;
  std::string name_;
  int id_ = -1;
};

} // namespace polyspline::detail
