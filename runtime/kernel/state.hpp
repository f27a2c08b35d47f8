// The data of one replication. The host sets it up and reads it; the generated code and the kernel change it.
//
// Everything in runtime/kernel is plain data and inline functions, because it is compiled twice: into the binary, and
// to bitcode that the JIT inlines. Whatever allocates or reads a file is a call to the host (host.hpp).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "runtime/data/trace_record.hpp"
#include "runtime/kernel/key.hpp"
#include "runtime/stats/buckets.hpp"

/// These mark a function that generated code calls by name: one that the JIT inlines, and one that is too large for
/// that.
#ifdef HEADWAY_BITCODE
#define ROUTINE extern "C" [[gnu::flatten]]
#else
#define ROUTINE inline
#endif
#define CALLED ROUTINE __attribute__((noinline))

namespace headway::kernel {

/// Generated code has only doubles.
inline int64_t as_index(double value) { return static_cast<int64_t>(value); }
inline uint64_t as_count(double value) { return static_cast<uint64_t>(as_index(value)); }
inline double as_number(uint64_t count) { return static_cast<double>(static_cast<int64_t>(count)); }

class Mechanism;

/// The numbers and pointers that one step of generated code works with. The first word names the step's block.
struct Record {
  uint64_t block;
};

/// Counts the times that are at most this long, which buckets could only estimate.
struct Limit {
  double time;
  uint64_t count;
  Limit* next;
};

/// The distribution of a time.
struct Tally {
  double sum;
  /// The bits of the smallest value, and how far above them those of the largest are.
  uint64_t min_bits;
  uint64_t range_bits;
  /// Covers at least the buckets of those two.
  uint64_t* counts;
  uint64_t first_bucket;
  uint64_t bucket_count;
  stats::Buckets buckets;
  Limit* limits;
};

/// A count, from which its integral over time follows.
struct Gauge {
  uint64_t count;
  /// The times at which it fell, less those at which it rose.
  double balance;

  void add(double now, uint64_t amount = 1) {
    count += amount;
    balance -= now * static_cast<double>(amount);
  }
  void remove(double now, uint64_t amount = 1) {
    count -= amount;
    balance += now * static_cast<double>(amount);
  }
  void set(double now, uint64_t amount) {
    if (amount != count) balance += now * (static_cast<double>(count) - static_cast<double>(amount));
    count = amount;
  }
  double integral(double now) const { return balance + (static_cast<double>(count) * now); }
  void restart(double now) { balance = -static_cast<double>(count) * now; }
};

/// What timeouts have done about late or failed attempts.
struct Recoveries {
  uint64_t retries;
  uint64_t fallbacks;
};

/// What one workload has done at one station.
struct Account {
  uint64_t completed;
  /// Of lookups, the misses among the references; of a direction, the failures among the arrivals. At a batcher the
  /// references are the batches, and the work their members.
  uint64_t dropped;
  uint64_t references;
  /// What it has used of the capacity, where that is not the servers' time.
  double work;
  Tally response;
  /// A named path has no wait, and keeps its `elapsed` here.
  Tally wait;
  /// For a pool or a probe: the requests in it, and the tokens that they hold.
  Gauge inside;
  Gauge holding;
  /// Visits that were cut short, and the time that they had spent there and in service.
  uint64_t cancelled;
  double cancelled_presence;
  double cancelled_service;
  /// Of a named path.
  Recoveries recoveries;
  /// Visits that gave up waiting. Their time is in `cancelled_presence`.
  uint64_t abandoned;
  /// Of the `references` to a pool that Warms, those that had to start up.
  uint64_t cold;
  /// The time that servers have worked for it while no visit waited for that, as in writing back or cleaning.
  double background;
};

/// Followed in memory by the model's slots, one double each. In some models its Links come before it (links.hpp).
struct Request {
  Request* next;
  /// Where it goes on after the station that it is at.
  const Record* resume;
  Account* account;
  double started;
  double entered;
  /// Its wait at this station. While it waits, the start of that wait has been subtracted and the end is still to add.
  double waited;
  /// The service that it still needs when it next gets a server.
  double demand;
  /// Its place in a ranked line.
  Key rank;
};

inline double* slots_of(Request* request) { return reinterpret_cast<double*>(request + 1); }

struct HeapEntry {
  Key key;
  Request* request;
};

struct Heap {
  HeapEntry* entries;
  uint64_t size;
  uint64_t capacity;
};

/// The requests in service, by their time of finish. Each keeps one seat, which is a leaf of a tournament and is in the
/// low bits of its key. Unlike a heap's, its climbs have no branch for the processor to guess.
struct Seats {
  static constexpr unsigned bits = 25;

  Key* tournament;
  /// Where they can be preempted, a second tournament that the least urgent wins.
  Key* victims;
  /// Null for an empty seat.
  Request** requests;
  /// The first `capacity - size` are the empty ones.
  uint32_t* empty;
  uint64_t size;
  uint64_t capacity;

  Key key_of(uint64_t seat) const { return tournament[capacity + seat]; }
  uint64_t first() const { return winner(tournament); }
  uint64_t least_urgent() const { return winner(victims); }
  static uint64_t winner(const Key* keys) { return keys[1].minor & ((uint64_t{1} << bits) - 1); }
};

struct Fifo {
  Request* head;
  Request** tail;
};

/// What a station must handle. Generated code passes these as constants, so the rest folds away.
enum Feature : uint32_t {
  /// It has a capacity.
  Bounded = 1U << 0U,
  /// The line is ordered by rank, and otherwise by arrival.
  Ranked = 1U << 1U,
  LastInFirstOut = 1U << 2U,
  Preemptive = 1U << 3U,
  /// Everyone present is in service.
  NoLine = 1U << 4U,
  /// ... and shares the servers.
  Sharing = 1U << 5U,
  Speedup = 1U << 6U,
  /// It is a pause with no metrics.
  Unmeasured = 1U << 7U,
  /// Its completions are arrivals, as when users stop thinking.
  Issues = 1U << 8U,
  /// Its completions are timeouts.
  Expires = 1U << 9U,
  /// Each request's Links say where it is, so that it can be taken out.
  Tracked = 1U << 10U,
  /// A request that has been served keeps its server until it is known to have somewhere to go.
  Keeps = 1U << 11U,
  Outages = 1U << 12U,
  OneServer = 1U << 13U,
  /// So many users think here that only the first to finish have seats (runtime/sim/host/crowd.hpp).
  Crowded = 1U << 14U,
  /// Its service times are continuous, so they meet no other event and need no ticks (clock.hpp).
  Continuous = 1U << 15U,
  /// Those who wait can give up. It is also Tracked.
  Impatient = 1U << 16U,
  /// Its number of servers changes, and can be 0 (levels.hpp).
  Varies = 1U << 17U,
  /// It is a pool whose tokens must start up unless they have been used lately.
  Warms = 1U << 18U,
};
using Features = uint64_t;
constexpr bool has(Features features, Feature feature) { return (features & feature) != 0; }

/// No request leaves when the timer of a process fires, and that of a pool never does. At a gate, a
/// mechanism holds the requests until it lets them go on together. Behind a composite, a mechanism has servers and
/// events of its own, so the timer may fire with no request to leave.
enum class StationKind : uint8_t { SingleServer, Servers, Memoryless, Pool, Timer, Gate, Composite };

struct Station {
  uint64_t timer;
  uint64_t present;
  uint64_t servers;
  uint64_t capacity;
  /// In service: `current` with a single server, and otherwise `serving`, by time of finish.
  Request* current;
  Seats serving;
  Fifo line;
  Heap ranked_line;

  // Where speed depends on who is present, finishing times are kept in virtual time: the work that each request in
  // service has received. Arrivals and departures change only its rate, so nothing in the heap has to move.
  double virtual_time;
  double speed;
  /// The time that each request in service has lost to sharing, and the rate at which that grows.
  double stall;
  double stall_rate;
  double updated;
  /// The part of a tick by which the virtual time is ahead of `updated`.
  double ahead;
  const double* speedup;
  uint64_t speedup_size;
  /// If one runs this station, and the slot in which that keeps what it knows of each request.
  Mechanism* mechanism;
  uint64_t slot;

  // Code that acts on stations of any kind goes by these.
  Features features;
  StationKind kind;
  bool down;
  /// Servers kept by requests that cannot move on; at a pool, the tokens held; at a gate, those in batches.
  uint64_t kept;
  /// Requests that wait elsewhere for a place here.
  Fifo blocked;
  /// Of a process, the station that it acts on.
  Station* partner;
  /// Of a group's first station, the member whose turn is next.
  uint64_t turn;
  /// Where it Varies, the servers that are on duty or still finishing.
  Gauge duty;
  /// Where it Warms, the idle tokens that have been used, the last one first, and how long they stay warm.
  Request* warm;
  double keep_warm;
};

/// A workload's requests: where they come from, and how they ended.
struct Source {
  uint64_t timer;
  uint64_t issued;
  uint64_t completed;
  uint64_t failed;
  /// The times at which requests ended, less those at which they began. It gives the time-average population.
  double balance;
  /// The timer's first firing only schedules the first arrival.
  bool primed;
  bool exhausted;
  uint64_t users_to_start;
  const data::TraceRecord* next_record;
  const data::TraceRecord* end_of_records;
  data::TraceRecord record;
  /// Of a modulated load. The timer is set either for an arrival or for the end of the phase.
  uint64_t phase;
  double phase_end;
  bool arriving;
  /// Requests that are still to arrive with the last one, and the timer's key for when they have.
  uint64_t left_in_group;
  Key after_group;
  /// Branches that nobody waits for: abandoned, or started by `async`.
  uint64_t background;
  /// If it both reads and writes, this has only the sum, and each request is in the account of its direction.
  Tally response;
  Recoveries recoveries;
  /// Those in named paths that are not measured.
  Recoveries unlisted_recoveries;
  std::array<Account, 2> by_direction;
  /// Of a rate that follows states: its present value, and while that is 0, what is left of the gap at a rate of 1.
  double rate;
  double gap_left;

  uint64_t in_flight() const { return issued - completed - failed; }
};

/// One member's value of a state.
struct Cell {
  double value;
  /// The integral of the value up to the time of the last write.
  double area;
  double written;
  double most;
  /// It is 1 for a time stamp, which is watched as its distance from the clock, and otherwise 0.
  double pace;
  /// Of what is watched.
  double low;
  double high;

  double integral(double now) const { return area + (value * (now - written)); }
  double watched(double now) const { return value - (pace * now); }
};

/// The values that a formula may have, and who to blame if it has another.
struct Check {
  double low;
  double high;
  uint64_t site;
};

/// What a timer starts. The record's block is repeated here, one load nearer.
struct Handler {
  uint64_t block;
  const Record* record;
};

/// The unit in which the clock counts at present (clock.hpp). It is all zero if the clock counts no ticks.
struct Ticks {
  double per_second;
  /// From this time on they are longer.
  double end;
  /// Any delay of this length or more can be rounded to them.
  double shortest;
};

struct State {
  /// Over the timers, which are its leaves.
  Key* tournament;
  uint64_t leaves;

  const Handler* handlers;
  Station* stations;
  uint64_t sequence;
  double now;
  Ticks ticks;
  Request* spare_requests;
  /// Requests that can go on along their routes before the event is over.
  Fifo ready;
  /// The place in `ready` for what the current request starts.
  Request** turn;
  /// Requests that have just been given tokens. They go on last, and so after the one that gave them back.
  Fifo granted;
  /// For work that belongs to no workload.
  Account* unreported;

  // The kernel returns to the host at the first of these limits.
  int64_t events_left;
  /// The bits of the last time at which an event may happen; negative to return at once.
  int64_t until;
  uint64_t arrivals_left;
  /// No more requests are to be issued.
  bool closed;
  /// The run may be about to end, so the host wants to look whenever a request does.
  bool draining;
  /// The requests have used up their memory, so no more branches start.
  bool full;
  /// Members of a group have become active or inactive, which the host must note before the clock moves.
  bool has_switched;

  /// Loop steps taken within the event that began with this many events left.
  uint64_t steps;
  int64_t steps_event;
  const Check* failed_check;
  double failed_value;
  Cell* cells;
  /// What the host has measured for the `every` route that is starting.
  double* recent;
  void* host;
};

}  // namespace headway::kernel
