#include <coppice/mesh/forest/root_exchange.hpp>

#include <coppice/kernels/core/vectors.hpp>

namespace coppice::detail {
namespace {

constexpr const char* exchange_label = "coppice::mesh::send_roots";

// Its corners are numbered as in the whole mesh.
template <int D>
struct SentRoot {
  Root<D> root;
  RootTag tag;
  Simplex<D> facet_classes;
  Index listing;
};

template <int D>
struct SentVertex {
  Point<D> point;
  CoarseVertex vertex;
};

// Each rank gets the corners of the roots that it gets.
template <int D>
void send_corners(const Forest<D>& forest, const Routes& routes, const Array<Index>& roots,
                  Roots<D>& result) {
  const Array<Vertex<D>> vertices = forest.trees().vertices;
  const Array<CoarseVertex> numbers = forest.root_data().vertices;
  Growing<SentVertex<D>> outgoing(exchange_label, length(numbers));
  std::vector<Segment> sends;
  for (const Segment& segment : routes.sends) {
    const Array<Index> corners =
        corners_of_roots(forest.trees(), slice(roots, segment.begin, segment.end));
    const Index first = length(outgoing.array());
    check_local_count(GlobalIndex{first} + length(corners), "corners of roots to send");
    const Array<SentVertex<D>> packed = outgoing.resize(first + length(corners));
    for_each(
        exchange_label, length(corners), KOKKOS_LAMBDA(Index i) {
          packed(first + i) = {vertices(corners(i)).point, numbers(corners(i))};
        });
    sends.push_back({segment.rank, first, length(packed)});
  }
  const auto arrived = Routes::discover(forest.comm(), sends).send(outgoing.array());
  const Array<Index> kept = distinct_in_order(
      exchange_label, tabulate<Index>(
                          exchange_label, length(arrived),
                          KOKKOS_LAMBDA(Index i) { return arrived(i).vertex.number; }));
  const auto kept_numbers = result.data.vertices =
      allocate<CoarseVertex>(exchange_label, length(kept));
  result.trees.vertices = tabulate<Vertex<D>>(
      "coppice::mesh::vertices", length(kept), KOKKOS_LAMBDA(Index v) {
        const SentVertex<D>& sent = arrived(kept(v));
        kept_numbers(v) = sent.vertex;
        return Vertex<D>{sent.point, mix(sent.vertex.number), {{none, none}}, 0};
      });
}

template <int D>
Array<SentRoot<D>> packed_roots(const Forest<D>& forest, const Array<Index>& sent) {
  const Array<Root<D>> roots = forest.trees().roots;
  const RootData<D> data = forest.root_data();
  return tabulate<SentRoot<D>>(
      exchange_label, length(sent), KOKKOS_LAMBDA(Index i) {
        const Index root = sent(i);
        SentRoot<D> packed{roots(root), data.tags.cells(root), {}, data.listings(root)};
        for (int k = 0; k <= D; ++k) {
          packed.root.corners[k] = data.vertices(packed.root.corners[k]).number;
          packed.facet_classes[k] = data.tags.facet_classes(root * (D + 1) + k);
        }
        return packed;
      });
}

template <int D>
void unpack_roots(const Array<SentRoot<D>>& arrived, const Array<Index>& kept, Roots<D>& result) {
  const Index count = length(kept);
  result.data.tags = {allocate<RootTag>("coppice::mesh::regions", count),
                      allocate<Index>("coppice::mesh::facet_classes", kept.extent(0) * (D + 1))};
  result.data.listings = allocate<Index>(exchange_label, count);
  const RootData<D> data = result.data;
  const HashTable vertex_of = index_of(tabulate<std::uint64_t>(
      exchange_label, length(data.vertices),
      KOKKOS_LAMBDA(Index v) { return data.vertices(v).number; }));
  result.trees.roots = tabulate<Root<D>>(
      "coppice::mesh::roots", count, KOKKOS_LAMBDA(Index root) {
        SentRoot<D> sent = arrived(kept(root));
        for (int k = 0; k <= D; ++k) {
          sent.root.corners[k] = vertex_of.lookup(sent.root.corners[k]);
          data.tags.facet_classes(root * (D + 1) + k) = sent.facet_classes[k];
        }
        data.tags.cells(root) = sent.tag;
        data.listings(root) = sent.listing;
        sent.root.origin.root = root;
        return sent.root;
      });
}

template <int D>
Curves<D> send_curves(const Curves<D>& curves, const Routes& routes, const Array<Index>& sent,
                      const Array<Index>& kept) {
  if (curves.degree == 1) return {};
  const int size = node_count(D, curves.degree);
  const Ragged<Point<D>> rows = routes.send(build_rows<Point<D>>(
      exchange_label, length(sent), KOKKOS_LAMBDA(Index i, Emitter<Point<D>> & emit) {
        const Point<D>* const offsets = curves.of(sent(i));
        for (int k = 0; k < size && offsets != nullptr; ++k) emit(offsets[k]);
      }));
  return {curves.degree,
          tabulate<Index>(
              exchange_label, length(kept),
              KOKKOS_LAMBDA(Index root) {
                return rows.begin(kept(root)) < rows.end(kept(root)) ? rows.begin(kept(root)) / size
                                                                     : none;
              }),
          rows.entries};
}

}  // namespace

template <int D>
Array<Index> leading_roots(const Forest<D>& forest) {
  const Array<Origin> origins = forest.trees().origins;
  const Array<Index> firsts = filter(
      exchange_label, forest.ownership().owned_leaves(), KOKKOS_LAMBDA(Index leaf) {
        return leaf == 0 || origins(leaf - 1).root != origins(leaf).root;
      });
  return tabulate<Index>(
      exchange_label, length(firsts), KOKKOS_LAMBDA(Index i) { return origins(firsts(i)).root; });
}

template <int D>
Array<Index> corners_of_roots(const Trees<D>& trees, const Array<Index>& roots) {
  const auto flags = filled<std::uint8_t>(exchange_label, trees.coarse_vertices, 0);
  const Array<Root<D>> all = trees.roots;
  for_each(
      exchange_label, length(roots), KOKKOS_LAMBDA(Index i) {
        for (int k = 0; k <= D; ++k) flags(all(roots(i)).corners[k]) = 1;
      });
  return select(
      exchange_label, length(flags), KOKKOS_LAMBDA(Index v) { return flags(v) != 0; });
}

template <int D>
Roots<D> send_roots(const Forest<D>& forest, const Recipients& recipients) {
  const Routes routes = Routes::discover(forest.comm(), segments_of(recipients.ranks));
  Roots<D> result{forest.trees(), {false}};
  send_corners(forest, routes, recipients.positions, result);
  const Array<SentRoot<D>> arrived = routes.send(packed_roots(forest, recipients.positions));
  const Array<Index> kept = distinct_in_order(
      exchange_label, tabulate<Index>(
                          exchange_label, length(arrived),
                          KOKKOS_LAMBDA(Index i) { return arrived(i).root.number; }));
  unpack_roots(arrived, kept, result);
  result.data.curves = send_curves(forest.root_data().curves, routes, recipients.positions, kept);
  set_leaves_to_roots(result.trees);
  return result;
}

#define INSTANTIATE(D)                                                          \
  template Array<Index> leading_roots(const Forest<D>&);                        \
  template Array<Index> corners_of_roots(const Trees<D>&, const Array<Index>&); \
  template Roots<D> send_roots(const Forest<D>&, const Recipients&);
INSTANTIATE(2)
INSTANTIATE(3)
#undef INSTANTIATE

}  // namespace coppice::detail
