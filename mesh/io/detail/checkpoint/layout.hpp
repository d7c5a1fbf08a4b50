// Which tables a checkpoint has; docs/checkpoints.md lists them. Every call is collective.
#pragma once

#include <coppice/mesh/io/checkpoint.hpp>
#include <coppice/mesh/io/detail/checkpoint/tables.hpp>

namespace coppice::detail {

/// The coarse mesh's part, with shapes that are not yet complete.
template <int D>
Tables coarse_tables(const Forest<D>& forest);

/// They do not depend on the ranks.
template <int D>
Tables tables_of(const Checkpoint<D>& checkpoint);

/// See read_checkpoint.
template <int D>
Checkpoint<D> checkpoint_from(const Archive& archive, const Forest<D>& planted);

}  // namespace coppice::detail
