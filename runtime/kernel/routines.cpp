// The kernel's one unit, which is compiled to bitcode only. Generated code calls its routines by name: those of the
// headers, the adapters and samplers below, and those of runtime/sim/mechanisms, which the build adds.
#include "runtime/base/hash.hpp"
#include "runtime/kernel/balancers.hpp"
#include "runtime/kernel/branches.hpp"
#include "runtime/kernel/checks.hpp"
#include "runtime/kernel/columns.hpp"
#include "runtime/kernel/control.hpp"
#include "runtime/kernel/levels.hpp"
#include "runtime/kernel/memoryless.hpp"
#include "runtime/kernel/samplers.hpp"
#include "runtime/kernel/servers.hpp"
#include "runtime/kernel/single_server.hpp"
#include "runtime/kernel/sources.hpp"
#include "runtime/kernel/vector_samplers.hpp"

namespace headway::kernel {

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

ROUTINE bool single_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                           double now, double demand, double rank, Features features) {
  return single_server::arrive(state, station, {request, account, resume, now, demand, rank}, features);
}
ROUTINE bool servers_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                            double now, double demand, double rank, Features features) {
  return servers::arrive(state, station, {request, account, resume, now, demand, rank}, features);
}

ROUTINE bool memoryless_arrive(State& state, Station& station, Request* request, Account* account, const Record* resume,
                               double now, double demand, double rank, Features features) {
  return memoryless::arrive(state, station, {request, account, resume, now, demand, rank}, features);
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

ROUTINE void repeat_after(State& state, const Station& timer, double delay, uint64_t order) {
  schedule(state, timer.timer, static_cast<EventClass>(order), state.now, delay);
}
ROUTINE Request* new_request(State& state) { return sources::allocate(state); }

CALLED bool take_from_pool(State& state, Station& pool, Request* request, Account* account, const Record* resume,
                           double now, double count) {
  return tokens::take(state, pool, {request, account, resume, now, count, 0});
}
CALLED bool take_by_rank(State& state, Station& pool, Request* request, Account* account, const Record* resume,
                         double now, double count, double rank) {
  return tokens::take(state, pool, {request, account, resume, now, count, rank});
}
ROUTINE void end_probe(State& state, Request* request) {
  tokens::give_back(state, request, tokens::Ending::Completed, NoLine);
}
CALLED void give_back(State& state, Request* request) {
  tokens::give_back(state, request, tokens::Ending::Completed, 0);
}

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
ROUTINE Request* first_piece(double chain) { return branches::as_chain(chain); }
CALLED void end_branch(State& state, Request* branch) { branches::end(state, branch, branches::Outcome::Success); }
ROUTINE void give_up(State& state, Request* request) { branches::give_up(state, request); }
ROUTINE bool let_go(State& state, Request* request) { return branches::fail(state, request); }

ROUTINE void tell_tracer(State& state, Request* request, uint64_t slot, uint64_t mark, double node, double value) {
  headway_trace(state, request, slot, mark, node, value);
}

ROUTINE double hash_member(double key, double members) { return member_for_key(key, members); }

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

CALLED void serve_runs(const Runs& runs) { columns::serve_runs(runs); }

}  // namespace headway::kernel
