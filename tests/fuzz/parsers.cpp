/// \file
/// A libFuzzer target for every parser: `fuzz_parsers --format=msh --seeds=FOLDER FOLDER`.
///
/// Any bytes must give either an `InputError`, or a mesh whose topology is sound.

#include "../io/samples.hpp"

#include <polyspline/io/read.hpp>
#include <polyspline/io/write.hpp>

#include <fstream>

namespace {

namespace ps = polyspline;

std::filesystem::path input_name = "input.msh";

/// Saves the samples of the format, and all samples converted to it where we can write it.
/// The file `list` names them all, for the option `-seed_inputs`.
void write_seeds(const std::filesystem::path& folder) {
  std::filesystem::create_directories(folder);
  std::string seeds;
  for (const samples::Sample& sample : samples::all) {
    const std::filesystem::path path = folder / sample.name;
    if (path.extension() == input_name.extension()) {
      std::ofstream(path) << sample.text;
      seeds += ',' + path.string();
    }
    try {
      const auto converted = path.string() + input_name.extension().string();
      std::visit([&](const auto& mesh) { ps::write(converted, mesh); },
                 ps::detail::to_mesh(ps::detail::parse_raw(sample.text, path.string())));
      seeds += ',' + converted;
    } catch (const ps::InputError&) {
      continue; // The format cannot hold this sample.
    }
  }
  for (const auto& [name, bytes] :
       {std::pair{"binary.ply", samples::binary_ply(std::endian::little)},
        std::pair{"binary.off", samples::binary_off(std::endian::big, true)}}) {
    if (const std::filesystem::path path = folder / name;
        path.extension() == input_name.extension()) {
      std::ofstream(path, std::ios::binary) << bytes;
      seeds += ',' + path.string();
    }
  }
  std::ofstream(folder / "list") << seeds.substr(1);
}

} // namespace

// NOLINTBEGIN(readability-identifier-naming): libFuzzer sets these names.
extern "C" int LLVMFuzzerInitialize(int* count, char*** arguments) {
  for (const std::string_view argument : std::span(*arguments, *count)) {
    const std::string_view value = argument.substr(argument.find('=') + 1);
    if (argument.starts_with("--format=")) {
      input_name.replace_extension(value);
    } else if (argument.starts_with("--seeds=")) {
      write_seeds(value);
      input_name = value / input_name;
    }
  }
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const char* data, std::size_t size) {
  const std::string_view bytes(data, size);
  if (input_name.extension() == ".inp" && bytes.find_first_of("/\\") != std::string_view::npos) {
    return -1; // Keeps *INCLUDE within the folder of the seeds.
  }
  std::variant<ps::Mesh<2>, ps::Mesh<3>> mesh;
  try {
    mesh = ps::detail::to_mesh(ps::detail::parse_raw(bytes, input_name.string()),
                               {.weld = size % 2 == 1});
  } catch (const ps::InputError&) {
    return 0;
  }
  std::visit([](const auto& known) { ps::detail::make_topology(known); }, mesh);
  return 0;
}
// NOLINTEND(readability-identifier-naming)
