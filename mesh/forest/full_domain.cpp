#include <coppice/mesh/forest/full_domain.hpp>

#include <coppice/kernels/comm/halo_bundle.hpp>
#include <coppice/kernels/core/vectors.hpp>
#include <coppice/mesh/forest/borders.hpp>

namespace coppice::detail {
namespace {

constexpr const char* full_domain_label = "coppice::mesh::full_domain";

struct Offer {
  std::uint64_t name;
  Address address;

  KOKKOS_INLINE_FUNCTION bool operator<(const Offer& other) const { return name < other.name; }
};

struct Match {
  Address source;
  Index target;
};

// Ranks meet at the home of a name.
Post to_homes(const Communicator& comm, const Array<std::uint64_t>& names) {
  const std::uint64_t ranks = comm.size();
  return Post::to(comm, tabulate<int>(
                            full_domain_label, length(names),
                            KOKKOS_LAMBDA(Index i) { return mix(names(i)) % ranks; }));
}

// A vertex that two ranks have is not owned by one of them.
Array<std::uint8_t> flag_shared(const Communicator& comm, const Array<std::uint64_t>& names,
                                const Array<Index>& owned) {
  const Array<Index> number = invert(full_domain_label, owned, length(names));
  const auto foreign = gather(
      full_domain_label, names,
      select(
          full_domain_label, length(names), KOKKOS_LAMBDA(Index v) { return number(v) == none; }));
  const HashTable table = index_of(to_homes(comm, foreign).send(foreign));
  const auto own = gather(full_domain_label, names, owned);
  const Post post = to_homes(comm, own);
  const Array<std::uint64_t> asked = post.send(own);
  auto flags = filled<std::uint8_t>(full_domain_label, length(names), 1);
  scatter(full_domain_label,
          post.reply(tabulate<std::uint8_t>(
              full_domain_label, length(asked),
              KOKKOS_LAMBDA(Index i) { return table.find(asked(i)) != none; })),
          owned, flags);
  return flags;
}

// At the homes of the names.
Array<Offer> posted(const Post& post, const NamedEntries& entries) {
  const int rank = post.routes.comm.rank();
  return post.send(tabulate<Offer>(
      full_domain_label, length(entries.names), KOKKOS_LAMBDA(Index i) {
        return Offer{entries.names(i), {rank, entries.positions(i)}};
      }));
}

template <int D>
Array<Point<D>> owners_points(const Array<Point<D>>& points, const Overlap& overlap) {
  const Array<Index> owned = overlap.owned;
  const auto coordinates = filled(full_domain_label, D * length(overlap.names), 0.0);
  for_each(
      full_domain_label, D * length(owned),
      KOKKOS_LAMBDA(Index i) { coordinates(D * owned(i / D) + i % D) = points(i / D)[i % D]; });
  const Halo plan = match_names(overlap.comm, overlap.shared_of(owned), overlap.all_shared());
  HaloBundle(overlap.comm, {plan.widened(D)}).add(coordinates, coordinates);
  return tabulate<Point<D>>(
      full_domain_label, length(overlap.names), KOKKOS_LAMBDA(Index v) {
        Point<D> point;
        for (int d = 0; d < D; ++d) point[d] = coordinates(D * v + d);
        return point;
      });
}

}  // namespace

Halo match_names(const Communicator& comm, const NamedEntries& offered, const NamedEntries& taken) {
  const char* label = full_domain_label;
  const Array<Offer> unsorted = posted(to_homes(comm, offered.names), offered);
  const Array<Offer> offers = gather(label, unsorted, sorted_order(label, unsorted));
  const Post post = to_homes(comm, taken.names);
  const Array<Offer> wishes = posted(post, taken);
  const Array<Match> matches =
      post.routes.reversed()
          .send(build_rows<Match>(
              label, length(wishes),
              KOKKOS_LAMBDA(Index w, Emitter<Match> & emit) {
                const Offer wish = wishes(w);
                for (Index i = partition_point(0, length(offers),
                                               [&](Index k) { return offers(k) < wish; });
                     i < length(offers) && offers(i).name == wish.name; ++i) {
                  if (offers(i).address.rank != wish.address.rank)
                    emit({offers(i).address, wish.address.index});
                }
              }))
          .entries;
  const Halo plan = Halo::from_owners(
      comm,
      tabulate<Address>(
          label, length(matches), KOKKOS_LAMBDA(Index i) { return matches(i).source; }),
      0);
  const Array<Index> order = plan.targets();
  return {plan.routes(), plan.sources(),
          tabulate<Index>(
              label, length(order), KOKKOS_LAMBDA(Index i) { return matches(order(i)).target; })};
}

NamedEntries Overlap::shared_of(const Array<Index>& vertices) const {
  const Array<std::uint8_t> flags = is_shared;
  const Array<Index> shared = filter(
      full_domain_label, vertices, KOKKOS_LAMBDA(Index v) { return flags(v) != 0; });
  return {shared, gather(full_domain_label, names, shared)};
}

NamedEntries Overlap::all_shared() const {
  const Array<std::uint8_t> flags = is_shared;
  const Array<Index> shared = select(
      full_domain_label, length(flags), KOKKOS_LAMBDA(Index v) { return flags(v) != 0; });
  return {shared, gather(full_domain_label, names, shared)};
}

template <int D>
FullDomain<D> make_full_domain(const LeafMesh<D>& mesh, bool has_moved) {
  LeafMesh<D> whole = make_leaf_mesh(mesh.forest.alone());
  const Array<Index> here =
      gather(full_domain_label,
             invert(full_domain_label, whole.vertex_to_forest, mesh.forest.vertex_count()),
             mesh.vertex_to_forest);
  const VertexHierarchy hierarchy = make_vertex_hierarchy(whole);
  const Array<std::uint64_t> names = hierarchy.names();
  const Array<Index> owned = slice(here, 0, mesh.cells.owned_vertices);
  const Overlap overlap{mesh.comm(),
                        hierarchy,
                        names,
                        flag_shared(mesh.comm(), names, owned),
                        here,
                        owned,
                        gather(full_domain_label, here, corners_of_owned(mesh.cells))};
  if (has_moved) whole.cells.points = owners_points(mesh.cells.points, overlap);
  return {whole, overlap};
}

template FullDomain<2> make_full_domain(const LeafMesh<2>&, bool);
template FullDomain<3> make_full_domain(const LeafMesh<3>&, bool);

}  // namespace coppice::detail
