#include <coppice/kernels/comm/global_sum.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/linear/krylov.hpp>

namespace coppice::detail {
namespace {

// The least-squares problem of one cycle, kept triangular by Givens rotations.
class Projection {
 public:
  explicit Projection(double norm) : right_side_{norm} {}

  [[nodiscard]] std::size_t size() const { return columns_.size(); }
  [[nodiscard]] double squared_residual() const { return right_side_.back() * right_side_.back(); }

  void add(std::vector<double> column) {
    const std::size_t k = size();
    for (std::size_t i = 0; i < k; ++i) rotate(i, column);
    const double norm = std::hypot(column[k], column[k + 1]);
    if (norm == 0) {
      throw Error(
          "GMRES broke down, since the matrix or its preconditioner is singular; check that the "
          "equations determine every unknown",
          Error::Kind::limit);
    }
    rotations_.emplace_back(column[k] / norm, column[k + 1] / norm);
    column[k] = norm;
    columns_.push_back(std::move(column));
    right_side_.push_back(0);
    rotate(k, right_side_);
  }

  [[nodiscard]] std::vector<double> solve() const {
    std::vector<double> y(right_side_.begin(), right_side_.end() - 1);
    for (std::size_t k = size(); k-- > 0;) {
      y[k] /= columns_[k][k];
      for (std::size_t i = 0; i < k; ++i) y[i] -= y[k] * columns_[k][i];
    }
    return y;
  }

 private:
  void rotate(std::size_t i, std::vector<double>& v) const {
    const auto [c, s] = rotations_[i];
    const double upper = c * v[i] + s * v[i + 1];
    v[i + 1] = c * v[i + 1] - s * v[i];
    v[i] = upper;
  }

  std::vector<std::vector<double>> columns_;
  std::vector<std::pair<double, double>> rotations_;
  std::vector<double> right_side_;
};

// Where the vectors stand in the space. The flexible form also keeps the preconditioned ones.
struct Basis {
  const KrylovSpace& space;
  bool is_flexible;

  Array<double> operator[](std::size_t k) const { return space.vector(2 * k); }
  [[nodiscard]] Array<double> preconditioned(std::size_t k) const {
    return space.with_ghosts(is_flexible ? 2 * k + 1 : 1);
  }
};

// A few vectors of the basis, which one kernel reads together.
struct BasisGroup {
  static constexpr int size = 4;

  // Past the vector `last`, it repeats that.
  BasisGroup(const Basis& basis, std::size_t first, std::size_t last) {
    for (int j = 0; j < size; ++j) vectors[j] = basis[std::min(first + j, last)].data();
  }

  Tuple<const double*, size> vectors;
};

// The products of the group's first N vectors with x and with y, in pairs.
template <int N>
void add_products(const BasisGroup& group, const Array<double>& x, const Array<double>& y,
                  std::vector<Digits>& sums) {
  const auto found = sum_digits<2 * N>(
      "coppice::solvers::gmres_products", length(x), KOKKOS_LAMBDA(Index i) {
        Point<2 * N> terms;
        for (int j = 0; j < N; ++j) {
          terms[2 * j] = group.vectors[j][i] * x(i);
          terms[2 * j + 1] = group.vectors[j][i] * y(i);
        }
        return terms;
      });
  sums.insert(sums.end(), found.values, found.values + 2 * N);
}

// Takes a combination of the basis off w, and returns the norm of what is left.
double subtract_basis(const Basis& basis, const std::vector<double>& factors,
                      const Array<double>& w) {
  const char* label = "coppice::solvers::gmres_subtract";
  const Equations& system = basis.space.system();
  const Array<std::uint8_t> fixed = system.fixed;
  for (std::size_t first = 0;; first += BasisGroup::size) {
    const BasisGroup group(basis, first, factors.size() - 1);
    Point<BasisGroup::size> own{};
    for (int j = 0; j < BasisGroup::size && first + j < factors.size(); ++j)
      own[j] = factors[first + j];
    const auto rest = KOKKOS_LAMBDA(Index i) {
      double value = w(i);
      for (int j = 0; j < BasisGroup::size; ++j) value -= own[j] * group.vectors[j][i];
      return value;
    };
    if (first + BasisGroup::size < factors.size()) {
      for_each(
          label, length(w), KOKKOS_LAMBDA(Index i) { w(i) = rest(i); });
      continue;
    }
    return std::sqrt(global_sum(
        system.comm(), label, length(w), KOKKOS_LAMBDA(Index i) {
          w(i) = fixed(i) != 0 ? 0 : rest(i);
          return w(i) * w(i);
        }));
  }
}

// Modified Gram-Schmidt with two allreduces for each vector. All products are with the vector as it
// comes. What the subtractions would have changed in them follows from the products of the basis
// with itself, which are round-off.
class GramSchmidt {
 public:
  // Orthonormalises basis[k + 1], and returns the column of the Hessenberg matrix.
  std::vector<double> add(const Basis& basis, std::size_t k) {
    const Array<double> w = basis[k + 1];
    std::vector<Digits> own;
    for (std::size_t first = 0; first <= k; first += BasisGroup::size) {
      const auto add_group = k - first < 2 ? add_products<2> : add_products<BasisGroup::size>;
      add_group(BasisGroup(basis, first, k), w, basis[k], own);
    }
    const std::vector<double> products = add_over_ranks(basis.space.system().comm(), own);
    overlaps_.emplace_back();
    for (std::size_t j = 0; j < k; ++j) overlaps_[k].push_back(products[2 * j + 1]);
    std::vector<double> column;
    for (std::size_t j = 0; j <= k; ++j) {
      column.push_back(products[2 * j]);
      for (std::size_t i = 0; i < j; ++i) column[j] -= overlaps_[j][i] * column[i];
    }
    const double norm = subtract_basis(basis, column, w);
    if (norm > 0) combine(1 / norm, w, 0, w);
    column.push_back(norm);
    return column;
  }

 private:
  std::vector<std::vector<double>> overlaps_;  // Of each vector with those before it.
};

// Adds the combination y of the preconditioned basis to u.
void add_step(const Basis& basis, const Preconditioner& preconditioner,
              const std::vector<double>& y, const Array<double>& u) {
  const Array<double> spare = basis[y.size()];
  const auto add = [&](double factor, std::size_t k) {
    combine(factor, slice(basis.preconditioned(k), 0, spare.extent(0)), 1, u);
  };
  if (basis.is_flexible) {
    for (std::size_t k = 0; k < y.size(); ++k) add(y[k], k);
    return;
  }
  for (std::size_t k = 0; k < y.size(); ++k) combine(y[k], basis[k], k == 0 ? 0 : 1, spare);
  preconditioner.apply(spare, basis.preconditioned(0));
  add(1, 0);
}

}  // namespace

Convergence gmres(const KrylovSpace& space, const Preconditioner& preconditioner,
                  const Array<double>& u, double reduction, Convergence so_far) {
  // An indefinite matrix makes no progress until its negative eigenvalues are all found.
  const std::size_t restart_length =
      space.system().restart.value_or(space.system().kind == MatrixKind::indefinite ? 250 : 60);
  const Basis basis{space, preconditioner.varies};
  double squared_norm = space.residual(u, basis[0]);
  const double initial = squared_norm / (so_far.reduction * so_far.reduction);
  const auto must_go_on = [&](double square) {
    return space.must_go_on(square, initial, reduction, so_far);
  };
  while (must_go_on(squared_norm)) {
    Projection projection(std::sqrt(squared_norm));
    GramSchmidt gram_schmidt;
    combine(1 / std::sqrt(squared_norm), basis[0], 0, basis[0]);
    while (must_go_on(projection.squared_residual()) && projection.size() < restart_length) {
      const std::size_t k = projection.size();
      preconditioner.apply(basis[k], basis.preconditioned(k));
      space.multiply(basis.preconditioned(k), basis[k + 1]);
      projection.add(gram_schmidt.add(basis, k));
      ++so_far.iterations;
    }
    add_step(basis, preconditioner, projection.solve(), u);
    squared_norm = space.residual(u, basis[0]);
    if (!must_go_on(projection.squared_residual()) && squared_norm <= space.squared_noise(u)) {
      so_far.reduction = std::sqrt(squared_norm / initial);
      break;
    }
  }
  space.update_ghosts(u);
  return so_far;
}

}  // namespace coppice::detail
