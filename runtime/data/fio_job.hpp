// One entry of the "jobs" in fio's JSON.
//
// Its options can mislead. With group_reporting, one entry stands for several jobs and shows only the last one's. The
// sections [global] are run together, so that nothing says which of them a job came under. An engine that waits for
// each request ignores `iodepth`. So the options are checked against what was measured.
#pragma once

#include "runtime/data/fio_results.hpp"

namespace headway::data {

enum class FioEntry : uint8_t { AloneInGroup, OneOfSeveral };

/// Throws DataError, and the exceptions of the JSON library where a value has the wrong type.
FioResult read_fio_job(const std::string& path, const nlohmann::json& root, const nlohmann::json& job, FioEntry entry);

}  // namespace headway::data
