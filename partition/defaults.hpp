#pragma once

namespace coppice {

/// The imbalance above which cells move, unless the caller chooses another.
constexpr double default_imbalance_limit = 1.05;

}  // namespace coppice
