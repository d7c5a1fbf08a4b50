// Independent sets and colourings of any distributed graph, after Jones and Plassmann.
#pragma once

#include <coppice/kernels/comm/halo.hpp>

namespace coppice {

/// An undirected graph as compressed rows, one for each vertex that this rank owns. An edge stands
/// in the rows of both its ends. It may be a loop, and may repeat. Copies share their storage.
class Graph {
 public:
  /// Neighbours are local indices: owned vertices, and then the ghosts that the halo fills. It
  /// keeps the views. Throws Error if they are no such graph. Collective.
  Graph(Array<Index> offsets, Array<Index> neighbours, Halo halo);

  /// The same where neighbours are numbers that count on from rank to rank.
  static Graph from_global_numbers(const Communicator& comm, const Array<Index>& offsets,
                                   const Array<GlobalIndex>& neighbours);

  [[nodiscard]] Index owned_vertices() const { return length(offsets_) - 1; }
  [[nodiscard]] Index vertex_count() const { return owned_vertices() + length(halo_.targets()); }
  [[nodiscard]] const Array<Index>& offsets() const { return offsets_; }
  [[nodiscard]] const Array<Index>& neighbours() const { return neighbours_; }
  [[nodiscard]] const Halo& halo() const { return halo_; }
  [[nodiscard]] const Communicator& comm() const { return halo_.routes().comm; }

 private:
  Array<Index> offsets_;
  Array<Index> neighbours_;
  Halo halo_;
};

// The results below depend on the graph and the priorities alone, not on threads or ranks. Each
// call is collective.

/// A hash of the global number of each vertex, ghosts included. No two are equal.
[[nodiscard]] Array<std::uint64_t> random_priorities(const Graph& graph, std::uint64_t seed = 0);

// Priorities are given for all vertices, ghosts included. Neighbours that have the same both stay
// out of an independent set, and are an Error in a colouring.

/// The owned vertices whose priority beats those of all their neighbours, ascending. This is one
/// round of Jones and Plassmann's method, and needs no messages.
[[nodiscard]] Array<Index> independent_set(const Graph& graph,
                                           const Array<std::uint64_t>& priorities);

/// The same among the vertices with a non-zero flag. Flags are given for the ghosts too.
[[nodiscard]] Array<Index> independent_set(const Graph& graph,
                                           const Array<std::uint64_t>& priorities,
                                           const Array<std::uint8_t>& is_candidate);

/// For each vertex, ghosts included, the least colour from 0 on that no neighbour of higher
/// priority has. Random priorities take a logarithmic number of rounds, and ordered ones far more.
[[nodiscard]] Array<int> colour(const Graph& graph, const Array<std::uint64_t>& priorities);

/// The owned vertices of colour 0, ascending. Every other vertex has a neighbour among them.
[[nodiscard]] Array<Index> maximal_independent_set(const Graph& graph,
                                                   const Array<std::uint64_t>& priorities);

}  // namespace coppice
