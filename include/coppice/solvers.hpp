// Adaptive elliptic solves, flows and remeshing, with their formulas and marking.
#pragma once

#include <coppice/partition.hpp>
#include <coppice/solvers/adaptive.hpp>
#include <coppice/solvers/flow.hpp>
#include <coppice/solvers/lambdas.hpp>
#include <coppice/solvers/marking.hpp>
#include <coppice/solvers/remesh.hpp>
#include <coppice/solvers/stresses.hpp>
