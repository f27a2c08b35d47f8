// The functions that generated code calls. This file is compiled to bitcode only; the code generator finds
// its functions by name. The build adds those of runtime/sim/mechanisms.
#include "runtime/base/hash.hpp"
#include "runtime/kernel/balancers.hpp"
#include "runtime/kernel/branches.hpp"
#include "runtime/kernel/checks.hpp"
#include "runtime/kernel/columns.hpp"
#include "runtime/kernel/memoryless.hpp"
#include "runtime/kernel/samplers.hpp"
#include "runtime/kernel/servers.hpp"
#include "runtime/kernel/single_server.hpp"
#include "runtime/kernel/sources.hpp"
#include "runtime/kernel/vector_samplers.hpp"

/// One that does enough work to be called and not inlined.
#define CALLED extern "C" [[gnu::flatten, gnu::noinline]]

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
ROUTINE Station* station_at(Station* first, double index) { return first + as_index(index); }
ROUTINE Station* partner_of(const Station& timer) { return timer.partner; }
ROUTINE Account* account_at(Account* first, double index) { return first + as_index(index); }
ROUTINE Account* no_account(const State& state) { return state.unreported; }
ROUTINE Mechanism* mechanism_at(Mechanism* const* first, double index) { return first[as_index(index)]; }
ROUTINE const Record* resume_of(const Request* request) { return request->resume; }
ROUTINE const Record* pick_record(const Record* const* records, double index) { return records[as_index(index)]; }

ROUTINE double load_field(Request* request, uint64_t slot) { return slots_of(request)[slot]; }
ROUTINE double load_word(Request* request, uint64_t slot, double word) {
  return slots_of(request)[slot + as_count(word)];
}
ROUTINE void store_field(Request* request, uint64_t slot, double value) { slots_of(request)[slot] = value; }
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

// Of the visit that has just ended.
ROUTINE double last_wait(const Request& request) { return request.waited; }
ROUTINE double last_service(const Request& request, double now) { return now - request.entered - request.waited; }

ROUTINE bool arrive_or_wait(State& state, Station& station, Request* request, Account* account, const Record* resume,
                            double now, double demand, double rank, Features /*features*/) {
  blocking::arrive_or_wait(state, station, {request, account, resume, now, demand, rank});
  return true;
}
ROUTINE void free_kept_server(State& state, Request* request) { blocking::move_on(state, request); }
ROUTINE double switch_outage(State& state, Station& timer, double uptime, double downtime) {
  return blocking::switch_outage(state, timer, uptime, downtime);
}

ROUTINE void repeat_after(State& state, const Station& timer, double delay, uint64_t order) {
  schedule(state, timer.timer, static_cast<EventClass>(order), state.now, delay);
}
ROUTINE Request* new_request(State& state) { return sources::allocate(state); }

CALLED bool take_from_pool(State& state, Station& pool, Request* request, Account* account, const Record* resume,
                           double now, double count) {
  return tokens::take(state, pool, {request, account, resume, now, count, 0});
}
ROUTINE void start_probe(State& state, Station& station, Request* request, Account* account, double now) {
  tokens::open_probe(state, station, request, account, now);
}
ROUTINE void add_to_wait(Request* request, double time) { tokens::add_wait(request, time); }
ROUTINE void end_probe(State& state, Request* request) {
  tokens::give_back(state, request, tokens::Ending::Completed, NoLine);
}
CALLED void give_back(State& state, Request* request) {
  tokens::give_back(state, request, tokens::Ending::Completed, 0);
}

ROUTINE Request* next_ready(State& state) { return take_ready(state); }
ROUTINE Request* parent_of(Request* branch) { return links_of(branch).parent; }
ROUTINE void await_branches(Request* request, double needed, double bearable, uint64_t cancels, uint64_t relays,
                            const Record* on_success, const Record* on_failure) {
  links_of(request).join = {static_cast<uint32_t>(needed),
                            static_cast<uint32_t>(bearable),
                            cancels != 0,
                            relays != 0,
                            on_success,
                            on_failure};
}
ROUTINE void start_branches(State& state, Source& source, Request* request, const Record* first, double count,
                            uint64_t slot) {
  branches::start(state, source, request, first, as_count(count), slot);
}
ROUTINE void start_async(State& state, Source& source, Request* request, const Record* first, const Record* next) {
  branches::start_in_background(state, source, request, first);
  make_ready_in_turn(state, request, next);
}
ROUTINE Request* await_pieces(Request* request, uint64_t slot) { return branches::await_pieces(request, slot); }
ROUTINE Request* first_piece(double chain) { return branches::as_chain(chain); }
ROUTINE Request* end_piece(State& state, Request* piece) { return branches::end_piece(state, piece); }
CALLED void end_branch(State& state, Request* branch) { branches::end(state, branch, branches::Outcome::Success); }
ROUTINE void give_up(State& state, Request* request) { branches::give_up(state, request); }
ROUTINE bool let_go(State& state, Request* request) { return branches::fail(state, request); }

ROUTINE double hash_member(double key, double members) { return member_for_key(key, members); }
ROUTINE double round_robin(Station* first, double members) {
  return as_number(balancers::round_robin({first, as_count(members)}));
}
ROUTINE double fewest(Station* first, double members) {
  return as_number(balancers::fewest({first, as_count(members)}));
}
ROUTINE double two_choices(Station* first, double members, double one, double other) {
  return as_number(balancers::two_choices({first, as_count(members)}, one, other));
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
  CALLED uint64_t fill_##name(Batch& batch, double* values, uint64_t wanted) {                               \
    for (uint64_t i = 0; i < wanted; ++i) values[i] = draw_##name(batch.sampler);                            \
    return wanted;                                                                                           \
  }
#define VECTOR_SAMPLER(name)                                                       \
  SCALAR_SAMPLER(name)                                                             \
  CALLED uint64_t generate_##name(Batch& batch, double* values, uint64_t wanted) { \
    return generate::name(batch, values, wanted);                                  \
  }                                                                                \
  extern "C" double take_##name(Batch& batch) {                                    \
    if (batch.next == batch.end) [[unlikely]] {                                    \
      batch.next = 0;                                                              \
      batch.end = generate_##name(batch, batch.values.data(), Batch::size);        \
    }                                                                              \
    return batch.values[batch.next++];                                             \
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

CALLED void add_up_column(const double* gaps, double start, uint64_t count, double* times) {
  columns::add_up(gaps, start, count, times);
}
CALLED double serve_column(double* times, const double* demands, double free_at, uint64_t count, double* waits,
                           double* responses) {
  return columns::serve(times, demands, free_at, count, waits, responses);
}
CALLED void serve_runs(const Runs& runs) { columns::serve_runs(runs); }
CALLED void tally_column(State& state, Tally& tally, const double* values, uint64_t count, uint64_t* buckets) {
  columns::tally(state, tally, values, count, buckets);
}
CALLED uint64_t check_column(const double* values, uint64_t count, double low, double high, bool whole) {
  return columns::find_outside(values, count, low, high, whole);
}

}  // namespace headway::kernel
