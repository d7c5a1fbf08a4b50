// Meshes and forests: reading, refining, coarsening, migrating, measuring and writing.
#pragma once

#include <coppice/kernels.hpp>
#include <coppice/mesh/adapt/coarsen.hpp>
#include <coppice/mesh/adapt/migrate.hpp>
#include <coppice/mesh/adapt/refine.hpp>
#include <coppice/mesh/field/cell_polynomials.hpp>
#include <coppice/mesh/field/edges_and_faces.hpp>
#include <coppice/mesh/field/parent_map.hpp>
#include <coppice/mesh/forest/input_fields.hpp>
#include <coppice/mesh/forest/leaf_mesh.hpp>
#include <coppice/mesh/forest/measures.hpp>
#include <coppice/mesh/forest/survey.hpp>
#include <coppice/mesh/geometry/curving.hpp>
#include <coppice/mesh/io/checkpoint_file.hpp>
#include <coppice/mesh/io/matrix_market.hpp>
#include <coppice/mesh/io/parse.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/mesh/io/read_parts.hpp>
#include <coppice/mesh/io/series.hpp>
#include <coppice/mesh/io/write.hpp>
