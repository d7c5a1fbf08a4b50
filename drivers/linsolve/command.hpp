// `coppice linsolve`.
#pragma once

#include <coppice/drivers/common/options.hpp>
#include <coppice/kernels/comm/communicator.hpp>

namespace coppice::drivers {

/// What preconditions the Krylov method.
enum class MatrixSolver { chebyshev, jacobi, gauss_seidel, ilu, amg, boomeramg, direct, none };

constexpr std::array<const char*, 8> matrix_solver_names = {
    "chebyshev", "jacobi", "gauss-seidel", "ilu", "amg", "boomeramg", "direct", "none"};

/// Adds the command and its flags, which set the options.
CLI::App* add_linsolve(CLI::App& app, Options& options);

/// Collective. Throws Error on every rank when it fails.
void run_linsolve(const Communicator& comm, const Options& options);

}  // namespace coppice::drivers
