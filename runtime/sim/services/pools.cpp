#include "runtime/sim/services/pools.hpp"

#include "runtime/sim/services/stations.hpp"

namespace headway::sim {
namespace {

using namespace kernel;

uint64_t tokens_of(const Request& request) { return static_cast<uint64_t>(request.demand); }
bool can_serve(const Station& pool, const Request& request) { return pool.kept + tokens_of(request) <= pool.servers; }

void grant(State& state, Station& pool, Request* request) {
  Request* const holding = sources::allocate(state);
  *holding = *request;
  holding->waited = state.now - request->entered;
  holding->next = std::exchange(strand_of(request).holdings, holding);
  strand_of(holding).station = &pool;
  pool.kept += tokens_of(*request);
  request->account->holding.add(state.now, tokens_of(*request));
}

void serve_line(State& state, Station& pool) {
  while (!is_empty(pool.line) && can_serve(pool, *pool.line.head)) {
    Request* const request = pop(pool.line, Tracked);
    grant(state, pool, request);
    make_ready(state.granted, request, request->resume);
  }
}

void leave(State& state, Station& pool, const Request& visit, Ending ending) {
  Account& account = *visit.account;
  account.inside.remove(state.now);
  if (ending == Ending::Cancelled) {
    ++account.cancelled;
  } else {
    record_visit(state, account, state.now - visit.entered, visit.waited);
  }
  --pool.present;
  serve_line(state, pool);
}

void return_innermost(State& state, Request* request, Ending ending) {
  Request* const holding = strand_of(request).holdings;
  strand_of(request).holdings = holding->next;
  Station& pool = *std::exchange(strand_of(holding).station, nullptr);
  pool.kept -= tokens_of(*holding);
  holding->account->holding.remove(state.now, tokens_of(*holding));
  leave(state, pool, *holding, ending);
  sources::release(state, holding);
}

}  // namespace

void return_all_tokens(State& state, Request* request, Ending ending) {
  while (strand_of(request).holdings != nullptr) return_innermost(state, request, ending);
}

void stop_waiting_for_tokens(State& state, Request* request) {
  Station& pool = *strand_of(request).station;
  remove(pool.line, strand_of(request).link, Tracked);
  leave(state, pool, *request, Ending::Cancelled);
}

}  // namespace headway::sim

namespace headway::kernel {

bool headway_take_tokens(State& state, Station& pool, Request* request, Account* account, const Record* resume,
                         double tokens) noexcept {
  admit(state, pool, {request, account, resume, state.now, tokens, 0}, 0);
  account->inside.add(state.now);
  if (is_empty(pool.line) && sim::can_serve(pool, *request)) {
    sim::grant(state, pool, request);
    return true;
  }
  join_line(state, pool, request, state.now, Tracked);
  sim::move_on(state, request);
  return false;
}

void headway_return_tokens(State& state, Request* request) noexcept {
  sim::return_innermost(state, request, sim::Ending::Completed);
}

}  // namespace headway::kernel
