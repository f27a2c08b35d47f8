#pragma once

#include <cstddef>
#include <exception>
#include <functional>
#include <memory>
#include <unordered_map>
#include <vector>

#include "runtime/kernel/mechanism.hpp"
#include "runtime/kernel/sources.hpp"
#include "runtime/sim/host/crowd.hpp"
#include "runtime/sim/image.hpp"

namespace headway::sim {

class Tracer;

/// One replication's kernel state, built from an image, and the host's side of what the kernel asks for.
class Memory {
 public:
  /// Throws FileError and DataError if a trace cannot be opened. The state is `full` once its requests take more than
  /// `room` bytes.
  Memory(const Simulator& simulator, uint64_t seed, uint64_t replication, size_t room);
  ~Memory();
  Memory(const Memory&) = delete;
  Memory& operator=(const Memory&) = delete;

  const graph::Graph& graph() const { return graph_; }
  kernel::State& state() const { return *state_; }
  void* records() { return words_; }
  kernel::Station& station(StationId id) const { return state_->stations[id.index]; }
  kernel::Account& account(AccountId id) const { return accounts_[id.index]; }
  AccountId id_of(const kernel::Account* account) const { return AccountId(static_cast<size_t>(account - accounts_)); }
  kernel::Source& source(graph::WorkloadId id) const { return sources_[id.index]; }
  kernel::Cell& cell(CellId id) const { return state_->cells[id.index]; }
  graph::WorkloadId id_of(const kernel::Source& source) const {
    return graph::WorkloadId(static_cast<size_t>(&source - sources_));
  }
  const std::vector<std::unique_ptr<kernel::Mechanism>>& mechanisms() const { return mechanisms_; }
  /// Of all the requests and pieces that there have been at once.
  size_t most_requests() const { return batches_.size() * batch_size; }
  /// Spare ones too.
  void for_each_request(const std::function<void(kernel::Request*)>& visit) const;
  /// Only in a traced run.
  Tracer& tracer() { return *tracer_; }
  Crowd& crowd() { return crowd_; }
  /// There must be two or more.
  void spread_users(graph::WorkloadId id, double time);
  /// What went wrong while a trace was being read, if anything did.
  const std::exception_ptr& failure() const { return failure_; }
  /// What the traces' readers have to say.
  std::vector<std::string> notes() const;

  /// Zeroed, and alive as long as this is.
  template <class Item>
  Item* allocate(size_t count) {
    return static_cast<Item*>(
        allocate_bytes(count * sizeof(Item)));  // NOLINT(bugprone-sizeof-expression): some items are pointers.
  }
  void add_requests();
  void widen(kernel::Tally& tally, uint64_t bits);
  void read_records(kernel::Source& source);
  /// Gives what an `every` route that is starting looks back on.
  std::function<std::vector<double>(graph::WorkloadId)> look_back;

 private:
  static constexpr size_t batch_size = 128;
  struct Feed;
  /// Whole cache lines, so that replications on different cores share none.
  struct alignas(64) CacheLine {
    std::array<std::byte, 64> bytes;
  };

  void* allocate_bytes(size_t bytes);
  const kernel::Record* record(RecordId id) const;
  void set_handler(uint64_t timer, RecordId id);
  void set_up_stations();
  void set_up_sources();
  void set_up_cells();
  void set_up_limits();
  void set_up_mechanisms();
  size_t links_size() const { return image_.has_links ? sizeof(kernel::Links) : 0; }
  size_t request_size() const { return links_size() + sizeof(kernel::Request) + (image_.slots * sizeof(double)); }
  kernel::Request* request_in(std::byte* batch, size_t index) const {
    return reinterpret_cast<kernel::Request*>(batch + (index * request_size()) + links_size());
  }
  void fill_records();

  const graph::Graph& graph_;
  const Image& image_;
  std::vector<std::vector<CacheLine>> blocks_;
  size_t lines_used_ = 0;
  kernel::State* state_;
  uint64_t* words_;
  kernel::Handler* handlers_ = nullptr;
  kernel::Account* accounts_;
  kernel::Source* sources_;
  std::vector<Feed> feeds_;
  std::vector<std::unique_ptr<kernel::Mechanism>> mechanisms_;
  std::vector<kernel::Mechanism*> mechanism_pointers_;
  Tracer* tracer_ = nullptr;
  std::vector<std::byte*> batches_;
  size_t room_;
  uint64_t seed_;
  uint64_t replication_;
  Crowd crowd_;
  std::unordered_map<const kernel::Tally*, std::vector<uint64_t>> buckets_;
  std::exception_ptr failure_;
};

inline Memory& memory_of(kernel::State& state) { return *static_cast<Memory*>(state.host); }

}  // namespace headway::sim
