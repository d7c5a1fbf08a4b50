// Partitioners, your own included; their measures; balancing a forest as it adapts.
#pragma once

#include <coppice/mesh.hpp>
#include <coppice/partition/balance/custom.hpp>
#include <coppice/partition/balance/generate.hpp>
#include <coppice/partition/balance/quality.hpp>
#include <coppice/partition/balance/rebalance.hpp>
#include <coppice/partition/core/partition.hpp>
#include <coppice/partition/tree/reftree.hpp>
