#include <coppice/solvers/elliptic/detail/results/boundary_integrals.hpp>

namespace coppice::detail {

template <int D>
Array<Incidence> classified_facets(const Cells<D>& cells) {
  const char* label = "coppice::solvers::classified_facets";
  const Array<Index> outer = select(
      label, cells.owned_cells,
      KOKKOS_LAMBDA(Index cell) { return cells.origins(cell).template has_root_facet<D>(); });
  return build_rows<Incidence>(
             label, length(outer),
             KOKKOS_LAMBDA(Index i, Emitter<Incidence> & emit) {
               for (int facet = 0; facet <= D; ++facet) {
                 if (cells.facet_class(outer(i), facet) != none)
                   emit(Incidence::of(outer(i), facet));
               }
             })
      .entries;
}

template Array<Incidence> classified_facets(const Cells<2>&);
template Array<Incidence> classified_facets(const Cells<3>&);

std::vector<double> add_boundary_terms(const Communicator& comm,
                                       const std::vector<Array<BoundaryTerm>>& lists, Index bins) {
  const char* label = "coppice::solvers::boundary_integrals";
  GlobalIndex count = 0;
  for (const Array<BoundaryTerm>& terms : lists) count += length(terms);
  check_local_count(count, "terms of boundary integrals");
  const auto values = allocate<double>(label, count);
  const auto places = allocate<Index>(label, count);
  Index first = 0;
  for (const Array<BoundaryTerm>& terms : lists) {
    for_each(
        label, length(terms), KOKKOS_LAMBDA(Index i) {
          values(first + i) = terms(i).value;
          places(first + i) = terms(i).bin;
        });
    first += length(terms);
  }
  return binned_sums(comm, values, places, bins);
}

}  // namespace coppice::detail
