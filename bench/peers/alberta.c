// ALBERTA 3.0's side of the refinement along a sphere, and of the coarsening back to the box, with
// one degree of freedom kept for each vertex. ALBERTA fixes the dimension when it is compiled.
// Usage: alberta_2d MIN_CELLS LEVELS_ADDED LEVELS_REMOVED, with the levels of one step
#include <alberta/alberta.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

enum { D = DIM_OF_WORLD };

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return (double)time.tv_sec + 1e-9 * (double)time.tv_nsec;
}

// A vertex has its coordinates in its bits. Corners 0 and 1 span the refinement edge.
static MESH* unit_box(void) {
#if DIM_OF_WORLD == 2
  static const int cells[][3] = {{3, 0, 1}, {0, 3, 2}};
#else
  static const int cells[][4] = {{0, 7, 3, 1}, {0, 7, 5, 1}, {0, 7, 5, 4},
                                 {0, 7, 3, 2}, {0, 7, 6, 2}, {0, 7, 6, 4}};
#endif
  MACRO_DATA* data = alloc_macro_data(D, 1 << D, sizeof cells / sizeof cells[0]);
  for (int v = 0; v < 1 << D; v++) {
    for (int k = 0; k < D; k++) data->coords[v][k] = v >> k & 1;
  }
  memcpy(data->mel_vertices, cells, sizeof cells);
  compute_neigh_fast(data);
  default_boundary(data, 1, true);
  MESH* mesh = GET_MESH(D, "box", data, NULL, NULL);
  free_macro_data(data);
  return mesh;
}

static int is_cut(const EL_INFO* info) {
  int inside = 0;
  for (int v = 0; v <= D; v++) {
    double square = 0;
    for (int k = 0; k < D; k++) square += (info->coord[v][k] - 0.5) * (info->coord[v][k] - 0.5);
    inside += square < 0.09;
  }
  return inside > 0 && inside <= D;
}

int main(int argc, char** argv) {
  if (argc != 4) return 2;
  const long min_cells = strtol(argv[1], NULL, 10);
  const S_CHAR added = (S_CHAR)strtol(argv[2], NULL, 10);
  const int removed = (int)strtol(argv[3], NULL, 10);
  change_msg_out(stderr);
  MESH* mesh = unit_box();
  int dofs[N_NODE_TYPES] = {0};
  dofs[VERTEX] = 1;
  const FE_SPACE* space = get_dof_space(mesh, "vertices", dofs, ADM_FLAGS_DFLT);
  global_refine(mesh, 3 * D, FILL_NOTHING);

  const int first_cells = mesh->n_elements;
  const double start = now();
  while (mesh->n_elements < min_cells) {
    TRAVERSE_FIRST(mesh, -1, CALL_LEAF_EL | FILL_COORDS) {
      if (is_cut(el_info)) el_info->el->mark = added;
    }
    TRAVERSE_NEXT();
    refine(mesh, FILL_NOTHING);
  }
  const double refined = now();
  const int cells = mesh->n_elements;
  printf("{\"seconds\": %g, \"cells\": %d, \"changed\": %d, \"vertices\": %d, ", refined - start,
         cells, cells - first_cells, space->admin->used_count);

  int steps = 0;
  for (; mesh->n_elements > mesh->n_macro_el; steps++) global_coarsen(mesh, -removed, FILL_NOTHING);
  printf("\"coarsening\": {\"seconds\": %g, \"changed\": %d, \"steps\": %d}}\n", now() - refined,
         cells - mesh->n_elements, steps);
  return 0;
}
