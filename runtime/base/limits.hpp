// The sizes past which Headway refuses an input. docs/command.md lists them for users.
#pragma once

#include <cstddef>

namespace headway::limits {

constexpr size_t model_bytes = 4U << 20U;
constexpr size_t line_bytes = 1U << 20U;
constexpr size_t json_bytes = 64U << 20U;
constexpr size_t imports = 1000;
constexpr size_t nesting = 100;
constexpr size_t expression_depth = 1000;
constexpr size_t expressions = 1'000'000;
constexpr size_t route_steps = 200'000;
constexpr size_t devices = 20'000;
constexpr size_t device_workload_pairs = 100'000;
constexpr size_t workloads = 10'000;
constexpr size_t questions = 2000;
/// Runs times pairs of a device and a workload; 40 steps or operations count as one more pair.
constexpr size_t size_of_all_runs = 2'000'000;
constexpr size_t sweep_points = 10'000;
constexpr size_t fitted_parameters = 12;
constexpr size_t fitted_rows = 1000;
constexpr size_t array_disks = 1024;
/// Of a disk or of flash, in bytes.
constexpr size_t drive_buffer = size_t{16} << 30U;
constexpr size_t dies = 4096;
constexpr size_t pages_per_block = 16'384;
constexpr size_t sectors = 10'000;
constexpr size_t stack_depths = 1'000'000;
constexpr size_t servers = 1'000'000;
constexpr size_t capacity = 10'000'000;
constexpr size_t tokens = 1'000'000'000;
/// Of a fork's arm, or of the requests that arrive at once.
constexpr size_t copies = 1'000'000;
/// Of a batcher: the members of one batch, and the batches that are out.
constexpr size_t batch_members = 1'000'000'000;
constexpr size_t batches_in_flight = 1'000'000'000;
/// Of a cycle that is combined with states.
constexpr size_t phases = 2000;
constexpr size_t recent_metrics = 1000;
constexpr size_t retries = 1'000'000;
constexpr size_t users = 1'000'000;
constexpr size_t simulated_users = 4'000'000;
constexpr size_t simulated_sectors = 200'000;
/// Of the queues' birth-death chains together.
constexpr size_t queue_states = 100'000'000;
constexpr size_t blocks_of_a_request = 10'000'000;
constexpr size_t empirical_rows = 20'000'000;
constexpr size_t replications = 10'000;
constexpr size_t requests_in_flight = 16'000'000;
/// Steps that one request may take without an event in between.
constexpr size_t steps_per_event = 100'000'000;
/// Doubles count exactly up to here.
constexpr double whole_number = 9007199254740992.0;

}  // namespace headway::limits
