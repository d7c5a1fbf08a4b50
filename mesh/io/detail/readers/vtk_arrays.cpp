#include <coppice/mesh/io/detail/readers/vtk_arrays.hpp>

#include <fmt/format.h>
#include <zlib.h>

#include <algorithm>
#include <cstring>

namespace coppice::detail {
namespace {

// Appended bytes are no XML. They start after an underscore.
std::size_t appended_start(std::string_view contents) {
  return contents.find('_', contents.find('>', contents.find("<AppendedData")));
}

std::string without_appended(std::string_view contents) {
  const std::size_t start = appended_start(contents);
  if (start == std::string_view::npos) return std::string(contents);
  return std::string(contents.substr(0, start)) + "</AppendedData></VTKFile>";
}

// Some writers encode an array's header and its data apart, so padding may stand between them.
class ByteStream {
 public:
  ByteStream(std::string_view text, bool is_base64, const Numbers& array)
      : text_(text), is_base64_(is_base64), array_(array) {}

  std::string take(std::uint64_t count) {
    if (count > text_.size() + 1) fail();
    std::string bytes;
    if (!is_base64_) {
      bytes = text_.substr(0, count);
      text_.remove_prefix(bytes.size());
    }
    for (; bytes.size() < count && !text_.empty(); text_.remove_prefix(1)) decode(text_[0], bytes);
    if (bytes.size() < count) fail();
    return bytes;
  }

  [[noreturn]] void fail() const { array_.refuse("its binary data is cut off or damaged"); }

 private:
  void decode(char letter, std::string& bytes) {
    static const std::array<int, 256> digits = [] {
      constexpr std::string_view alphabet =
          "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
      std::array<int, 256> table{};
      for (int k = 0; k < 64; ++k) table[static_cast<unsigned char>(alphabet[k])] = k + 1;
      return table;
    }();
    const int digit = digits[static_cast<unsigned char>(letter)] - 1;
    if (letter == '=') {
      bit_count_ = 0;
    } else if (digit >= 0) {
      bits_ = (bits_ & 0xffU) << 6U | static_cast<unsigned>(digit);
      bit_count_ += 6;
      if (bit_count_ >= 8) bytes += static_cast<char>(bits_ >> (bit_count_ -= 8));
    } else if (!trimmed({&letter, 1}).empty()) {
      fail();
    }
  }

  std::string_view text_;
  bool is_base64_;
  const Numbers& array_;
  unsigned bits_ = 0;
  unsigned bit_count_ = 0;
};

struct ScalarType {
  std::size_t bytes;
  double (*value)(const char*);

  template <class T>
  static ScalarType of() {
    return {sizeof(T), [](const char* at) {
              T number;
              std::memcpy(&number, at, sizeof number);
              return static_cast<double>(number);
            }};
  }

  static ScalarType named(std::string_view name, const Numbers& array) {
    static const std::map<std::string_view, ScalarType> types = {
        {"Int8", of<std::int8_t>()},   {"UInt8", of<std::uint8_t>()},
        {"Int16", of<std::int16_t>()}, {"UInt16", of<std::uint16_t>()},
        {"Int32", of<std::int32_t>()}, {"UInt32", of<std::uint32_t>()},
        {"Int64", of<std::int64_t>()}, {"UInt64", of<std::uint64_t>()},
        {"Float32", of<float>()},      {"Float64", of<double>()}};
    const auto found = types.find(name);
    if (found == types.end())
      array.refuse(fmt::format("the type '{}' is not known", excerpt(name)));
    return found->second;
  }

  [[nodiscard]] std::vector<double> values_in(std::string data, bool swaps) const {
    std::vector<double> values(data.size() / bytes);
    for (std::size_t i = 0; i < values.size(); ++i) {
      char* const at = &data[i * bytes];
      if (swaps) std::reverse(at, at + bytes);
      values[i] = value(at);
    }
    return values;
  }
};

// The header has the number of blocks, their size and that of the last, and then each packed size.
template <class NextSize>
std::string inflated(ByteStream& in, const NextSize& next_size, std::size_t most_bytes) {
  const std::uint64_t blocks = next_size();
  const std::uint64_t block_bytes = next_size();
  const std::uint64_t last_bytes = next_size();
  std::vector<std::uint64_t> packed_bytes;
  while (packed_bytes.size() < blocks) packed_bytes.push_back(next_size());
  std::string bytes;
  for (std::size_t block = 0; block < blocks; ++block) {
    const std::string packed = in.take(packed_bytes[block]);
    const std::size_t start = bytes.size();
    uLongf size = block + 1 == blocks && last_bytes > 0 ? last_bytes : block_bytes;
    if (size > most_bytes - start) in.fail();
    bytes.resize(start + size);
    if (uncompress(reinterpret_cast<Bytef*>(bytes.data() + start), &size,
                   reinterpret_cast<const Bytef*>(packed.data()), packed.size()) != Z_OK ||
        start + size != bytes.size()) {
      in.fail();
    }
  }
  return bytes;
}

}  // namespace

VtkFile::VtkFile(const std::string& source, std::string_view contents)
    : XmlFile(source, without_appended(contents), "VTKFile", "VTK"),
      most_numbers_(most_numbers_per_byte * contents.size()) {
  const std::size_t start = appended_start(contents);
  if (start != std::string_view::npos) appended_ = contents.substr(start + 1);
}

Numbers VtkFile::numbers(pugi::xml_node array) const {
  const char* name = array.attribute("Name").as_string(array.parent().name());
  Numbers result{fmt::format("{}: array '{}'", source(), excerpt(name))};
  const std::string_view format = array.attribute("format").value();
  const std::string text = text_in(array);
  if (format == "ascii") return Numbers::in_text(result.source, text);
  const bool is_appended = format == "appended";
  if (!is_appended && format != "binary") {
    result.refuse(fmt::format("the format '{}' is not known", excerpt(format)));
  }
  const std::string_view compressor = root().attribute("compressor").value();
  if (!compressor.empty() && compressor != "vtkZLibDataCompressor") {
    refuse(fmt::format("the compressor '{}' is not supported; save the mesh with zlib or none",
                       excerpt(compressor)));
  }
  const std::string_view encoding = root().child("AppendedData").attribute("encoding").value();
  ByteStream in(
      is_appended ? appended_.substr(std::min(count(array, "offset"), appended_.size())) : text,
      !is_appended || encoding != "raw", result);
  const bool swaps = (std::string_view(root().attribute("byte_order").value()) == "BigEndian") !=
                     (__BYTE_ORDER__ == __ORDER_BIG_ENDIAN__);
  const auto type = ScalarType::named(array.attribute("type").value(), result);
  const auto header =
      ScalarType::named(root().attribute("header_type").as_string("UInt32"), result);
  const auto next_size = [&] {
    const double size = header.values_in(in.take(header.bytes), swaps)[0];
    if (!(size >= 0 && size <= 0x1p53)) in.fail();
    return static_cast<std::uint64_t>(size);
  };
  std::string bytes = compressor.empty() ? in.take(next_size())
                                         : inflated(in, next_size, most_numbers_ * type.bytes);
  if (bytes.size() % type.bytes != 0) in.fail();
  result.values = type.values_in(std::move(bytes), swaps);
  return result;
}

}  // namespace coppice::detail
