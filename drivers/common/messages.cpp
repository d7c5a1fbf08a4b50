#include <coppice/drivers/common/messages.hpp>

#include <coppice/mesh/io/names.hpp>

#include <fmt/format.h>

namespace coppice::drivers {
namespace {

std::vector<Warning> given_warnings;

}  // namespace

void notify(const Communicator& comm, std::string_view message) {
  if (comm.rank() == 0) fmt::print(stderr, "coppice: note: {}\n", detail::printable(message));
}

void warn(const Communicator& comm, const Warning& warning) {
  given_warnings.push_back(warning);
  if (comm.rank() == 0)
    fmt::print(stderr, "coppice: warning: {}\n", detail::printable(warning.text));
}

const std::vector<Warning>& warnings_so_far() {
  return given_warnings;
}

}  // namespace coppice::drivers
