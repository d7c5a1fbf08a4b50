#include <coppice/kernels/formula/formula_table.hpp>

#include <coppice/kernels/core/error.hpp>

#include <algorithm>
#include <list>

namespace coppice::detail {
namespace {

// See device_stack_size.
std::vector<Instruction> in_device_order(const Formula& formula) {
  struct Operand {
    std::list<Instruction> steps;
    int room;  // The most values that it holds at once.
    int position;
  };
  std::vector<Operand> held;
  for (Instruction step : formula.program()) {
    const int count = operand_count(step.op);
    const auto first = held.end() - count;
    for (int k = 0; k < count; ++k) first[k].position = k;
    std::stable_sort(first, held.end(),
                     [](const auto& a, const auto& b) { return a.room > b.room; });
    Operand result{{}, 1, 0};
    int turns = 0;
    for (int turn = 0; turn < count; ++turn) {
      result.steps.splice(result.steps.end(), first[turn].steps);
      result.room = max(result.room, turn + first[turn].room);
      turns |= turn << 2 * first[turn].position;
    }
    if (count > 1) step.constant = turns;
    result.steps.push_back(step);
    held.erase(first, held.end());
    held.push_back(std::move(result));
  }
  if (held.back().room > device_stack_size + 1) {
    throw Error(formula.place() + ": this formula branches too widely for a GPU; simplify it");
  }
  return {held.back().steps.begin(), held.back().steps.end()};
}

}  // namespace

FormulaTable::FormulaTable(const std::vector<Formula>& formulas) {
  std::vector<Index> starts = {0};
  std::vector<Instruction> code;
  for (const Formula& formula : formulas) {
    const std::vector<Instruction> steps = on_host ? formula.program() : in_device_order(formula);
    code.insert(code.end(), steps.begin(), steps.end());
    starts.push_back(static_cast<Index>(code.size()));
  }
  for (Instruction& step : code) {
    if (step.op == Op::call) step.callee = step.callee->for_kernels;
  }
  starts_ = to_device("coppice::solvers::formula_starts", starts);
  code_ = to_device("coppice::solvers::formula_code", code);
}

}  // namespace coppice::detail
