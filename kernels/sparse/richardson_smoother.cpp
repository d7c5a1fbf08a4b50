#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/kernels/sparse/relaxation.hpp>

namespace coppice::detail {
namespace {

constexpr const char* richardson_label = "coppice::kernels::richardson";
constexpr int power_steps = 8;

// A step diverges from 2 on, and the power method comes from below.
constexpr double greatest_damped_eigenvalue = 1.4;

double norm_of(const Communicator& comm, const Array<double>& x, Index rows) {
  return std::sqrt(global_sum(
      comm, richardson_label, rows, KOKKOS_LAMBDA(Index i) { return x(i) * x(i); }));
}

double power_method(const VectorMap& product, const VectorMap& inverse, const Halo& halo,
                    const Array<double>& between) {
  const Communicator& comm = halo.routes().comm;
  const Index rows = length(between);
  const int rank = comm.rank();
  const auto x = tabulate<double>(
      richardson_label, rows + length(halo.targets()), KOKKOS_LAMBDA(Index i) {
        return static_cast<double>(mix(pack_pair(rank, i)) >> 40U) * 0x1p-23 - 1;
      });
  double growth = norm_of(comm, x, rows);
  for (int step = 0; step < power_steps && growth > 0; ++step) {
    combine(1 / growth, x, 0, x);
    product(x, between);
    inverse(between, x);
    growth = norm_of(comm, x, rows);
  }
  return growth;
}

class Richardson : public Relaxation {
 public:
  Richardson(VectorMap product, VectorMap inverse, const Halo& halo, Index rows, int sweeps)
      : product_(std::move(product)),
        inverse_(std::move(inverse)),
        defect_(allocate<double>(richardson_label, rows)),
        damping_(
            min(1.0, greatest_damped_eigenvalue / power_method(product_, inverse_, halo, defect_))),
        sweeps_(sweeps) {}

  void presmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    inverse_(owned(b), spare);
    combine(damping_, owned(spare), 0, x);
    for (int done = 1; done < sweeps_; ++done) sweep(b, x, spare);
  }

  void postsmooth(const Array<double>& b, Array<double>& x, Array<double>& spare) const override {
    for (int done = 0; done < sweeps_; ++done) sweep(b, x, spare);
  }

 private:
  [[nodiscard]] Array<double> owned(const Array<double>& x) const {
    return slice(x, 0, defect_.extent(0));
  }

  void sweep(const Array<double>& b, const Array<double>& x, const Array<double>& spare) const {
    product_(x, defect_);
    combine(1, owned(b), -1, defect_);
    inverse_(defect_, spare);
    combine(damping_, owned(spare), 1, x);
  }

  VectorMap product_;
  VectorMap inverse_;
  Array<double> defect_;
  double damping_;
  int sweeps_;
};

}  // namespace

std::unique_ptr<Relaxation> richardson_smoother(const VectorMap& product, const VectorMap& inverse,
                                                const Halo& halo, Index rows, int sweeps) {
  return std::make_unique<Richardson>(product, inverse, halo, rows, sweeps);
}

}  // namespace coppice::detail
