// Follows the critical path of every request in a traced run.
//
// Each request and each branch has a track, whose ledger says where its time has gone. When a request stops waiting for
// its branches, it takes over the ledger of the one whose end it waited for; at a deadline, what those that still run
// have so far, in equal parts. So a ledger always adds up to the time since its track began.
//
// A field of the request names its track. A new branch has a copy of that, by which its first mark finds its parent. A
// track ends when nobody waits for it any longer, and the marks of such a straggler are ignored.
//
// A batch has a track like a request's, which is not recorded. Each member takes over a copy of its ledger and spans.
#pragma once

#include <deque>

#include "runtime/kernel/mechanism.hpp"
#include "runtime/sim/trace/marks.hpp"
#include "runtime/sim/trace/profile.hpp"
#include "runtime/sim/trace/span_log.hpp"

namespace headway::sim {

/// Times by payer. It has at most a few entries for each.
class Ledger {
 public:
  void add(Payer payer, double time);
  void add(const Ledger& other, double weight = 1);
  void add_to(std::vector<double>& times) const;
  const std::vector<std::pair<Payer, double>>& entries() const { return entries_; }
  void clear();

 private:
  std::vector<std::pair<Payer, double>> entries_;
  size_t distinct_ = 0;
};

class Tracer final : public kernel::Mechanism {
 public:
  explicit Tracer(const graph::Graph& graph);

  /// `field` is the request's own.
  void mark(double now, const kernel::Request& request, double& field, Mark mark, graph::NodeId node, double value);

  void restart(double now) override;
  void read(double now, Sample& sample) const override;

 private:
  /// What the tracer needs to know of a node.
  struct Site {
    graph::WorkloadId workload;
    std::optional<graph::DeviceId> device{};
    Payer payer = 0;
    bool is_group = false;
    bool is_path = false;
    /// The request's own record of its last visit has the device's whole wait.
    bool has_one_line = false;
    bool cancels = false;
  };
  /// A hold or a region that a track is inside. Only a path is charged for the time inside it.
  struct Block {
    std::optional<Payer> payer;
    double start;
    SpanLog::Place span;
  };
  struct Track;
  /// Of the branches that a track has started at its latest mark.
  struct Branches {
    uint32_t started = 0;
    std::vector<Track*> running{};
    SpanLog::Place first_span{};
    double last_start = 0;
    /// Of the one that ended last.
    Ledger ledger{};
    double ended = 0;
    SpanLog::Place ended_span{};
  };
  struct Track {
    uint32_t index = 0;
    /// It changes when the track ends.
    uint32_t generation = 0;
    const kernel::Request* request = nullptr;
    Track* root = nullptr;
    /// Null for a whole request. That of an async branch is the root, which does not wait for it.
    Track* parent = nullptr;
    bool is_async = false;
    double start = 0;
    /// Its place among its parent's `running`, or the root's `asyncs`.
    size_t position = 0;
    /// Of its request, unless that has none.
    SpanLog* log = nullptr;
    SpanLog::Place span{};

    // Its latest mark.
    Mark mark = Mark::Begin;
    const Site* site = nullptr;
    double since = 0;
    SpanLog::Place mark_span{};

    /// Up to that mark.
    Ledger ledger{};
    std::vector<Block> blocks{};
    Branches branches{};
    std::vector<Track*> asyncs{};

    /// The batch that it is in, and its place among that one's members.
    Track* batch = nullptr;
    size_t seat = 0;
    /// Of a batch. One that has left is null.
    std::vector<Track*> members{};
    bool is_batch = false;
  };

  Payer payer_of(graph::WorkloadId workload, graph::DeviceId device) const;
  Track& add_track(double now, const kernel::Request& request, double& field);
  Track& begin_request(double now, const kernel::Request& request, double& field);
  Track* begin_branch(double now, const kernel::Request& request, double& field, Track& parent);
  static SpanLog::Place open_span(const Track& track, results::TracedSpan span);
  static void begin_mark(double now, Track& track, Mark mark, const Site& site, double value);
  void end_mark(double now, Track& track, results::Ending ending);
  static void leave_block(double now, Track& track, results::Ending ending);
  /// Where the time since the track's latest mark has gone.
  void charge_mark(double now, const Track& track, Ledger& ledger, double weight) const;
  /// Likewise since it began, with the blocks that it is still in.
  void charge_all(double now, const Track& track, Ledger& ledger, double weight) const;
  void board(double now, Track& member, Track& batch);
  static void leave_batch(double now, Track& member);
  void stop_waiting(double now, Track& track);
  /// With the branches that it waits for.
  void abandon(double now, Track& track, results::Ending ending);
  void end_track(double now, Track& track, const Site& site, results::Ending ending);
  void record(const Track& track, graph::WorkloadId workload, double response);
  void free_track(Track& track);

  IdVector<graph::NodeId, Site> sites_;
  /// Those of each workload's payers that come after the pauses.
  IdVector<graph::WorkloadId, std::vector<graph::DeviceId>> devices_;
  IdVector<graph::WorkloadId, Profile> profiles_;
  std::deque<Track> tracks_;
  std::vector<Track*> spare_tracks_;
  std::deque<SpanLog> logs_;
  std::vector<SpanLog*> spare_logs_;
  /// Of the request that is being recorded.
  Charges charges_;
};

}  // namespace headway::sim
