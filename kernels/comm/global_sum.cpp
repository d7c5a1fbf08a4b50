#include <coppice/kernels/comm/global_sum.hpp>

namespace coppice::detail {
namespace {

// NOLINTNEXTLINE(readability-non-const-parameter): MPI's signature
void add_wide_digits(void* given, void* sums, int* count, MPI_Datatype* /*type*/) {
  for (int i = 0; i < *count; ++i) {
    WideDigits terms[2];  // MPI aligns a buffer for its type, which is bytes.
    char* const target = static_cast<char*>(sums) + i * sizeof(WideDigits);
    memcpy(&terms[0], static_cast<char*>(given) + i * sizeof(WideDigits), sizeof(WideDigits));
    memcpy(&terms[1], target, sizeof(WideDigits));
    const WideDigits sum = terms[0] + terms[1];
    memcpy(target, &sum, sizeof sum);
  }
}

}  // namespace

std::vector<double> add_over_ranks(const Communicator& comm, const std::vector<Digits>& sums) {
  // They serve until MPI ends.
  static const auto handles = [] {
    std::pair<MPI_Datatype, MPI_Op> made;
    MPI_Type_contiguous(sizeof(WideDigits), MPI_BYTE, &made.first);
    MPI_Type_commit(&made.first);
    MPI_Op_create(add_wide_digits, 1, &made.second);
    return made;
  }();
  comm.count_collective();
  std::vector<WideDigits> wide(sums.begin(), sums.end());
  MPI_Allreduce(MPI_IN_PLACE, wide.data(), static_cast<int>(wide.size()), handles.first,
                handles.second, comm.handle());
  std::vector<double> values;
  values.reserve(wide.size());
  for (const WideDigits& digits : wide) values.push_back(digits.value());
  return values;
}

}  // namespace coppice::detail
