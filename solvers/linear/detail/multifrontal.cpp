// The factors of a large matrix, by MUMPS.
#include <coppice/kernels/core/error.hpp>
#include <coppice/solvers/linear/detail/host_solvers.hpp>

#ifdef COPPICE_HAS_MUMPS
#include <dmumps_c.h>
#include <fmt/format.h>
#endif

#include <memory>
#include <utility>

namespace coppice::detail {

#ifdef COPPICE_HAS_MUMPS
namespace {

class Mumps {
 public:
  enum Job { start = -1, end = -2, analyse = 1, factor = 2, solve = 3 };

  explicit Mumps(bool is_symmetric) {
    state.comm_fortran = static_cast<MUMPS_INT>(MPI_Comm_c2f(MPI_COMM_SELF));
    state.par = 1;
    state.sym = is_symmetric ? 1 : 0;
    run(start);
    for (const int stream : {1, 2, 3, 4}) control(stream) = 0;
  }
  Mumps(const Mumps&) = delete;
  Mumps& operator=(const Mumps&) = delete;
  ~Mumps() { run(end); }

  // These count from 1, as the manual does.
  MUMPS_INT& control(int number) { return state.icntl[number - 1]; }
  [[nodiscard]] MUMPS_INT result(int number) const { return state.infog[number - 1]; }

  // Returns the error's code, which is negative.
  int run(Job job) {
    state.job = job;
    dmumps_c(&state);
    return result(1);
  }

  DMUMPS_STRUC_C state{};
};

void check_status(int status) {
  if (status == -6 || status == -10) refuse_singular();
  if (status == -5 || status == -7 || status == -13) throw std::bad_alloc();
  if (status >= 0) return;
  throw Error(fmt::format("MUMPS failed to factor the matrix, with the code {}", status),
              Error::Kind::limit);
}

}  // namespace

HostSolver factorise_within(const FactorLimits& limits, int size, int block,
                            std::vector<MatrixEntry> entries, bool is_symmetric) {
  std::vector<MUMPS_INT> rows;
  std::vector<MUMPS_INT> columns;
  std::vector<double> values;
  rows.reserve(entries.size());
  columns.reserve(entries.size());
  values.reserve(entries.size());
  for (const MatrixEntry& entry : std::exchange(entries, {})) {
    rows.push_back(entry.row + 1);
    columns.push_back(entry.column + 1);
    values.push_back(entry.value);
  }
  const auto mumps = std::make_shared<Mumps>(is_symmetric);
  DMUMPS_STRUC_C& state = mumps->state;
  state.n = size;
  state.nnz = static_cast<MUMPS_INT8>(values.size());
  state.irn = rows.data();
  state.jcn = columns.data();
  state.a = values.data();
  mumps->control(7) = 2;  // Approximate minimum fill, which draws no random numbers.
  if (block > 1) mumps->control(15) = -block;
  check_status(mumps->run(Mumps::analyse));
  if (state.rinfog[0] > limits.operations || 1e6 * mumps->result(17) > limits.bytes) return {};
  int status = mumps->run(Mumps::factor);
  // Pivoting may need more room than the analysis has foreseen.
  for (int more = 0; more < 4 && (status == -8 || status == -9); ++more) {
    mumps->control(14) *= 3;
    status = mumps->run(Mumps::factor);
  }
  check_status(status);
  state.irn = state.jcn = nullptr;
  state.a = nullptr;
  return [mumps](std::vector<double>& right_side) {
    mumps->state.rhs = right_side.data();
    check_status(mumps->run(Mumps::solve));
  };
}

#else

HostSolver factorise_within(const FactorLimits& limits, int size, int /*block*/,
                            std::vector<MatrixEntry> entries, bool is_symmetric) {
  // Eigen does not tell its work in advance. That on a compact solid goes as the size squared.
  const double operations = 100.0 * size * size;
  return operations > limits.operations ? HostSolver{} : factorise(size, entries, is_symmetric);
}

#endif

}  // namespace coppice::detail
