#include <coppice/mesh/io/detail/readers/xml_file.hpp>

#include <coppice/kernels/core/error.hpp>

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <charconv>

namespace coppice::detail {

XmlFile::XmlFile(std::string source, std::string_view text, const char* root, const char* format)
    : source_(std::move(source)) {
  const pugi::xml_parse_result result =
      document_.load_buffer(text.data(), text.size(), pugi::parse_default, pugi::encoding_utf8);
  if (result.status == pugi::status_out_of_memory) throw std::bad_alloc();
  if (std::string_view(document_.document_element().name()) != root) {
    refuse(fmt::format("this is no {} file, as it does not start with <{}>; check its ending",
                       format, root));
  }
  if (!result) {
    const std::string_view before = text.substr(0, result.offset);
    throw Error(fmt::format("{}:{}: the XML is cut off or damaged ({}); save or copy it again",
                            source_, 1 + std::count(before.begin(), before.end(), '\n'),
                            lower_case(result.description())));
  }
}

pugi::xml_node XmlFile::only_child(pugi::xml_node parent, const char* name) const {
  const pugi::xml_node child = parent.child(name);
  if (!child.empty() && child.next_sibling(name).empty()) return child;
  refuse(fmt::format("<{}> has {} <{}>; save the mesh again", excerpt(parent.name()),
                     child.empty() ? "no" : "more than one", name));
}

std::size_t XmlFile::count(pugi::xml_node node, const char* attribute,
                           std::optional<std::size_t> by_default) const {
  if (by_default && node.attribute(attribute).empty()) return *by_default;
  const std::string_view text = trimmed(node.attribute(attribute).value());
  std::size_t value = 0;
  const auto result = std::from_chars(text.data(), text.data() + text.size(), value);
  if (result.ec == std::errc() && result.ptr == text.data() + text.size()) return value;
  refuse(fmt::format("<{}> has '{}' as its {}, which is no count; save the mesh again",
                     excerpt(node.name()), excerpt(text), attribute));
}

std::string XmlFile::text_in(pugi::xml_node node) {
  std::string text;
  for (const pugi::xml_node child : node) text.append(child.value()).push_back(' ');
  return text;
}

void XmlFile::refuse(std::string_view cause) const {
  throw Error(fmt::format("{}: {}", source_, cause));
}

pugi::xml_node choose_tags(const std::vector<CellArray>& arrays, MeshBuilder& mesh) {
  for (const char* usual : {"region", "gmsh:physical", "cellentityids", "cell_tags", "tags", "tag",
                            "materialids", "material", "medit:ref", "objectid", "attribute",
                            "markers", "marker", "subdomains", "name_to_read"}) {
    for (const CellArray& array : arrays) {
      if (lower_case(array.node.attribute("Name").value()) == usual) return array.node;
    }
  }
  std::vector<std::string> names;
  pugi::xml_node last;
  for (const CellArray& array : arrays) {
    if (!array.is_whole) continue;
    last = array.node;
    names.push_back(excerpt(last.attribute("Name").value()));
  }
  if (names.size() == 1) mesh.note(fmt::format("the tags are taken from the array '{}'", names[0]));
  if (names.size() <= 1) return last;
  mesh.note(fmt::format("no tags are read, since any of {} may hold them; name that array 'region'",
                        fmt::join(names, ", ")));
  return {};
}

}  // namespace coppice::detail
