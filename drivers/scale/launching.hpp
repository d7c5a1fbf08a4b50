// Starting a study's jobs now, or leaving them to Slurm.
#pragma once

#include <coppice/drivers/scale/plan.hpp>

namespace coppice::drivers {

/// Runs the first launch of each job, then the second, and so on, so that a drift of the machine
/// reaches all alike. Each has a log beside its report. A job that fails is not repeated. Throws
/// Error if the very first launch fails.
void run_jobs(const std::vector<Job>& jobs);

/// Writes a script for each job into the folder, and one that submits them all, whose path it
/// returns.
std::filesystem::path write_slurm_scripts(const std::vector<Job>& jobs, const StudyOptions& study);

}  // namespace coppice::drivers
