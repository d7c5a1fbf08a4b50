// The mesh of a case, for the commands that run one. Every call is collective.
#pragma once

#include <coppice/drivers/cases/case_file.hpp>
#include <coppice/drivers/common/options.hpp>
#include <coppice/mesh/forest/forest.hpp>

namespace coppice::drivers {

/// The text of the case file. Throws Error past a megabyte.
std::string read_case_text(const Communicator& comm, const Options& options);

/// See check_outputs_and_read. It is generated, if the case has no file.
DistributedMesh read_case_mesh(const Communicator& comm, Options options, const CaseMesh& task);

/// On the ranks that the case's start gives, if it has one.
template <int D>
Forest<D> forest_of_case(const Communicator& comm, const DistributedMesh& coarse,
                         const CaseMesh& task);

}  // namespace coppice::drivers
