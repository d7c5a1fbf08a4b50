#include <coppice/solvers/elliptic/floating_pieces.hpp>

#include <coppice/kernels/comm/binned_sums.hpp>
#include <coppice/solvers/elliptic/assembly.hpp>

namespace coppice::detail {
namespace {

constexpr const char* pieces_label = "coppice::solvers::floating_pieces";

// values(i) -= amounts[bins(i)] * weights(i), where no weights means weights of 1.
void subtract(const std::vector<double>& amounts, const Array<Index>& bins,
              const Array<double>& weights, const Array<double>& values) {
  const Array<double> by_bin = to_device(pieces_label, amounts);
  for_each(
      pieces_label, length(values), KOKKOS_LAMBDA(Index i) {
        if (bins(i) != none) values(i) -= by_bin(bins(i)) * (length(weights) > 0 ? weights(i) : 1);
      });
}

Array<double> magnitudes(const Array<double>& values) {
  return tabulate<double>(
      pieces_label, length(values), KOKKOS_LAMBDA(Index i) { return math::fabs(values(i)); });
}

Array<double> products(const Array<double>& values, const Array<double>& weights) {
  return tabulate<double>(
      pieces_label, length(weights), KOKKOS_LAMBDA(Index i) { return values(i) * weights(i); });
}

void add_to_diagonal(const SparseRows& rows, const Array<Index>& ties,
                     const Array<double>& springs) {
  for_each(
      pieces_label, length(ties),
      KOKKOS_LAMBDA(Index i) { add_to_entry(rows, rows.begin(ties(i)), springs(i)); });
}

Array<double> where_binned(const Array<double>& values, const Array<Index>& bins) {
  return tabulate<double>(
      pieces_label, length(values),
      KOKKOS_LAMBDA(Index i) { return bins(i) == none ? 0 : values(i); });
}

// The loose pieces that no reaction holds either.
template <int D>
std::vector<Index> find_floating(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                 const Array<Index>& cell_pieces,
                                 const Array<Barycentric<D>>& reaction) {
  const auto count = static_cast<Index>(problem.is_loose.size());
  std::vector<double> reactions(count);
  if (problem.has_reaction) {
    const auto is_held = tabulate<double>(
        pieces_label, mesh.cells.owned_cells,
        KOKKOS_LAMBDA(Index cell) { return dot(reaction(cell), reaction(cell)) > 0 ? 1.0 : 0.0; });
    reactions = binned_sums(mesh.comm(), is_held, slice(cell_pieces, 0, is_held.extent(0)), count);
  }
  std::vector<Index> floating;
  for (Index piece = 0; piece < count; ++piece) {
    if (problem.is_loose[piece] && reactions[piece] == 0) floating.push_back(piece);
  }
  return floating;
}

}  // namespace

template <int D, int B>
FloatingPieces FloatingPieces::of(const LeafMesh<D>& mesh, const BoundProblem& problem,
                                  const CellCoefficients<D, B>& coefficients) {
  FloatingPieces result(mesh.comm());
  if (problem.is_loose.empty()) return result;
  const MeshMetadata& coarse = *mesh.forest.metadata();
  const Cells<D> cells = mesh.cells;
  std::vector<Index> pieces;
  for (const MeshBlock& block : coarse.blocks) pieces.push_back(block.piece);
  const Array<Index> block_pieces = to_device(pieces_label, pieces);
  const auto cell_pieces = tabulate<Index>(
      pieces_label, cells.cell_count(),
      KOKKOS_LAMBDA(Index cell) { return block_pieces(cells.block(cell)); });
  const std::vector<Index> floating =
      find_floating<D>(mesh, problem, cell_pieces, coefficients.reaction);
  if (floating.empty()) return result;

  const Array<Index> bins = gather(pieces_label,
                                   invert(pieces_label, to_device(pieces_label, floating),
                                          static_cast<Index>(coarse.pieces.size())),
                                   cell_pieces);
  result.cell_bins_ = slice(bins, 0, cells.owned_cells);
  const auto vertex_bins = result.vertex_bins_ = tabulate<Index>(
      pieces_label, cells.vertex_count(),
      KOKKOS_LAMBDA(Index v) { return bins(cells.stars.entries(cells.stars.begin(v)).cell()); });
  const auto measures = tabulate<double>(
      pieces_label, cells.cell_count(),
      KOKKOS_LAMBDA(Index cell) { return Shape<D>(cells.corners(cell)).measure(); });
  result.masses_ = tabulate<double>(
      pieces_label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        double sum = 0;
        for (Index i = cells.stars.begin(v); i < cells.stars.end(v); ++i)
          sum += measures(cells.stars.entries(i).cell());
        return vertex_bins(v) == none ? 0 : sum / (D + 1);
      });

  // Coarse vertices are the forest's first, and are on every level of multigrid.
  std::vector<Index> tied;
  for (const Index piece : floating) {
    tied.push_back(coarse.pieces[piece].vertex);
    result.balances_.push_back({piece, 0, 0});
  }
  const Array<Index> tied_vertices = to_device(pieces_label, tied);
  const Array<Index> to_forest = mesh.vertex_to_forest;
  const Array<CoarseVertex> input = mesh.forest.root_data().vertices;
  result.ties_ = select(
      pieces_label, cells.owned_vertices, KOKKOS_LAMBDA(Index v) {
        return vertex_bins(v) != none && to_forest(v) < length(input) &&
               input(to_forest(v)).number == tied_vertices(vertex_bins(v));
      });

  result.measures_ = result.sums(measures, result.cell_bins_);
  result.springs_ =
      result.means(tabulate<double>(
                       pieces_label, cells.cell_count(),
                       KOKKOS_LAMBDA(Index cell) { return coefficients.stiffness(cell); }),
                   measures, result.cell_bins_);
  const std::vector<double> sources =
      result.sums(tabulate<double>(
                      pieces_label, cells.owned_cells,
                      KOKKOS_LAMBDA(Index cell) {
                        return math::fabs((D + 1) * mean_of<D>(coefficients.load_in(cell, 0)));
                      }),
                  result.cell_bins_);
  for (std::size_t k = 0; k < floating.size(); ++k) {
    // Far weaker than the piece as a whole, so that multigrid does not feel it.
    result.springs_[k] *= 1e-3 * std::pow(result.measures_[k], (D - 2.0) / D);
    result.balances_[k].size = sources[k];
  }
  return result;
}

FloatingPieces FloatingPieces::in_basis(const Array<Index>& vertices, const Array<double>& constant,
                                        const Array<double>& masses,
                                        const Array<Index>& nodes) const {
  FloatingPieces result = *this;
  result.vertex_bins_ = gather(pieces_label, vertex_bins_, vertices);
  result.constant_ = constant;
  result.masses_ = where_binned(masses, result.vertex_bins_);
  result.ties_ = gather(pieces_label, nodes, ties_);
  result.measures_ = sums(products(constant, masses), result.vertex_bins_);
  return result;
}

std::vector<double> FloatingPieces::sums(const Array<double>& values,
                                         const Array<Index>& bins) const {
  return binned_sums(comm_, values, slice(bins, 0, std::min(bins.extent(0), values.extent(0))),
                     static_cast<Index>(balances_.size()));
}

std::vector<double> FloatingPieces::means(const Array<double>& values, const Array<double>& weights,
                                          const Array<Index>& bins) const {
  std::vector<double> result = sums(products(values, weights), bins);
  for (std::size_t k = 0; k < result.size(); ++k) result[k] /= measures_[k];
  return result;
}

std::vector<double> FloatingPieces::at_ties(const Array<double>& u) const {
  return sums(gather(pieces_label, u, ties_), gather(pieces_label, vertex_bins_, ties_));
}

void FloatingPieces::take_off(const Array<double>& load, const std::vector<double>& sources) {
  subtract(sources, vertex_bins_, masses_, load);
  for (std::size_t k = 0; k < sources.size(); ++k) balances_[k].excess += sources[k] * measures_[k];
}

Array<double> FloatingPieces::springs() const {
  if (empty()) return {};
  return gather(pieces_label, to_device(pieces_label, springs_),
                gather(pieces_label, vertex_bins_, ties_));
}

void FloatingPieces::add_springs(const LinearSystem& system) const {
  if (empty()) return;
  add_to_diagonal(system.matrix.rows, ties_, springs());
  if (system.kind != MatrixKind::positive_definite) {
    add_to_diagonal(system.cycle_rows, ties_, springs());
  }
}

void FloatingPieces::balance(MatrixKind kind, const Array<double>& load, const Array<double>& u) {
  if (empty()) return;
  subtract(at_ties(u), vertex_bins_, constant_, u);

  const Array<double> terms = length(constant_) > 0 ? products(constant_, load) : load;
  const std::vector<double> sizes = sums(magnitudes(terms), vertex_bins_);
  std::vector<double> sources = sums(terms, vertex_bins_);
  for (std::size_t k = 0; k < sources.size(); ++k) {
    // On a coarse mesh, a source and a flux may cancel in the load.
    balances_[k].size = std::max(balances_[k].size, sizes[k]);
    sources[k] /= measures_[k];
  }
  if (kind != MatrixKind::nonsymmetric) take_off(load, sources);
}

void FloatingPieces::slacken(const Array<double>& load, const Array<double>& u,
                             const Array<double>& response) {
  std::vector<double> sources = at_ties(u);
  const std::vector<double> responses = at_ties(response);
  for (std::size_t k = 0; k < sources.size(); ++k) sources[k] /= responses[k];
  subtract(sources, vertex_bins_, response, u);
  take_off(load, sources);
}

void FloatingPieces::centre(const Array<double>& u) const {
  if (!empty()) subtract(means(u, masses_, vertex_bins_), vertex_bins_, constant_, u);
}

void FloatingPieces::centre_cell_values(const Array<double>& values,
                                        const Array<double>& measures) const {
  if (empty()) return;
  FloatingPieces measured = *this;
  measured.measures_ = sums(measures, cell_bins_);
  subtract(measured.means(values, measures, cell_bins_), cell_bins_, {}, values);
}

#define INSTANTIATE(D, B)                                                             \
  template FloatingPieces FloatingPieces::of(const LeafMesh<D>&, const BoundProblem&, \
                                             const CellCoefficients<D, B>&);
COPPICE_FOR_EQUATIONS(INSTANTIATE)
#undef INSTANTIATE

template <int D>
LinearSystem linear_system(const LeafMesh<D>& mesh, const BoundProblem& problem, Array<double>& u) {
  u = filled("coppice::solvers::u", problem.components * mesh.cells.vertex_count(), 0.0);
  const auto assemble_with = [&](const auto& coefficients) {
    LinearSystem system = assemble(mesh, problem, coefficients, u);
    FloatingPieces::of(mesh, problem, coefficients).tie(system, u);
    return system;
  };
  return problem.components == 1 ? assemble_with(sample_coefficients<1>(mesh, problem))
                                 : assemble_with(sample_coefficients<D>(mesh, problem));
}

template LinearSystem linear_system(const LeafMesh<2>&, const BoundProblem&, Array<double>&);
template LinearSystem linear_system(const LeafMesh<3>&, const BoundProblem&, Array<double>&);

}  // namespace coppice::detail
