#include <coppice/kernels/core/vectors.hpp>
#include <coppice/mesh/forest/forest.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

using FieldList = std::vector<Array<double>>;

int components_of(const std::vector<int>& components, std::size_t field) {
  return field < components.size() ? components[field] : 1;
}

void check_list(const FieldList& fields, const std::vector<int>& components, const char* kind,
                Index count, const char* holders) {
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const int width = components_of(components, k);
    if (width < 1) {
      throw Error(fmt::format("a {} field has {} components; give it at least one", kind, width));
    }
    if (length(fields[k]) == GlobalIndex{count} * width) continue;
    check_length(fmt::format("values in a {} field", kind), length(fields[k]),
                 GlobalIndex{count} * width,
                 width == 1 ? holders : fmt::format("components of the {}", holders));
  }
}

FieldList split_list(const FieldList& fields, const std::vector<int>& components) {
  FieldList result;
  for (std::size_t k = 0; k < fields.size(); ++k) {
    const FieldList parts = split_components(fields[k], components_of(components, k));
    result.insert(result.end(), parts.begin(), parts.end());
  }
  return result;
}

FieldList join_list(const FieldList& split, const std::vector<int>& components) {
  FieldList result;
  for (auto next = split.begin(); next != split.end();) {
    const auto first = next;
    next += components_of(components, result.size());
    result.push_back(join_components(FieldList(first, next)));
  }
  return result;
}

}  // namespace

void check_lengths(const Fields& fields, Index owned_cells, Index vertex_count) {
  check_list(fields.cells, fields.cell_components, "cell", owned_cells, "owned cells");
  check_list(fields.vertices, fields.vertex_components, "vertex", vertex_count,
             "vertices of the forest");
  if (fields.cell_components.size() > fields.cells.size() ||
      fields.vertex_components.size() > fields.vertices.size()) {
    throw Error("there are more numbers of components than fields; give at most one for each");
  }
}

Fields split_components(const Fields& fields) {
  return {split_list(fields.cells, fields.cell_components),
          split_list(fields.vertices, fields.vertex_components)};
}

Fields join_components(const Fields& split, const Fields& like) {
  return {join_list(split.cells, like.cell_components),
          join_list(split.vertices, like.vertex_components), like.cell_components,
          like.vertex_components};
}

}  // namespace coppice::detail
