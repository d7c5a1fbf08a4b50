#include <coppice/kernels/formula/value_checks.hpp>

#include <coppice/kernels/core/error.hpp>

#include <fmt/format.h>

namespace coppice::detail {
namespace {

std::string explain(const BadValue& bad, int dimension) {
  const std::string where = describe_point(bad.point.values, dimension);
  const auto value_is = [&](const char* wanted) {
    return fmt::format("the value at {} is {}; make it {} there", where,
                       std::isnan(bad.value) ? "not a number" : fmt::format("{:g}", bad.value),
                       wanted);
  };
  switch (is_finite(bad.value) ? bad.need : Need::nothing) {
    case Need::positive: return value_is("positive");
    case Need::not_negative: return value_is("zero or more");
    case Need::poisson_ratio: return value_is("more than -1 and less than 0.5");
    case Need::symmetric:
      return fmt::format(
          "the matrix is not symmetric at {}; make its entries (i, j) and (j, i) equal", where);
    case Need::definite:
      return fmt::format(
          "the matrix is not positive definite at {}; make its diagonal larger, or "
          "its other entries smaller",
          where);
    case Need::on_shape:
      return fmt::format(
          "the boundary vertex at {} is not on this shape, where the formula gives "
          "{:g}; write one that is 0 on all of this boundary, and changes sign there",
          where, bad.value);
    case Need::inwards:
      return fmt::format("at {} this does not point into the domain; make it do so", where);
    default: return value_is("finite");
  }
}

}  // namespace

ValueChecks::ValueChecks()
    : first_(filled("coppice::solvers::bad_value", 1, BadValue{none, Need::nothing, 0, {}})) {}

void ValueChecks::raise(const Communicator& comm, const std::vector<Formula>& formulas,
                        int dimension) const {
  comm.together([&] {
    const BadValue first = read(first_, 0);
    if (first.formula == none) return;
    throw Error(fmt::format("{}: {}", formulas[first.formula].place(), explain(first, dimension)));
  });
}

}  // namespace coppice::detail
