// The flow solver's scheme of degree 1 as one would first write it: scalar loops on the host, over
// facets and then over cells. It shares the flux functions, is given the band around shocks, and
// keeps all geometry. Boundaries are walls.
#pragma once

#include <coppice/solvers/flow/detail/limiter.hpp>

#include <algorithm>

namespace coppice::bench {

template <int D>
class PlainFlow {
 public:
  using State = detail::State<D>;
  using Cell = std::array<State, D + 1>;

  PlainFlow(const LeafMesh<D>& mesh, const std::vector<State>& nodes, double gamma)
      : gamma_(gamma),
        vertices_(to_host(mesh.cells.vertices)),
        slack_(to_host(detail::Limiter<D>(mesh).slack())),
        now_(vertices_.size()),
        next_(now_),
        losses_(now_),
        means_(now_.size()),
        margins_(slack_.size()),
        low_(slack_.size()),
        high_(slack_.size()),
        first_cell_(slack_.size(), none) {
    const auto points = to_host(mesh.cells.points);
    const auto neighbours = to_host(mesh.cells.neighbours);
    for (Index cell = 0; cell < static_cast<Index>(now_.size()); ++cell) {
      Corners<D> x;
      for (int k = 0; k <= D; ++k) {
        x[k] = points[vertices_[cell][k]];
        now_[cell][k] = nodes[cell * (D + 1) + k];
        if (first_cell_[vertices_[cell][k]] == none) first_cell_[vertices_[cell][k]] = cell;
      }
      add_cell(cell, Shape<D>(x), neighbours[cell]);
    }
  }

  [[nodiscard]] const std::vector<Cell>& cells() const { return now_; }

  /// Returns the longest stable step that may follow. `damping` is ShockBand::shares.
  double advance(double step, const std::vector<double>& damping) {
    find_losses(now_, damping);
    for (std::size_t cell = 0; cell < now_.size(); ++cell) next_[cell] = stepped(now_, cell, step);
    limit(next_);
    find_losses(next_, damping);
    for (std::size_t cell = 0; cell < now_.size(); ++cell) {
      const Cell ahead = stepped(next_, cell, step);
      for (int k = 0; k <= D; ++k) now_[cell][k] = 0.5 * (now_[cell][k] + ahead[k]);
    }
    limit(now_);
    double fastest = 0;
    for (std::size_t cell = 0; cell < now_.size(); ++cell) fastest = std::max(fastest, rate(cell));
    return 1 / fastest;
  }

 private:
  struct Geometry {
    double inverse_measure;
    double surface;
    std::array<Point<D>, D + 1> normals;  // Outwards, times the areas.
  };

  struct Facet {
    std::array<Index, 2> cells;
    std::array<std::array<std::uint8_t, D>, 2> corners;
    Point<D> normal;
    double area;
  };

  void add_cell(Index cell, const Shape<D>& shape, const Simplex<D>& neighbours) {
    Geometry geometry{1 / shape.measure(), 0, {}};
    for (int f = 0; f <= D; ++f) {
      geometry.normals[f] = (shape.determinant > 0 ? -1.0 : 1.0) / (D - 1) * shape.normals[f];
      const double area = shape.facet_measure(f);
      geometry.surface += area;
      const Index other = neighbours[f];
      if (other != none && other < cell) continue;
      Facet facet{{cell, other}, {}, (1 / area) * geometry.normals[f], area};
      for (int k = 0; k < D; ++k) {
        facet.corners[0][k] = next_corner<D>(f, k + 1);
        const Index* const theirs = vertices_[std::max(cell, other)].values;
        facet.corners[1][k] =
            std::find(theirs, theirs + D, vertices_[cell][facet.corners[0][k]]) - theirs;
      }
      facets_.push_back(facet);
      if (other == none) walls_.emplace_back(cell, f);
    }
    geometry_.push_back(geometry);
  }

  void find_losses(const std::vector<Cell>& u, const std::vector<double>& damping) {
    for (std::size_t cell = 0; cell < u.size(); ++cell) {
      std::array<State, D> along{};
      for (const State& node : u[cell]) {
        const double volume = 1 / node[0];
        const double pressure = (gamma_ - 1) * detail::dense_heat<D>(node) * volume;
        for (int d = 0; d < D; ++d) {
          along[d] = along[d] + node[1 + d] * volume * node;
          along[d][1 + d] += pressure;
          along[d][D + 1] += node[1 + d] * volume * pressure;
        }
      }
      for (int k = 0; k <= D; ++k) {
        State sum{};
        for (int d = 0; d < D; ++d) sum = sum + geometry_[cell].normals[k][d] * along[d];
        losses_[cell][k] = sum;
      }
    }
    for (const Facet& facet : facets_) {
      const auto [left, right] = facet.cells;
      add_fluxes(u, facet,
                 damping.empty() ? 0 : std::max(damping[left], damping[std::max(left, right)]));
    }
  }

  void add_fluxes(const std::vector<Cell>& u, const Facet& facet, double damping) {
    using Side = detail::Side<D, double>;
    const auto [left, right] = facet.cells;
    std::array<State, D> fluxes;
    State sum{};
    for (int k = 0; k < D; ++k) {
      const State& inner = u[left][facet.corners[0][k]];
      const Side l = Side::of(inner, facet.normal, gamma_);
      const Side r = Side::of(
          right == none ? detail::mirrored<D>(inner, facet.normal) : u[right][facet.corners[1][k]],
          facet.normal, gamma_);
      fluxes[k] = detail::Waves<D, double>::between(l, r).flux(l, r, facet.normal, facet.area);
      if (damping > 0) detail::damp_flux(l, r, facet.normal, facet.area, damping, fluxes[k]);
      sum = sum + fluxes[k];
    }
    for (int k = 0; k < D; ++k) {
      State& lost = losses_[left][facet.corners[0][k]];
      lost = lost + (fluxes[k] + sum);
      if (right == none) continue;
      State& gained = losses_[right][facet.corners[1][k]];
      gained = gained - (fluxes[k] + sum);
    }
  }

  static State sum_of(const Cell& cell) {
    State sum = cell[0];
    for (int k = 1; k <= D; ++k) sum = sum + cell[k];
    return sum;
  }

  [[nodiscard]] Cell stepped(const std::vector<Cell>& u, std::size_t cell, double step) const {
    const State total = sum_of(losses_[cell]);
    const double factor = step * geometry_[cell].inverse_measure * (1.0 / D);
    Cell result;
    for (int k = 0; k <= D; ++k)
      result[k] = u[cell][k] - factor * ((D + 2.0) * losses_[cell][k] - total);
    return result;
  }

  void include(Index vertex, const State& state) {
    for (int c = 0; c < D + 2; ++c) {
      low_[vertex][c] = detail::min(low_[vertex][c], state[c]);
      high_[vertex][c] = detail::max(high_[vertex][c], state[c]);
    }
  }

  void find_ranges(const std::vector<Cell>& u) {
    for (std::size_t cell = 0; cell < u.size(); ++cell)
      means_[cell] = (1.0 / (D + 1)) * sum_of(u[cell]);
    for (std::size_t v = 0; v < low_.size(); ++v) {
      State scale = low_[v] = high_[v] = means_[first_cell_[v]];
      std::fill_n(&scale[1], D, std::sqrt(scale[0] * scale[D + 1]));
      margins_[v] = slack_[v] * scale;
    }
    for (std::size_t cell = 0; cell < u.size(); ++cell) {
      for (int k = 0; k <= D; ++k) include(vertices_[cell][k], means_[cell]);
    }
    for (const auto& [cell, facet] : walls_) {
      const State middle = (1 + 1.0 / D) * means_[cell] - (1.0 / D) * u[cell][facet];
      for (int k = 1; k <= D; ++k) include(vertices_[cell][next_corner<D>(facet, k)], middle);
    }
    for (std::size_t v = 0; v < low_.size(); ++v) {
      low_[v] = low_[v] - margins_[v];
      high_[v] = high_[v] + margins_[v];
    }
  }

  void limit(std::vector<Cell>& u) {
    find_ranges(u);
    for (std::size_t cell = 0; cell < u.size(); ++cell) {
      const State& mean = means_[cell];
      for (int c = 0; c < D + 2; ++c) {
        double share = 1;
        for (int k = 0; k <= D; ++k) {
          const double value = u[cell][k][c];
          const double low = low_[vertices_[cell][k]][c];
          const double high = high_[vertices_[cell][k]][c];
          if (value < low) share = std::min(share, (low - mean[c]) / (value - mean[c]));
          if (value > high) share = std::min(share, (high - mean[c]) / (value - mean[c]));
        }
        if (share == 1) continue;
        for (State& node : u[cell]) node[c] = mean[c] + share * (node[c] - mean[c]);
      }
      detail::keep_positive<D>(u[cell].data(), mean);
    }
  }

  [[nodiscard]] double rate(std::size_t cell) const {
    const State& mean = means_[cell];
    double swept =
        geometry_[cell].surface * std::sqrt(gamma_ * (gamma_ - 1) * detail::dense_heat<D>(mean));
    for (const Point<D>& normal : geometry_[cell].normals) {
      double along = 0;
      for (int d = 0; d < D; ++d) along += mean[1 + d] * normal[d];
      swept += std::abs(along);
    }
    return swept * geometry_[cell].inverse_measure / mean[0];
  }

  double gamma_;
  std::vector<Simplex<D>> vertices_;
  std::vector<double> slack_;
  std::vector<Cell> now_;
  std::vector<Cell> next_;
  std::vector<Cell> losses_;
  std::vector<State> means_;
  std::vector<State> margins_;
  std::vector<State> low_;
  std::vector<State> high_;
  std::vector<Index> first_cell_;
  std::vector<Geometry> geometry_;
  std::vector<Facet> facets_;
  std::vector<std::pair<Index, int>> walls_;
};

}  // namespace coppice::bench
