// Partitioners, your own included; their measures; balancing a forest as it adapts.
#pragma once

#include <coppice/mesh.hpp>
#include <coppice/partition/custom.hpp>
#include <coppice/partition/partition.hpp>
#include <coppice/partition/quality.hpp>
#include <coppice/partition/rebalance.hpp>
#include <coppice/partition/reftree.hpp>
