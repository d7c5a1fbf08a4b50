#include <metis.h>
#include <zoltan.h>

#include <algorithm>
#include <numeric>
#include <stdexcept>

#include "peers.hpp"

namespace coppice::bench {
namespace {

struct Points {
  const std::vector<double>& coordinates;
  int dimension;

  static const Points& from(void* data, int* error) {
    *error = ZOLTAN_OK;
    return *static_cast<Points*>(data);
  }

  [[nodiscard]] int count() const { return static_cast<int>(coordinates.size()) / dimension; }
};

void describe(Zoltan_Struct* zoltan, Points& points) {
  Zoltan_Set_Num_Obj_Fn(
      zoltan, [](void* data, int* error) { return Points::from(data, error).count(); }, &points);
  Zoltan_Set_Num_Geom_Fn(
      zoltan, [](void* data, int* error) { return Points::from(data, error).dimension; }, &points);
  Zoltan_Set_Obj_List_Fn(
      zoltan,
      [](void* data, int, int, ZOLTAN_ID_PTR ids, ZOLTAN_ID_PTR, int, float*, int* error) {
        std::iota(ids, ids + Points::from(data, error).count(), 0);
      },
      &points);
  Zoltan_Set_Geom_Multi_Fn(
      zoltan,
      [](void* data, int, int, int count, ZOLTAN_ID_PTR ids, ZOLTAN_ID_PTR, int width, double* x,
         int* error) {
        const Points& all = Points::from(data, error);
        for (int i = 0; i < count; ++i)
          std::copy_n(&all.coordinates[ids[i] * width], width, x + i * width);
      },
      &points);
}

}  // namespace

Partitioned partition_with_zoltan(const std::vector<double>& centroids, int dimension,
                                  const std::string& method, int parts) {
  float version = 0;
  Zoltan_Initialize(0, nullptr, &version);
  Zoltan_Struct* zoltan = Zoltan_Create(MPI_COMM_SELF);
  const std::vector<std::pair<const char*, std::string>> parameters = {
      {"DEBUG_LEVEL", "0"},
      {"LB_METHOD", method},
      {"NUM_GLOBAL_PARTS", std::to_string(parts)},
      {"RETURN_LISTS", "PARTS"},
      {"NUM_LID_ENTRIES", "0"},
      {"REMAP", "0"},
      {"IMBALANCE_TOL", "1.03"}};
  for (const auto& [key, value] : parameters) Zoltan_Set_Param(zoltan, key, value.c_str());
  Points points{centroids, dimension};
  describe(zoltan, points);

  struct List {
    int count;
    ZOLTAN_ID_PTR ids;
    ZOLTAN_ID_PTR local_ids;
    int* ranks;
    int* parts;
  } in{}, out{};
  Partitioned result{0, std::vector<int>(points.count())};
  result.seconds = seconds_for([&] {
    int changed = 0;
    int id_size = 0;
    int local_id_size = 0;
    if (Zoltan_LB_Partition(zoltan, &changed, &id_size, &local_id_size, &in.count, &in.ids,
                            &in.local_ids, &in.ranks, &in.parts, &out.count, &out.ids,
                            &out.local_ids, &out.ranks, &out.parts) != ZOLTAN_OK) {
      throw std::runtime_error("Zoltan failed");
    }
  });
  for (int i = 0; i < out.count; ++i) result.parts[out.ids[i]] = out.parts[i];
  for (List* list : {&in, &out})
    Zoltan_LB_Free_Part(&list->ids, &list->local_ids, &list->ranks, &list->parts);
  Zoltan_Destroy(&zoltan);
  return result;
}

Partitioned partition_with_metis(Graph dual, int parts) {
  auto cells = static_cast<idx_t>(dual.offsets.size() - 1);
  Partitioned result{0, std::vector<int>(cells)};
  result.seconds = seconds_for([&] {
    idx_t constraints = 1;
    idx_t cut = 0;
    if (METIS_PartGraphKway(&cells, &constraints, dual.offsets.data(), dual.columns.data(), nullptr,
                            nullptr, nullptr, &parts, nullptr, nullptr, nullptr, &cut,
                            result.parts.data()) != METIS_OK) {
      throw std::runtime_error("METIS failed");
    }
  });
  return result;
}

}  // namespace coppice::bench
