#include <coppice/solvers/elliptic/detail/high_order/cell_sums.hpp>

#include <coppice/kernels/core/vectors.hpp>
#include <coppice/solvers/elliptic/detail/coefficients.hpp>

namespace coppice::detail {
namespace {

constexpr const char* cell_sums_label = "coppice::solvers::cell_sums";

struct CellTerm {
  Index cell;
  int place;
};

// For each owned node, whether a ghost cell has it.
template <int D>
Array<std::uint8_t> flag_shared_nodes(const CellNodes<D>& nodes, Index owned_cells) {
  auto is_shared = filled<std::uint8_t>(cell_sums_label, nodes.owned, 0);
  for_each(
      cell_sums_label, length(nodes.orders) - owned_cells, KOKKOS_LAMBDA(Index ghost) {
        nodes.for_each_of(owned_cells + ghost, [&](Index node) {
          if (node < nodes.owned) is_shared(node) = 1;
        });
      });
  return is_shared;
}

// Those at shared nodes, in the order of the cells.
template <int D>
Array<CellTerm> shared_terms(const CellNodes<D>& nodes, const Array<Index>& cells,
                             const Array<std::uint8_t>& is_shared) {
  return build_rows<CellTerm>(
             cell_sums_label, length(cells),
             KOKKOS_LAMBDA(Index i, Emitter<CellTerm> & emit) {
               for (int place = 0; place < nodes.width(cells(i)); ++place) {
                 const Index node = nodes.of(cells(i))[place];
                 if (node < nodes.owned && is_shared(node) != 0) emit({cells(i), place});
               }
             })
      .entries;
}

// The plan from positions in the cells' rows on their owners, to those terms that are of ghost
// cells.
template <int D>
Halo ghost_terms(const LeafMesh<D>& mesh, const CellNodes<D>& nodes, const Array<CellTerm>& terms) {
  const int rank = mesh.comm().rank();
  const Index owned_cells = mesh.cells.owned_cells;
  const auto rows = tabulate<Address>(
      cell_sums_label, mesh.cells.cell_count(), KOKKOS_LAMBDA(Index cell) {
        return Address{rank, nodes.start(cell)};
      });
  mesh.cell_halo().update(rows);
  const Array<Index> wanted = select(
      cell_sums_label, length(terms),
      KOKKOS_LAMBDA(Index i) { return terms(i).cell >= owned_cells; });
  const Halo plan = Halo::from_owners(
      mesh.comm(),
      tabulate<Address>(
          cell_sums_label, length(wanted),
          KOKKOS_LAMBDA(Index i) {
            const CellTerm term = terms(wanted(i));
            return Address{rows(term.cell).rank, rows(term.cell).index + term.place};
          }),
      0);
  return {plan.routes(), plan.sources(), gather(cell_sums_label, wanted, plan.targets())};
}

}  // namespace

template <int D, int B>
CellSums CellSums::of(const Space<D>& space, const std::vector<CellGroup<D, B>>& groups) {
  const CellNodes<D> nodes = space.nodes();
  CellNodes<D> entries = nodes;  // As OrderedSum takes them.
  CellSums result;
  result.components_ = B;
  if (space.mesh.comm().size() > 1) {
    const auto ordered = allocate<Index>(cell_sums_label, space.cells.extent(0));
    Index first = 0;
    for (const CellGroup<D, B>& group : groups) {
      const Array<Index> cells = group.with_ghosts;
      for_each(
          cell_sums_label, length(cells),
          KOKKOS_LAMBDA(Index i) { ordered(first + i) = cells(i); });
      first += length(cells);
    }
    const Array<std::uint8_t> is_shared = flag_shared_nodes(nodes, space.mesh.cells.owned_cells);
    const Array<CellTerm> terms = shared_terms(nodes, ordered, is_shared);
    const Halo plan = ghost_terms(space.mesh, nodes, terms);
    const Array<Index> sent = plan.sources();
    const Index kept = length(terms);
    const Array<Index> numbers = entries.numbers =
        extended(cell_sums_label, nodes.numbers, nodes.numbers.extent(0));
    const auto keys = tabulate<Index>(
        cell_sums_label, kept, KOKKOS_LAMBDA(Index i) {
          const Index position = nodes.start(terms(i).cell) + terms(i).place;
          numbers(position) = -2 - i;
          return nodes.numbers(position);
        });
    const auto outgoing = tabulate<Index>(
        cell_sums_label, length(sent), KOKKOS_LAMBDA(Index i) {
          numbers(sent(i)) = -2 - kept - i;
          return kept + i;
        });
    check_local_count((GlobalIndex{kept} + length(sent)) * B, "terms of shared nodes");
    result.terms_ = allocate<double>(cell_sums_label, (terms.extent(0) + sent.extent(0)) * B);
    result.halo_ = Halo(plan.routes(), outgoing, plan.targets()).widened(B);
    result.shared_ = select(
        cell_sums_label, nodes.owned, KOKKOS_LAMBDA(Index node) { return is_shared(node) != 0; });
    result.positions_ = positions_by_key(cell_sums_label, keys, nodes.owned);
  }
  for (const CellGroup<D, B>& group : groups) {
    const int width = group.element.size;
    result.sums_.emplace_back(result.halo_ ? rows_of(entries, width, group.cells) : group.nodes,
                              width, nodes.owned, nodes.count, length(result.terms_) / B);
  }
  return result;
}

void CellSums::finish(const Array<double>& y) const {
  if (!halo_) return;
  halo_->update(terms_);
  const Array<double> terms = terms_;
  const Array<Index> shared = shared_;
  const Ragged<Index> positions = positions_;
  const int components = components_;
  for_each(
      "coppice::solvers::add_shared_terms", length(shared), KOKKOS_LAMBDA(Index i) {
        const Index node = shared(i);
        for (int c = 0; c < components; ++c) {
          double sum = y(node * components + c);
          for (Index k = positions.begin(node); k < positions.end(node); ++k)
            sum += terms(positions.entries(k) * components + c);
          y(node * components + c) = sum;
        }
      });
}

#define INSTANTIATE(D, B) \
  template CellSums CellSums::of(const Space<D>&, const std::vector<CellGroup<D, (B)>>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

}  // namespace coppice::detail
