// A gate that lets requests through in batches. Each step that uses it has a line of its own.
//
// A batch is a copy of its oldest member, which nobody can cancel. It runs the step's path as its one branch, and sends
// the members on when that ends. The gate's timer is set only for a time at which a batch can leave.
#pragma once

#include <deque>

#include "runtime/kernel/branches.hpp"
#include "runtime/sim/mechanisms/site.hpp"

namespace headway::sim {

class Batcher final : public kernel::Mechanism {
 public:
  /// The members that wait in one line, or that are in one batch.
  struct Party {
    Batcher* batcher;
    kernel::Fifo members{};
    uint64_t count = 0;
    double weight = 0;
    /// Its slots add up what the members have brought, unless some have been taken out or moved.
    kernel::Request* totals = nullptr;
    bool has_totals = false;
    /// Its place among the lines, while it is one.
    size_t line = 0;
    /// Null for a line.
    kernel::Request* batch = nullptr;
    Party* next_spare = nullptr;

    template <class Visit>
    void for_each(Visit visit) const {
      for (kernel::Request* const* link = &members.head; link != members.tail; link = &(*link)->next) visit(*link);
    }
  };

  /// It has been told its lines.
  Batcher(const MechanismSite& site, const graph::Batcher& batcher)
      : gate_(*site.stations.front()), limit_(batcher.limit) {
    gate_.mechanism = this;
    for (size_t i = 0; i < site.known.size(); ++i) lines_.emplace_back(&add_party())->line = i;
  }

  /// Of a member or a batch.
  static Party& party_of(kernel::Request* request) { return *std::bit_cast<Party*>(links_of(request).position); }

  /// The arrival's demand is its weight, and its rank the time by which it has lingered enough. Gives the totals.
  kernel::Request* join(kernel::State& state, const kernel::Arrival& arrival, uint64_t line) {
    kernel::admit(state, gate_, arrival, 0);
    arrival.account->inside.add(arrival.now);
    arrival.request->rank = kernel::key_at(arrival.rank, state.sequence++);
    track(arrival.request, &gate_, kernel::Place::Service, kernel::Tracked);
    Party& party = *lines_[line];
    add(party, arrival.request);
    if (party.count == 1) begin_totals(state, party);
    if (party.count == 1 || is_full(party)) set_timer(state);
    return party.totals;
  }

  /// Of the lines whose batches can leave.
  kernel::Request* oldest(double now) const {
    kernel::Request* found = nullptr;
    for (const Party* line : lines_) {
      if (time_to_leave(*line, now) <= now && (found == nullptr || line->members.head->rank.minor < found->rank.minor))
        found = line->members.head;
    }
    return found;
  }

  kernel::Request* form(kernel::State& state, kernel::Source& source, kernel::Request* oldest) {
    if (spare_ == nullptr) [[unlikely]]
      headway_maintain(state, *this);
    Party& party = split(party_of(oldest), *std::exchange(spare_, spare_->next_spare));
    kernel::Account& account = *oldest->account;
    account.work += kernel::as_number(party.count);
    ++account.references;
    account.holding.add(state.now);
    party.batch = kernel::branches::copy_of(state, source, oldest);
    party.batch->account = &account;
    party.batch->entered = state.now;
    links_of(party.batch).position = std::bit_cast<uint64_t>(&party);
    kernel::branches::put_in_background(party.batch);
    ++out_;
    gate_.kept += party.count;
    due_ = -1;
    set_timer(state);
    return party.batch;
  }

  void end(kernel::State& state, Party& party, bool has_succeeded) {
    const double now = state.now;
    const double left = party.batch->entered;
    // Each member is as much work as an event, by which runs are measured out.
    state.events_left -= static_cast<int64_t>(party.count);
    gate_.present -= party.count;
    gate_.kept -= party.count;
    // Those who came at one instant are measured together.
    for (kernel::Request* next = party.members.head; party.count > 0;) {
      kernel::Account& account = *next->account;
      const double entered = next->entered;
      uint64_t alike = 0;
      for (; alike < party.count && next->entered == entered && next->account == &account; ++alike) {
        kernel::Request* const member = std::exchange(next, next->next);
        const kernel::Join& onward = links_of(member).join;
        make_ready_in_turn(state, member, has_succeeded ? onward.on_success : onward.on_failure);
      }
      party.count -= alike;
      account.inside.remove(now, alike);
      account.completed += alike;
      record(state, account.response, now - entered, alike);
      record(state, account.wait, left - entered, alike);
    }
    party.batch->account->holding.remove(state.now);
    kernel::branches::dispose_of(state, std::exchange(party.batch, nullptr));
    party.members.tail = &party.members.head;
    party.weight = 0;
    party.has_totals = false;
    party.next_spare = std::exchange(spare_, &party);
    --out_;
    set_timer(state);
  }

  void withdraw(kernel::State& state, kernel::Request* member, kernel::Place /*from*/) override {
    member->account->inside.remove(state.now);
    if (party_of(member).batch != nullptr) --gate_.kept;
    take_out(party_of(member), member);
    set_timer(state);
  }
  void maintain(double /*now*/) override { spare_ = &add_party(); }

  bool has_room() const { return out_ < gate_.servers; }
  /// Its lines, the batches that are out, and spare ones with neither members nor a batch.
  const std::deque<Party>& parties() const { return parties_; }

 private:
  /// Sizes that are not whole must still fill a limit that they add up to.
  static constexpr double rounding = 1e-12;

  Party& add_party() {
    Party& party = parties_.emplace_back(Party{this});
    party.members.tail = &party.members.head;
    return party;
  }

  static void begin_totals(kernel::State& state, Party& party) {
    if (party.totals == nullptr) party.totals = kernel::sources::allocate(state);
    std::fill_n(slots_of(party.totals), kernel::headway_slots, 0);
    party.has_totals = true;
  }

  static void add(Party& party, kernel::Request* member) {
    links_of(member).position = std::bit_cast<uint64_t>(&party);
    push(party.members, member, kernel::Tracked);
    ++party.count;
    party.weight += member->demand;
  }

  static void take_out(Party& party, kernel::Request* member) {
    remove(party.members, links_of(member).link, kernel::Tracked);
    party.has_totals = false;
    party.weight = --party.count == 0 ? 0 : party.weight - member->demand;
  }

  /// Gives the one that has the members who leave; the other is then the line. Mostly all leave, and none has to move.
  Party& split(Party& line, Party& empty) {
    const double most = limit_ * (1 + rounding);
    if (line.weight <= most || line.count == 1) {
      lines_[empty.line = line.line] = &empty;
      return line;
    }
    while (empty.count == 0 || (line.count > 0 && empty.weight + line.members.head->demand <= most)) {
      kernel::Request* const member = line.members.head;
      take_out(line, member);
      add(empty, member);
    }
    return empty;
  }

  bool is_full(const Party& line) const { return line.weight >= limit_ * (1 - rounding); }

  double time_to_leave(const Party& line, double now) const {
    if (is_empty(line.members)) return HUGE_VAL;
    return is_full(line) ? now : std::max(now, line.members.head->rank.time());
  }

  void set_timer(kernel::State& state) {
    double due = HUGE_VAL;
    for (size_t i = 0; has_room() && i < lines_.size(); ++i) due = std::min(due, time_to_leave(*lines_[i], state.now));
    if (std::exchange(due_, due) == due) return;
    kernel::set_timer(state, gate_.timer,
                      due == HUGE_VAL
                          ? kernel::never
                          : kernel::key_at(due, next_ticket(state, kernel::EventClass::Batch, gate_.timer)));
  }

  kernel::Station& gate_;
  double limit_;
  std::deque<Party> parties_;
  std::vector<Party*> lines_;
  Party* spare_ = nullptr;
  uint64_t out_ = 0;
  /// What the timer is set for.
  double due_ = HUGE_VAL;
};

/// If the request is the oldest of its batch, that starts at `lead`.
ROUTINE kernel::Request* batch_join(kernel::State& state, kernel::Station& gate, kernel::Request* request,
                                    kernel::Account* account, const kernel::Record* lead, double line, double weight,
                                    double linger) {
  const double due = linger > 0 ? time_after(state, state.now, linger, kernel::Unmeasured) : state.now;
  return static_cast<Batcher&>(*gate.mechanism)
      .join(state, {request, account, lead, state.now, weight, due}, kernel::as_count(line));
}
ROUTINE kernel::Request* batch_oldest(kernel::State& /*state*/, const kernel::Station& gate, double now,
                                      kernel::Features /*features*/) {
  return static_cast<const Batcher&>(*gate.mechanism).oldest(now);
}
CALLED kernel::Request* batch_form(kernel::State& state, kernel::Source& source, kernel::Request* oldest) {
  return Batcher::party_of(oldest).batcher->form(state, source, oldest);
}
ROUTINE double batch_sum(kernel::Request* batch, uint64_t slot) {
  const Batcher::Party& party = Batcher::party_of(batch);
  if (party.has_totals) return slots_of(party.totals)[slot];
  double sum = 0;
  party.for_each([&](kernel::Request* member) { sum += slots_of(member)[slot]; });
  return sum;
}
CALLED void batch_end(kernel::State& state, kernel::Request* batch, uint64_t has_succeeded) {
  Batcher::Party& party = Batcher::party_of(batch);
  party.batcher->end(state, party, has_succeeded != 0);
}
/// Gives each member of the branch's batch the mark, with the branch's track as its value.
ROUTINE void batch_tell_tracer(kernel::State& state, kernel::Request* branch, uint64_t slot, uint64_t mark,
                               double node) {
  Batcher::party_of(links_of(branch).parent).for_each([&](kernel::Request* member) {
    headway_trace(state, member, slot, mark, node, slots_of(branch)[slot]);
  });
}

}  // namespace headway::sim
