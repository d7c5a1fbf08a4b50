#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>

#include <numeric>

#include "peers.hpp"

namespace coppice::bench {
namespace {

struct Vector {
  HYPRE_IJVector handle = nullptr;
  HYPRE_ParVector object = nullptr;

  Vector(const std::vector<int>& rows, const std::vector<double>& values) {
    const auto count = static_cast<int>(rows.size());
    HYPRE_IJVectorCreate(MPI_COMM_SELF, 0, count - 1, &handle);
    HYPRE_IJVectorSetObjectType(handle, HYPRE_PARCSR);
    HYPRE_IJVectorInitialize(handle);
    HYPRE_IJVectorSetValues(handle, count, rows.data(), values.data());
    HYPRE_IJVectorAssemble(handle);
    HYPRE_IJVectorGetObject(handle, reinterpret_cast<void**>(&object));
  }
  Vector(const Vector&) = delete;
  Vector& operator=(const Vector&) = delete;
  ~Vector() { HYPRE_IJVectorDestroy(handle); }
};

// HMIS coarsening, extended+i interpolation of 4 entries, and Gauss-Seidel forwards and backwards.
HYPRE_Solver make_amg(AmgSettings settings) {
  HYPRE_Solver amg = nullptr;
  HYPRE_BoomerAMGCreate(&amg);
  HYPRE_BoomerAMGSetMaxIter(amg, 1);
  HYPRE_BoomerAMGSetTol(amg, 0);
  HYPRE_BoomerAMGSetCoarsenType(amg, 10);
  HYPRE_BoomerAMGSetInterpType(amg, 6);
  HYPRE_BoomerAMGSetPMaxElmts(amg, 4);
  HYPRE_BoomerAMGSetStrongThreshold(amg, settings.strong_threshold);
  HYPRE_BoomerAMGSetAggNumLevels(amg, settings.aggressive_levels);
  HYPRE_BoomerAMGSetAggInterpType(amg, 4);
  HYPRE_BoomerAMGSetCycleRelaxType(amg, 3, 1);
  HYPRE_BoomerAMGSetCycleRelaxType(amg, 4, 2);
  HYPRE_BoomerAMGSetRelaxOrder(amg, 0);
  HYPRE_BoomerAMGSetKeepTranspose(amg, 1);
  return amg;
}

}  // namespace

Solved solve_with_hypre(const HostSystem& system, AmgSettings settings) {
  HYPRE_Init();
  const auto count = static_cast<int>(system.load.size());
  std::vector<int> rows(count);
  std::iota(rows.begin(), rows.end(), 0);
  std::vector<int> lengths(count);
  for (const int row : rows)
    lengths[row] = system.pattern.offsets[row + 1] - system.pattern.offsets[row];

  HYPRE_IJMatrix handle = nullptr;
  HYPRE_IJMatrixCreate(MPI_COMM_SELF, 0, count - 1, 0, count - 1, &handle);
  HYPRE_IJMatrixSetObjectType(handle, HYPRE_PARCSR);
  HYPRE_IJMatrixSetRowSizes(handle, lengths.data());
  HYPRE_IJMatrixInitialize(handle);
  HYPRE_IJMatrixSetValues(handle, count, lengths.data(), rows.data(), system.pattern.columns.data(),
                          system.values.data());
  HYPRE_IJMatrixAssemble(handle);
  HYPRE_ParCSRMatrix matrix = nullptr;
  HYPRE_IJMatrixGetObject(handle, reinterpret_cast<void**>(&matrix));

  Solved result{0, 0, std::vector<double>(count)};
  {
    const Vector b(rows, system.load);
    const Vector x(rows, result.u);
    HYPRE_Solver amg = make_amg(settings);
    HYPRE_Solver cg = nullptr;
    HYPRE_ParCSRPCGCreate(MPI_COMM_SELF, &cg);
    HYPRE_ParCSRPCGSetTol(cg, 1e-8);
    HYPRE_ParCSRPCGSetTwoNorm(cg, 1);
    HYPRE_ParCSRPCGSetMaxIter(cg, 200);
    HYPRE_ParCSRPCGSetPrecond(cg, HYPRE_BoomerAMGSolve, HYPRE_BoomerAMGSetup, amg);
    result.seconds = seconds_for([&] {
      HYPRE_ParCSRPCGSetup(cg, matrix, b.object, x.object);
      HYPRE_ParCSRPCGSolve(cg, matrix, b.object, x.object);
    });
    HYPRE_ParCSRPCGGetNumIterations(cg, &result.iterations);
    HYPRE_IJVectorGetValues(x.handle, count, rows.data(), result.u.data());
    HYPRE_ParCSRPCGDestroy(cg);
    HYPRE_BoomerAMGDestroy(amg);
  }
  HYPRE_IJMatrixDestroy(handle);
  HYPRE_Finalize();
  return result;
}

}  // namespace coppice::bench
