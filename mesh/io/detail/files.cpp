#include <coppice/mesh/io/detail/files.hpp>

#include <coppice/kernels/free_memory.hpp>
#include <coppice/mesh/io/detail/scanner.hpp>

#include <fmt/format.h>

#include <cerrno>
#include <cstdio>

namespace coppice::detail {
namespace {

namespace fs = std::filesystem;

std::string last_system_error() {
  return std::generic_category().message(errno);
}

std::string utf8_from_utf16(std::string_view bytes, bool big_endian) {
  const auto unit = [&](std::size_t at) -> std::uint32_t {
    return static_cast<unsigned char>(bytes[at + (big_endian ? 0 : 1)]) << 8U |
           static_cast<unsigned char>(bytes[at + (big_endian ? 1 : 0)]);
  };
  std::string text;
  for (std::size_t at = 0; at + 1 < bytes.size(); at += 2) {
    std::uint32_t code = unit(at);
    if (code >> 10U == 0x36 && at + 3 < bytes.size()) {  // A surrogate pair.
      at += 2;
      code = 0x10000 + ((code & 0x3ffU) << 10U | (unit(at) & 0x3ffU));
    }
    const int more = code < 0x80 ? 0 : code < 0x800 ? 1 : code < 0x10000 ? 2 : 3;
    text += static_cast<char>((more == 0 ? 0 : 0xff80U >> more) | code >> (6 * more));
    for (int k = more - 1; k >= 0; --k)
      text += static_cast<char>(0x80U | (code >> (6 * k) & 0x3fU));
  }
  return text;
}

std::string decoded(std::string bytes) {
  const std::string_view view = bytes;
  if (view.substr(0, 3) == "\xef\xbb\xbf") return bytes.substr(3);
  if (view.substr(0, 2) == "\xff\xfe") return utf8_from_utf16(view.substr(2), false);
  if (view.substr(0, 2) == "\xfe\xff") return utf8_from_utf16(view.substr(2), true);
  // With no mark, UTF-16 shows in the zeros beside the first letters.
  for (const std::size_t zero : {0, 1}) {
    std::size_t at = 0;
    while (at < 16 && at < view.size() && (view[at] == 0) == (at % 2 == zero)) ++at;
    if (at == 16) return utf8_from_utf16(view, zero == 0);
  }
  return bytes;
}

}  // namespace

std::string read_file(const Communicator& comm, const fs::path& path, std::string_view what,
                      double most_bytes) {
  constexpr double parsing_bytes = 4;  // For each of the file's, at the least.
  const int sharers = comm.ranks_on_machine();
  std::string bytes;
  comm.together([&] {
    if (comm.rank() != 0) return;
    const ProcessMemory memory = process_memory();
    const double room =
        std::min(free_machine_memory() / sharers, memory.most_mapped - memory.mapped);
    const auto check_size = [&](double size) {
      if (size > most_bytes) {
        throw Error(
            fmt::format("{}: a {} has at most {:.0f} bytes, and this one has more; check its path",
                        path.string(), what, most_bytes));
      }
      if (size * parsing_bytes <= room) return;
      throw Error(
          fmt::format("{}: every rank must hold the {}, and the {:.3g} GB that a rank has free "
                      "are too few; use a coarser mesh, or fewer ranks on a machine",
                      path.string(), what, room / 1e9),
          Error::Kind::limit);
    };
    std::error_code failure;
    if (fs::is_character_file(path, failure) || fs::is_block_file(path, failure)) {
      throw Error(
          fmt::format("{}: this is a device, and no {}; check its path", path.string(), what));
    }
    if (const auto size = fs::file_size(path, failure); !failure)
      check_size(static_cast<double>(size));
    const std::unique_ptr<std::FILE, int (*)(std::FILE*)> file(std::fopen(path.c_str(), "rb"),
                                                               std::fclose);
    std::vector<char> block(1U << 16U);
    while (file && std::ferror(file.get()) == 0 && std::feof(file.get()) == 0) {
      bytes.append(block.data(), std::fread(block.data(), 1, block.size(), file.get()));
      check_size(static_cast<double>(bytes.size()));  // A pipe has no size to ask for.
    }
    if (!file || std::ferror(file.get()) != 0) {
      throw Error(fmt::format("{}: cannot read the {}: {}; check its path", path.string(), what,
                              last_system_error()));
    }
    bytes = decoded(std::move(bytes));
  });
  comm.broadcast(bytes, 0);
  return bytes;
}

std::string ending_of(const fs::path& path) {
  return lower_case(path.extension().string());
}

}  // namespace coppice::detail
