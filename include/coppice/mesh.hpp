// Meshes and forests: reading, refining, coarsening, migrating, measuring and writing.
#pragma once

#include <coppice/kernels.hpp>
#include <coppice/mesh/coarsen.hpp>
#include <coppice/mesh/input_fields.hpp>
#include <coppice/mesh/io/checkpoint_file.hpp>
#include <coppice/mesh/io/parse.hpp>
#include <coppice/mesh/io/read.hpp>
#include <coppice/mesh/io/read_parts.hpp>
#include <coppice/mesh/io/series.hpp>
#include <coppice/mesh/io/write.hpp>
#include <coppice/mesh/leaf_mesh.hpp>
#include <coppice/mesh/measures.hpp>
#include <coppice/mesh/migrate.hpp>
#include <coppice/mesh/refine.hpp>
#include <coppice/mesh/survey.hpp>
