#include <coppice/drivers/cases/restart.hpp>

#include <coppice/drivers/cases/case_forest.hpp>
#include <coppice/drivers/common/outputs.hpp>
#include <coppice/drivers/common/signals.hpp>
#include <coppice/mesh/io/checkpoint_file.hpp>

namespace coppice::drivers {

template <int D>
Start<D> start_of(const Communicator& comm, const Options& options, const DistributedMesh& coarse,
                  const CaseMesh& task) {
  Start<D> start{
      options.restart ? Forest<D>(coarse, task.refinement) : forest_of_case<D>(comm, coarse, task),
      {},
      series_of(options)};
  if (options.checkpoint) {
    start.checkpointing.save = [path = *options.checkpoint](const Checkpoint<D>& checkpoint) {
      write_checkpoint(path, checkpoint);
    };
  }
  start.checkpointing.is_interrupted = was_signalled;
  if (!options.restart) return start;
  auto& numbers = start.checkpointing.start.emplace(read_checkpoint(*options.restart, start.forest))
                      .records.numbers;
  const auto& notices = start.checkpointing.start->mesh.forest.metadata()->notices;
  for (std::size_t k = coarse.metadata().notices.size(); k < notices.size(); ++k)
    notify(comm, notices[k]);
  start.steps = static_cast<int>(numbers["steps/cells"].size());
  for (Series& series : start.series) {
    for (const double time : numbers["results"]) series.keep(comm, time);
  }
  return start;
}

template Start<2> start_of(const Communicator&, const Options&, const DistributedMesh&,
                           const CaseMesh&);
template Start<3> start_of(const Communicator&, const Options&, const DistributedMesh&,
                           const CaseMesh&);

}  // namespace coppice::drivers
