// Arrays, the parallel loop, communicators and halos; the kernels on trees, graphs and matrices.
#pragma once

#include <coppice/kernels/comm/communicator.hpp>
#include <coppice/kernels/comm/global_numbers.hpp>
#include <coppice/kernels/comm/halo.hpp>
#include <coppice/kernels/comm/reproducible_sums.hpp>
#include <coppice/kernels/core/array.hpp>
#include <coppice/kernels/core/error.hpp>
#include <coppice/kernels/core/profile.hpp>
#include <coppice/kernels/core/runtime.hpp>
#include <coppice/kernels/core/timers.hpp>
#include <coppice/kernels/graph/graph.hpp>
#include <coppice/kernels/graph/tree_sums.hpp>
#include <coppice/kernels/sparse/matrix_kernels.hpp>
