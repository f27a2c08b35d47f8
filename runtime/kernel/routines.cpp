// The functions that generated code calls. This file is compiled to bitcode only; the code generator finds
// its functions by name.
#include "runtime/base/hash.hpp"
#include "runtime/kernel/balancers.hpp"
#include "runtime/kernel/checks.hpp"
#include "runtime/kernel/columns.hpp"
#include "runtime/kernel/memoryless.hpp"
#include "runtime/kernel/samplers.hpp"
#include "runtime/kernel/servers.hpp"
#include "runtime/kernel/services.hpp"
#include "runtime/kernel/single_server.hpp"
#include "runtime/kernel/sources.hpp"
#include "runtime/kernel/storage.hpp"
#include "runtime/kernel/vector_samplers.hpp"

#define ROUTINE extern "C" [[gnu::flatten]]
/// One that does enough work to be called and not inlined.
#define LOOP extern "C" [[gnu::flatten, gnu::noinline]]

namespace headway::kernel {
namespace {

int64_t as_index(double value) { return static_cast<int64_t>(value); }
uint64_t as_count(double value) { return static_cast<uint64_t>(as_index(value)); }
double as_number(uint64_t count) { return static_cast<double>(static_cast<int64_t>(count)); }

}  // namespace

ROUTINE uint64_t take_next_event(State& state) { return take_event(state); }
ROUTINE double current_time(const State& state) { return state.now; }
ROUTINE const Record* handler_of(const State& state, uint64_t timer) { return state.handlers[timer].record; }
ROUTINE uint64_t handler_block(const State& state, uint64_t timer) { return state.handlers[timer].block; }
ROUTINE Station* station_of(const State& state, uint64_t timer) { return state.stations + timer; }
ROUTINE Station* member_station(Station* first, double member) { return first + as_index(member); }
ROUTINE Account* member_account(Account* first, double member, uint64_t each) {
  return first + (as_count(member) * each);
}
ROUTINE sim::DeviceState* member_state(sim::DeviceState* const* first, double member) {
  return first[as_index(member)];
}
ROUTINE const Record* resume_of(const Request* request) { return request->resume; }
ROUTINE const Record* pick_record(const Record* const* records, double index) { return records[as_index(index)]; }

ROUTINE double load_slot(Request* request, uint64_t slot) { return slots_of(request)[slot]; }
ROUTINE void store_slot(Request* request, uint64_t slot, double value) { slots_of(request)[slot] = value; }
ROUTINE bool count_down(Request* request, uint64_t slot) { return slots_of(request)[slot]-- > 0; }
ROUTINE double record_field(const Source& source, uint64_t field) { return source.record.fields[field]; }

ROUTINE double check_within(State& state, const Check& check, double value) {
  return checks::within(state, check, value);
}
ROUTINE double check_whole(State& state, const Check& check, double value) {
  return checks::whole(state, check, value);
}
ROUTINE bool check_loop(State& state, const Check& check) { return checks::may_loop(state, check); }

ROUTINE bool single_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                           double now, double demand, double rank, Features features) {
  return single_server::arrive(state, station, {request, account, resume, now, demand, rank}, features);
}
ROUTINE Request* single_complete(State& state, Station& station, double now, Features features) {
  return single_server::complete(state, station, now, features);
}
ROUTINE bool servers_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                            double now, double demand, double rank, Features features) {
  return servers::arrive(state, station, {request, account, resume, now, demand, rank}, features);
}
ROUTINE Request* servers_complete(State& state, Station& station, double now, Features features) {
  return servers::complete(state, station, now, features);
}

ROUTINE bool memoryless_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                               double now, double demand, double rank, Features features) {
  return memoryless::arrive(state, station, {request, account, resume, now, demand, rank}, features);
}
ROUTINE Request* memoryless_complete(State& state, Station& station, double now, Features features, double work,
                                     double which) {
  return memoryless::complete(state, station, now, features, work, which);
}

ROUTINE void store_given(Request* request, uint64_t what, double value) { access_of(request).given[what] = value; }
ROUTINE double load_given(Request* request, uint64_t what) { return access_of(request).given[what]; }
ROUTINE bool owned_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                          double /*now*/, double demand, double /*rank*/, Features /*features*/) {
  headway_station_arrive(state, station, request, account, resume, demand);
  return true;
}
ROUTINE Request* owned_complete(State& state, Station& station, double /*now*/, Features /*features*/) {
  return headway_station_complete(state, station);
}
ROUTINE void device_enter(State& state, sim::DeviceState* device, Request* request, Account* account,
                          const Record* inside, double service) {
  enter(request, device, account, state.now);
  headway_device_enter(state, request, inside, service);
}
ROUTINE Request* device_advance(State& state, Request* request) { return headway_device_advance(state, request); }
ROUTINE void device_tick(State& state, Station& station) { headway_device_tick(state, station); }
ROUTINE Request* take_spawned(State& state) {
  return state.spawned == nullptr ? nullptr : std::exchange(state.spawned, state.spawned->next);
}
ROUTINE Station* piece_station(Request* piece) { return access_of(piece).station; }
ROUTINE Account* piece_account(Request* piece) { return access_of(piece).account; }
ROUTINE bool cache_lookup(sim::DeviceState* cache, Request* request, Account* account) {
  return headway_cache_lookup(cache, request, account);
}

ROUTINE Request* next_ready(State& state) { return take_ready(state); }
ROUTINE void await_branches(Request* request, double needed, double bearable, uint64_t cancels, uint64_t relays,
                            const Record* on_success, const Record* on_failure) {
  strand_of(request).join = {static_cast<uint32_t>(needed),
                             static_cast<uint32_t>(bearable),
                             cancels != 0,
                             relays != 0,
                             on_success,
                             on_failure};
}
ROUTINE void start_branches(State& state, Source& source, Request* request, const Record* start, double count,
                            uint64_t slot) {
  headway_start_branches(state, source, request, start, as_count(count), slot);
}
ROUTINE void start_async(State& state, Source& source, Request* request, const Record* start, const Record* next) {
  headway_start_async(state, source, request, start);
  make_ready_in_turn(state, request, next);
}
ROUTINE void end_branch(State& state, Request* branch) { headway_end_branch(state, branch); }
ROUTINE void give_up(State& state, Request* request) { headway_give_up(state, request); }
ROUTINE bool fail_strand(State& state, Request* request) { return headway_fail(state, request); }
ROUTINE bool take_tokens(State& state, Station& pool, Request* request, Account* account, const Record* resume,
                         double tokens) {
  return headway_take_tokens(state, pool, request, account, resume, tokens);
}
ROUTINE void return_tokens(State& state, Request* request) { headway_return_tokens(state, request); }
ROUTINE void move_on(State& state, Request* request) {
  if (strand_of(request).kept.station != nullptr) headway_move_on(state, request);
}
ROUTINE bool blocking_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                             double now, double demand, double rank, Features /*features*/) {
  headway_arrive_or_block(state, station, {request, account, resume, now, demand, rank});
  return true;
}
ROUTINE void switch_station(State& state, Station& timer, double uptime, double downtime) {
  headway_switch(state, timer, uptime, downtime);
}

ROUTINE double hash_member(double key, double members) { return member_for_key(key, members); }
ROUTINE double round_robin(Station* first, double members) {
  return as_number(balancers::round_robin({first, as_count(members), 0, false}));
}
ROUTINE double fewest(Station* first, double members, double stride, uint64_t of_passages) {
  return as_number(balancers::fewest({first, as_count(members), as_count(stride), of_passages != 0}));
}
ROUTINE double two_choices(Station* first, double members, double stride, uint64_t of_passages, double one,
                           double other) {
  return as_number(balancers::two_choices({first, as_count(members), as_count(stride), of_passages != 0}, one, other));
}

ROUTINE Request* source_modulate(State& state, Source& source, double now, const sources::Phase* phases, double count,
                                 double gap, double stretch) {
  return sources::modulate(state, source, now, phases, as_count(count), gap, stretch);
}
ROUTINE Request* source_renew(State& state, Source& source, double now, double gap) {
  return sources::renew(state, source, now, gap);
}
ROUTINE Request* source_replay(State& state, Source& source, double now) { return sources::replay(state, source, now); }
ROUTINE Request* start_user(State& state, Source& source) { return sources::start_user(state, source); }
ROUTINE Request* resume_user(State& state, Source& source, Request* request, double now) {
  return sources::resume_user(state, source, request, now);
}
ROUTINE Request* resume_reader(State& state, Source& source, Request* request, double now) {
  return sources::resume_reader(state, source, request, now);
}
ROUTINE void finish_request(State& state, Source& source, Request* request, double now) {
  sources::finish(state, source, *request, now);
}
ROUTINE void fail_request(State& state, Source& source, double now) { sources::fail(state, source, now); }
ROUTINE void release_request(State& state, Request* request) { sources::release(state, request); }

// For each distribution, draw_ gives one value and fill_ many. Where there is a vector form, generate_ gives many and
// take_ one of them.
#define SCALAR_SAMPLER(name)                                                                                 \
  ROUTINE double draw_##name(Sampler& sampler) { return std::exchange(sampler.ready, draw::name(sampler)); } \
  LOOP uint64_t fill_##name(Batch& batch, double* values, uint64_t wanted) {                                 \
    for (uint64_t i = 0; i < wanted; ++i) values[i] = draw_##name(batch.sampler);                            \
    return wanted;                                                                                           \
  }
#define VECTOR_SAMPLER(name)                                                     \
  SCALAR_SAMPLER(name)                                                           \
  LOOP uint64_t generate_##name(Batch& batch, double* values, uint64_t wanted) { \
    return generate::name(batch, values, wanted);                                \
  }                                                                              \
  extern "C" double take_##name(Batch& batch) {                                  \
    if (batch.next == batch.end) [[unlikely]] {                                  \
      batch.next = 0;                                                            \
      batch.end = generate_##name(batch, batch.values.data(), Batch::size);      \
    }                                                                            \
    return batch.values[batch.next++];                                           \
  }

VECTOR_SAMPLER(exponential)
VECTOR_SAMPLER(gamma)
VECTOR_SAMPLER(lognormal)
VECTOR_SAMPLER(weibull)
VECTOR_SAMPLER(pareto)
VECTOR_SAMPLER(normal)
VECTOR_SAMPLER(uniform)
VECTOR_SAMPLER(integer)
VECTOR_SAMPLER(geometric)
SCALAR_SAMPLER(zipf)
SCALAR_SAMPLER(table)
SCALAR_SAMPLER(searched_table)

LOOP void add_up_column(const double* gaps, double start, uint64_t count, double* times) {
  columns::add_up(gaps, start, count, times);
}
LOOP double serve_column(double* times, const double* demands, double free_at, uint64_t count, double* waits,
                         double* responses) {
  return columns::serve(times, demands, free_at, count, waits, responses);
}
LOOP void serve_runs(const Runs& runs) { columns::serve_runs(runs); }
LOOP void tally_column(State& state, Tally& tally, const double* values, uint64_t count, uint64_t* buckets) {
  columns::tally(state, tally, values, count, buckets);
}
LOOP uint64_t check_column(const double* values, uint64_t count, double low, double high, bool whole) {
  return columns::find_outside(values, count, low, high, whole);
}

}  // namespace headway::kernel
