#include <coppice/solvers/linear/detail/host_solvers.hpp>

#include <coppice/kernels/core/error.hpp>
#include <coppice/solvers/linear/solver_options.hpp>

#ifdef COPPICE_HAS_HYPRE
#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include <list>
#include <memory>
#include <numeric>

namespace coppice::detail {
namespace {

// hypre's settings are the whole process's, and the caller may be using it on a device.
class HypreOnHost {
 public:
  HypreOnHost() {
    HYPRE_GetMemoryLocation(&memory_);
    HYPRE_GetExecutionPolicy(&execution_);
    HYPRE_SetMemoryLocation(HYPRE_MEMORY_HOST);
    HYPRE_SetExecutionPolicy(HYPRE_EXEC_HOST);
  }
  HypreOnHost(const HypreOnHost&) = delete;
  HypreOnHost& operator=(const HypreOnHost&) = delete;
  ~HypreOnHost() {
    HYPRE_SetMemoryLocation(memory_);
    HYPRE_SetExecutionPolicy(execution_);
  }

 private:
  HYPRE_MemoryLocation memory_{};
  HYPRE_ExecutionPolicy execution_{};
};

class Vector {
 public:
  Vector(MPI_Comm comm, const HostRows& rows) : numbers_(rows.count) {
    std::iota(numbers_.begin(), numbers_.end(), rows.first);
    HYPRE_IJVectorCreate(comm, rows.first, rows.first + rows.count - 1, &handle_);
    HYPRE_IJVectorSetObjectType(handle_, HYPRE_PARCSR);
    set(std::vector<double>(rows.count));
  }
  Vector(const Vector&) = delete;
  Vector& operator=(const Vector&) = delete;
  ~Vector() { HYPRE_IJVectorDestroy(handle_); }

  // Collective.
  void set(const std::vector<double>& values) {
    HYPRE_IJVectorInitialize_v2(handle_, HYPRE_MEMORY_HOST);
    HYPRE_IJVectorSetValues(handle_, size(), numbers_.data(), values.data());
    HYPRE_IJVectorAssemble(handle_);
    HYPRE_IJVectorGetObject(handle_, reinterpret_cast<void**>(&object));
  }

  void get(std::vector<double>& values) const {
    HYPRE_IJVectorGetValues(handle_, size(), numbers_.data(), values.data());
  }

  HYPRE_ParVector object = nullptr;

 private:
  [[nodiscard]] HYPRE_Int size() const { return static_cast<HYPRE_Int>(numbers_.size()); }

  std::vector<HYPRE_BigInt> numbers_;
  HYPRE_IJVector handle_ = nullptr;
};

HYPRE_IJMatrix make_matrix(MPI_Comm comm, const HostRows& rows) {
  const int last = rows.first + rows.count - 1;
  std::vector<HYPRE_BigInt> numbers(rows.count);
  std::iota(numbers.begin(), numbers.end(), rows.first);
  std::vector<HYPRE_Int> lengths(rows.count);
  std::vector<HYPRE_Int> own(rows.count);
  std::vector<HYPRE_Int> foreign(rows.count);
  std::vector<HYPRE_BigInt> columns;
  std::vector<HYPRE_Complex> values;
  columns.reserve(rows.entries.size());
  values.reserve(rows.entries.size());
  for (const MatrixEntry& entry : rows.entries) {
    ++lengths[entry.row - rows.first];
    ++(entry.column >= rows.first && entry.column <= last ? own : foreign)[entry.row - rows.first];
    columns.push_back(entry.column);
    values.push_back(entry.value);
  }
  HYPRE_IJMatrix matrix = nullptr;
  HYPRE_IJMatrixCreate(comm, rows.first, last, rows.first, last, &matrix);
  HYPRE_IJMatrixSetObjectType(matrix, HYPRE_PARCSR);
  if (rows.count > 0) HYPRE_IJMatrixSetDiagOffdSizes(matrix, own.data(), foreign.data());
  HYPRE_IJMatrixInitialize_v2(matrix, HYPRE_MEMORY_HOST);
  HYPRE_IJMatrixSetValues(matrix, rows.count, lengths.data(), numbers.data(), columns.data(),
                          values.data());
  HYPRE_IJMatrixAssemble(matrix);
  return matrix;
}

// HMIS coarsening, extended+i interpolation, and l1 Gauss-Seidel forwards and then backwards.
HYPRE_Solver make_cycle(int block) {
  HYPRE_Solver amg = nullptr;
  HYPRE_BoomerAMGCreate(&amg);
  HYPRE_BoomerAMGSetMaxIter(amg, 1);
  HYPRE_BoomerAMGSetTol(amg, 0);
  HYPRE_BoomerAMGSetCoarsenType(amg, 10);
  HYPRE_BoomerAMGSetInterpType(amg, 6);
  HYPRE_BoomerAMGSetPMaxElmts(amg, 4);
  HYPRE_BoomerAMGSetStrongThreshold(amg, 0.25);
  HYPRE_BoomerAMGSetCycleRelaxType(amg, 13, 1);
  HYPRE_BoomerAMGSetCycleRelaxType(amg, 14, 2);
  HYPRE_BoomerAMGSetNumFunctions(amg, block);
  HYPRE_BoomerAMGSetKeepTranspose(amg, 1);
  return amg;
}

class Cycle {
 public:
  Cycle(MPI_Comm comm, const HostRows& rows, int block, const std::vector<double>& positions)
      : matrix_(make_matrix(comm, rows)), b_(comm, rows), x_(comm, rows), amg_(make_cycle(block)) {
    HYPRE_IJMatrixGetObject(matrix_, reinterpret_cast<void**>(&object_));
    if (block > 1) add_rotations(comm, rows, block, positions);
    HYPRE_BoomerAMGSetup(amg_, object_, b_.object, x_.object);
  }
  Cycle(const Cycle&) = delete;
  Cycle& operator=(const Cycle&) = delete;
  ~Cycle() {
    HYPRE_BoomerAMGDestroy(amg_);
    HYPRE_IJMatrixDestroy(matrix_);
  }

  void apply(std::vector<double>& values) {
    b_.set(values);
    HYPRE_ParVectorSetConstantValues(x_.object, 0);
    HYPRE_BoomerAMGSolve(amg_, object_, b_.object, x_.object);
    x_.get(values);
  }

 private:
  // Coarsens whole vertices, and interpolates rigid rotations too, which halves the iterations.
  void add_rotations(MPI_Comm comm, const HostRows& rows, int block,
                     const std::vector<double>& positions) {
    for (int from = 0; from < (block == 2 ? 1 : 3); ++from) {
      const int to = (from + 1) % block;
      std::vector<double> values(rows.count);
      for (int i = 0; i < rows.count; i += block) {
        values[i + from] = -positions[i + to];
        values[i + to] = positions[i + from];
      }
      Vector& rotation = rotations_.emplace_back(comm, rows);
      rotation.set(values);
      objects_.push_back(rotation.object);
    }
    HYPRE_BoomerAMGSetNodal(amg_, 1);
    HYPRE_BoomerAMGSetCycleRelaxType(amg_, 8, 3);  // The coarsest matrix may be singular.
    HYPRE_BoomerAMGSetInterpVecVariant(amg_, 2);
    HYPRE_BoomerAMGSetInterpVecQMax(amg_, 4);
    HYPRE_BoomerAMGSetInterpVectors(amg_, static_cast<HYPRE_Int>(objects_.size()), objects_.data());
  }

  HYPRE_IJMatrix matrix_;
  HYPRE_ParCSRMatrix object_ = nullptr;
  Vector b_;
  Vector x_;
  std::list<Vector> rotations_;
  std::vector<HYPRE_ParVector> objects_;
  HYPRE_Solver amg_;
};

}  // namespace

HostSolver boomer_amg(MPI_Comm comm, const HostRows& rows, int block,
                      const std::vector<double>& positions) {
  // Starting it again does nothing. It is never finalised, since the caller may be using it too.
  HYPRE_Init();
  const HypreOnHost setting;
  // hypre's calls return one flag for the process, which stays set until it is cleared.
  HYPRE_ClearAllErrors();
  const std::shared_ptr<Cycle> cycle(new Cycle(comm, rows, block, positions), [](Cycle* made) {
    const HypreOnHost while_freed;
    delete made;
  });
  int errors = HYPRE_GetError() & (HYPRE_ERROR_GENERIC | HYPRE_ERROR_MEMORY);
  MPI_Allreduce(MPI_IN_PLACE, &errors, 1, MPI_INT, MPI_BOR, comm);
  if (errors != 0) {
    throw Error("hypre could not set up BoomerAMG for the input mesh; use a coarser one",
                Error::Kind::limit);
  }
  return [cycle](std::vector<double>& values) {
    const HypreOnHost while_applied;
    cycle->apply(values);
  };
}

}  // namespace coppice::detail

bool coppice::is_available(AlgebraicMethod /*method*/) {
  return true;
}

#else

coppice::detail::HostSolver coppice::detail::boomer_amg(MPI_Comm /*comm*/, const HostRows& /*rows*/,
                                                        int /*block*/,
                                                        const std::vector<double>& /*positions*/) {
  throw Error(
      "this build has no hypre, and so no BoomerAMG; leave that choice out, or build with hypre");
}

bool coppice::is_available(AlgebraicMethod method) {
  return method != AlgebraicMethod::boomeramg;
}

#endif
