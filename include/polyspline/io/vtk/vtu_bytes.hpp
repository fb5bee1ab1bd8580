/// \file
/// The bytes of a binary array in a VTU file: raw or in base64, and perhaps compressed in blocks.
#pragma once

#include <polyspline/core/parallel.hpp>
#include <polyspline/io/scanner.hpp>

#ifdef POLYSPLINE_HAS_ZLIB
#include <zlib.h>
#endif
#ifdef POLYSPLINE_HAS_LZMA
#include <lzma.h>
#endif
#ifdef POLYSPLINE_HAS_LZ4
#include <lz4.h>
#endif

namespace polyspline::detail {

struct Decompressor {
  std::string_view name;
  const char* package;
  std::uint64_t best_ratio; ///< No stream expands more than this.
  /// Whether the input gave exactly the output. Null if the library is missing.
  bool (*expand)(std::string_view input, std::span<char> output);
};

inline constexpr std::array<Decompressor, 3> decompressors{{
    {"vtkZLibDataCompressor", "zlib1g-dev", 1032,
#ifdef POLYSPLINE_HAS_ZLIB
     [](std::string_view input, std::span<char> output) {
       uLongf size = output.size();
       return uncompress(reinterpret_cast<Bytef*>(output.data()), &size,
                         reinterpret_cast<const Bytef*>(input.data()), input.size()) == Z_OK &&
              size == output.size();
     }
#else
     nullptr
#endif
    },
    {"vtkLZMADataCompressor", "liblzma-dev", 7200,
#ifdef POLYSPLINE_HAS_LZMA
     [](std::string_view input, std::span<char> output) {
       std::uint64_t memory = 80U << 20U; // Enough for the strongest preset.
       std::size_t read = 0;
       std::size_t written = 0;
       return lzma_stream_buffer_decode(
                  &memory, 0, nullptr, reinterpret_cast<const std::uint8_t*>(input.data()), &read,
                  input.size(), reinterpret_cast<std::uint8_t*>(output.data()), &written,
                  output.size()) == LZMA_OK &&
              written == output.size();
     }
#else
     nullptr
#endif
    },
    {"vtkLZ4DataCompressor", "liblz4-dev", 255,
#ifdef POLYSPLINE_HAS_LZ4
     [](std::string_view input, std::span<char> output) {
       return std::max(input.size(), output.size()) <= LZ4_MAX_INPUT_SIZE &&
              LZ4_decompress_safe(input.data(), output.data(), count(input), count(output)) ==
                  count(output);
     }
#else
     nullptr
#endif
    },
}};

/// How a file stores all its binary arrays.
struct VtuLayout {
  std::endian order = std::endian::little;
  std::size_t header_size = 4;
  std::string compressor;
};

/// Reads one array. Faults are reported at the place of `in`.
class VtuBytes {
public:
  VtuBytes(std::string_view data, bool base64, const VtuLayout& layout, const Scanner& in)
      : data_(data), base64_(base64), layout_(layout), in_(in) {}

  /// The result lives as long as this object and the file. Blocks may expand to `most` bytes.
  std::string_view read(std::uint64_t most) {
    if (!layout_.compressor.empty()) {
      return read_blocks(most);
    }
    return take(header());
  }

private:
  std::uint64_t header() {
    const char* bytes = take(layout_.header_size).data();
    return layout_.header_size == 4 ? load_bytes<std::uint32_t>(bytes, layout_.order)
                                    : load_bytes<std::uint64_t>(bytes, layout_.order);
  }

  [[noreturn]] void fail_short() const {
    in_.fail("this array claims more bytes than the file holds",
             "It was cut short or damaged: copy or export it again.");
  }

  /// The next bytes, which last until the next call.
  std::string_view take(std::uint64_t size) {
    if (size > data_.size() + spare_.size()) {
      fail_short();
    }
    if (!base64_) {
      return std::exchange(data_, data_.substr(size)).substr(0, size);
    }
    decoded_.resize(size + 3);
    char* out = std::copy(spare_.begin(), spare_.end(), decoded_.data());
    char* const end = decoded_.data() + size;
    while (out < end) {
      out += decode_group(out);
    }
    spare_.assign(end, out);
    return {decoded_.data(), size};
  }

  /// Decodes four digits to three bytes, or fewer where they are padded. The header and the data
  /// may be encoded apart, so padding can come in the middle.
  int decode_group(char* out) {
    static constexpr auto values = [] {
      std::array<std::uint32_t, 256> table{};
      table.fill(1U << 24U);
      for (std::uint32_t i = 0; i < base64_digits.size(); ++i) {
        table[base64_digits[i]] = i;
      }
      return table;
    }();
    const auto value = [&](std::size_t i) { return values[static_cast<unsigned char>(data_[i])]; };
    std::uint32_t bits = 0;
    int digits = 4;
    if (data_.size() >= 4 && (value(0) | value(1) | value(2) | value(3)) < 64) {
      bits = value(0) << 18U | value(1) << 12U | value(2) << 6U | value(3);
      data_.remove_prefix(4);
    } else {
      digits = 0;
      for (unsigned seen = 0; seen < 4; data_.remove_prefix(1)) {
        if (data_.empty() || data_[0] == '<') {
          fail_short();
        }
        if (value(0) < 64) {
          bits |= value(0) << (18 - 6 * seen++);
          ++digits;
        } else if (data_[0] == '=' && digits >= 2) {
          ++seen;
        } else if (!is_blank(data_[0])) {
          in_.fail(text("this array is not in base64 at ", excerpt(data_)));
        }
      }
    }
    out[0] = static_cast<char>(bits >> 16U);
    out[1] = static_cast<char>(bits >> 8U);
    out[2] = static_cast<char>(bits);
    return digits - 1;
  }

  [[nodiscard]] const Decompressor& decompressor() const {
    for (const Decompressor& known : decompressors) {
      if (known.name == layout_.compressor) {
        if (known.expand == nullptr) {
          in_.fail(text("this build lacks the library for ", known.name),
                   text("Install ", known.package, " and run CMake again, or save the file ",
                        "without compression.")
                       .c_str());
        }
        return known;
      }
    }
    in_.fail(text("the compressor ", excerpt(layout_.compressor), " is unknown"),
             "Save the file with zlib, LZ4, LZMA or none.");
  }

  std::string_view read_blocks(std::uint64_t most) {
    const Decompressor& method = decompressor();
    const std::uint64_t blocks = header();
    const std::uint64_t full = header();
    const std::uint64_t last = header();
    std::vector<std::uint64_t> packed{0};
    std::vector<std::uint64_t> plain{0};
    for (std::uint64_t block = 0; block < blocks; ++block) {
      const std::uint64_t size = header();
      const std::uint64_t expanded = block + 1 == blocks && last != 0 ? last : full;
      if (size > data_.size() + spare_.size() || packed.back() > data_.size() + spare_.size()) {
        fail_short();
      }
      if (expanded > size * method.best_ratio || expanded > most - plain.back()) {
        in_.fail(text("a block of ", size, " bytes claims to expand to ", expanded,
                      ", more than it can or this array needs"),
                 "The file is damaged: export it again.");
      }
      packed.push_back(packed.back() + size);
      plain.push_back(plain.back() + expanded);
    }
    const std::string_view input = take(packed.back());
    if (plain.back() > (1U << 28U) && static_cast<double>(plain.back()) > memory_limit() / 4) {
      in_.fail(text("this array of ", plain.back(), " bytes does not fit in memory"),
               "Use a coarser mesh or a larger machine.");
    }
    expanded_.resize(plain.back());
    const auto expand = [&](Index i) {
      if (plain[i + 1] > plain[i] &&
          !method.expand(input.substr(packed[i], packed[i + 1] - packed[i]),
                         std::span(expanded_).subspan(plain[i], plain[i + 1] - plain[i]))) {
        in_.fail(text("block ", i, " of this array cannot be decompressed"),
                 "The file is damaged: copy or export it again.");
      }
    };
    parallel_for(count(plain) - 1, expand, 4);
    return {expanded_.data(), expanded_.size()};
  }

  std::string_view data_;
  bool base64_;
  const VtuLayout& layout_;
  const Scanner& in_;
  std::string spare_; ///< Decoded, but not yet taken.
  Buffer<char> decoded_;
  Buffer<char> expanded_;
};

} // namespace polyspline::detail
