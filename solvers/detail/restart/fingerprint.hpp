// A problem as text, by which a restart tells that it is the same. Checkpoints store this text, so
// what it says of a problem must never change.
#pragma once

#include <coppice/mesh/checkpoint.hpp>
#include <coppice/solvers/flow_problem.hpp>
#include <coppice/solvers/problem.hpp>

namespace coppice::detail {

/// A line "item: value" for each item that is set, but for the exact solution. A formula stands in
/// postfix order, with its constant parts worked out to 12 digits.
std::string fingerprint(const Problem& problem, bool is_sequence);
std::string fingerprint(const FlowProblem& problem, const FlowOptions& options);

/// Throws Error, with the first item that differs, unless the records are for that problem.
void check_fingerprint(const Records& records, const std::string& source, const std::string& given);

}  // namespace coppice::detail
