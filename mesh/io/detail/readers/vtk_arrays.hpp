// The arrays of a VTK XML file: text, base64 or raw bytes, each inline or appended, with or without
// zlib.
#pragma once

#include <coppice/mesh/io/detail/readers/numbers.hpp>
#include <coppice/mesh/io/detail/readers/xml_file.hpp>

namespace coppice::detail {

class VtkFile : public XmlFile {
 public:
  /// The contents must outlive this.
  VtkFile(const std::string& source, std::string_view contents);

  /// Those of a <DataArray>.
  [[nodiscard]] Numbers numbers(pugi::xml_node array) const;

 private:
  std::string_view appended_;
  std::size_t most_numbers_;
};

}  // namespace coppice::detail
