// Arrays, the parallel loop, communicators, halos, timers and errors.
#pragma once

#include <coppice/kernels/array.hpp>
#include <coppice/kernels/communicator.hpp>
#include <coppice/kernels/error.hpp>
#include <coppice/kernels/halo.hpp>
#include <coppice/kernels/runtime.hpp>
#include <coppice/kernels/timers.hpp>
