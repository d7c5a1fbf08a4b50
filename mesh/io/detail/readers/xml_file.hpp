// What the readers of VTK and XDMF share: the XML document, and the choice of an array of tags.
#pragma once

#include <coppice/mesh/io/detail/readers/mesh_builder.hpp>

#include <pugixml.hpp>

namespace coppice::detail {

class XmlFile {
 public:
  /// Throws Error if the text is no XML, or has another root. `format` names it in that message.
  XmlFile(std::string source, std::string_view text, const char* root, const char* format);

  [[nodiscard]] pugi::xml_node root() const { return document_.document_element(); }
  [[nodiscard]] const std::string& source() const { return source_; }

  /// These throw Error for what is missing, and for a count that is no whole number.
  [[nodiscard]] pugi::xml_node only_child(pugi::xml_node parent, const char* name) const;
  [[nodiscard]] std::size_t count(pugi::xml_node node, const char* attribute,
                                  std::optional<std::size_t> by_default = {}) const;

  /// All text directly in an element, which comments and other elements may interrupt.
  static std::string text_in(pugi::xml_node node);

  [[noreturn]] void refuse(std::string_view cause) const;

 private:
  std::string source_;
  pugi::xml_document document_;
};

struct CellArray {
  pugi::xml_node node;
  bool is_whole;
};

/// Among the arrays with one number for each cell, the one that has a usual name for tags, or else
/// the only one of whole numbers. A note tells of any doubt. Null if there is none.
pugi::xml_node choose_tags(const std::vector<CellArray>& arrays, MeshBuilder& mesh);

}  // namespace coppice::detail
