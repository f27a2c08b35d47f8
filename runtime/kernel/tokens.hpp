// Pools of tokens, strictly in the order of their line: a request that needs many holds back those that need few.
//
// A pool is a station whose servers are its tokens. Those present wait in its line or hold tokens. A holder goes on
// along its route, so what must be remembered is in a spare Request, on the holder's list of holdings.
//
// A probe is a holding of no tokens. It measures a stretch of the route as one visit, and counts who is inside.
// A request that fails has used its tokens like any other, but has not got through its probes.
#pragma once

#include "runtime/kernel/blocking.hpp"
#include "runtime/kernel/ready.hpp"
#include "runtime/kernel/warm_tokens.hpp"

namespace headway::kernel::tokens {

enum class Ending : uint8_t { Completed, Failed, Cancelled, Abandoned };

inline Features rules_of(const Station& pool) { return (model_has(Reacts) ? pool.features : 0) | Tracked; }

inline uint64_t count_of(const Request& visit) { return static_cast<uint64_t>(static_cast<int64_t>(visit.demand)); }
inline bool can_serve(const Station& pool, const Request& visit) { return pool.kept + count_of(visit) <= pool.servers; }

inline Request* add_holding(State& state, Station& pool, const Arrival& arrival) {
  Request* const holding = sources::allocate(state);
  holding->account = arrival.account;
  holding->entered = arrival.now;
  holding->demand = arrival.demand;
  holding->waited = 0;
  holding->next = std::exchange(links_of(arrival.request).holdings, holding);
  links_of(holding).station = &pool;
  return holding;
}

ROUTINE void start_probe(State& state, Station& station, Request* request, Account* account, double now) {
  ++station.present;
  account->inside.add(now);
  add_holding(state, station, {request, account, nullptr, now, 0, 0});
}

/// To the wait of the innermost holding or probe.
ROUTINE void add_to_wait(Request* request, double time) { links_of(request).holdings->waited += time; }

/// At the end of the innermost probe, which is a region's.
ROUTINE void note_elapsed(Request* request, double now) { links_of(request).holdings->waited = now - request->started; }

/// Those of a holding that have yet to start up.
inline uint64_t& cold_tokens(Request& holding) { return holding.rank.minor; }

ROUTINE bool holds_cold_tokens(Request* request) { return cold_tokens(*links_of(request).holdings) > 0; }
ROUTINE void end_startup(Request* request) { cold_tokens(*links_of(request).holdings) = 0; }

inline void grant(State& state, Station& pool, Request* request) {
  Account& account = *request->account;
  Request& holding = *add_holding(state, pool, {request, &account, nullptr, request->entered, request->demand, 0});
  holding.waited = state.now - request->entered;
  pool.kept += count_of(*request);
  account.holding.add(state.now, count_of(*request));
  if (!has(rules_of(pool), Warms)) return;
  cold_tokens(holding) = warm_tokens::take(state, pool, count_of(*request));
  ++account.references;
  account.cold += cold_tokens(holding) > 0 ? 1 : 0;
}

/// Null if nobody waits.
inline Request* first_in_line(const Station& pool) {
  if (has(rules_of(pool), Ranked)) return pool.ranked_line.size > 0 ? pool.ranked_line.entries->request : nullptr;
  return is_empty(pool.line) ? nullptr : pool.line.head;
}

/// True if it has the tokens at once. Otherwise it is made ready when it gets them, unless it has been dropped.
inline bool take(State& state, Station& pool, const Arrival& arrival) {
  const Features rules = rules_of(pool);
  if (!admit(state, pool, arrival, rules & (Bounded | Ranked | LastInFirstOut))) return false;
  arrival.account->inside.add(arrival.now);
  const Request* const rival = first_in_line(pool);
  const bool is_first = rival == nullptr || (has(rules, Ranked) && arrival.request->rank < rival->rank);
  if (is_first && can_serve(pool, *arrival.request)) {
    grant(state, pool, arrival.request);
    return true;
  }
  join_line(state, pool, arrival.request, arrival.now, rules);
  blocking::move_on(state, arrival.request);
  return false;
}

[[gnu::noinline]] inline void serve_line(State& state, Station& pool) {
  while (first_in_line(pool) != nullptr && can_serve(pool, *first_in_line(pool))) {
    Request* const request = leave_line(pool, state.now, rules_of(pool));
    end_patience(state, request, rules_of(pool));
    grant(state, pool, request);
    make_ready(state.granted, request, request->resume);
  }
}

inline void leave(State& state, Station& pool, const Request& visit, Ending ending, Features features) {
  Account& account = *visit.account;
  account.inside.remove(state.now);
  if (ending == Ending::Cancelled) {
    ++account.cancelled;
  } else if (ending == Ending::Failed && has(pool.features, NoLine)) {
    ++account.dropped;
  } else if (ending != Ending::Abandoned) {
    record_visit(state, account, state.now - visit.entered, visit.waited);
  }
  --pool.present;
  if (!has(features, NoLine) && first_in_line(pool) != nullptr) serve_line(state, pool);
}

/// Ends the innermost holding. With NoLine it is known to be a probe.
inline void give_back(State& state, Request* request, Ending ending, Features features) {
  Request* const holding = links_of(request).holdings;
  links_of(request).holdings = holding->next;
  Station& pool = *std::exchange(links_of(holding).station, nullptr);
  if (!has(features, NoLine)) {
    pool.kept -= count_of(*holding);
    holding->account->holding.remove(state.now, count_of(*holding));
    if (has(rules_of(pool), Varies)) pool.duty.set(state.now, std::max(pool.servers, pool.kept));
    if (has(rules_of(pool), Warms)) warm_tokens::put_back(state, pool, count_of(*holding) - cold_tokens(*holding));
  }
  leave(state, pool, *holding, ending, features);
  sources::release(state, holding);
}

[[gnu::noinline]] inline void give_all_back(State& state, Request* request, Ending ending) {
  while (links_of(request).holdings != nullptr) give_back(state, request, ending, 0);
}

}  // namespace headway::kernel::tokens
