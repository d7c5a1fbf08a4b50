#include <coppice/mesh/refinement.hpp>

#include <coppice/kernels/error.hpp>

#include <fmt/format.h>

namespace coppice {

Refinement refinement_named(std::string_view name) {
  for (std::size_t rule = 0; rule < refinement_names.size(); ++rule) {
    if (name == refinement_names[rule]) return static_cast<Refinement>(rule);
  }
  throw Error(fmt::format("'{}' is no rule of refinement; choose from {}", name,
                          fmt::join(refinement_names, ", ")));
}

}  // namespace coppice
