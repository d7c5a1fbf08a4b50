// Krylov methods; adaptive elliptic solves, flows and remeshing, with their formulas and marking.
#pragma once

#include <coppice/kernels/formula/lambdas.hpp>
#include <coppice/mesh/adapt/marking.hpp>
#include <coppice/partition.hpp>
#include <coppice/partition/balance/remesh.hpp>
#include <coppice/solvers/elliptic/adaptive.hpp>
#include <coppice/solvers/elliptic/assembled_system.hpp>
#include <coppice/solvers/elliptic/stresses.hpp>
#include <coppice/solvers/flow/flow.hpp>
#include <coppice/solvers/linear/krylov_methods.hpp>
#include <coppice/solvers/linear/matrix_solvers.hpp>
#include <coppice/solvers/linear/own_subdomain_solver.hpp>
