// A read goes   controller -> the die of each page, and its channel -> bus.
// A write goes  controller -> bus -> buffer -> any free die, through its channel.
//
// A die takes reads first, then the cleaning that its last program has left it, and then more pages to program.
#include "runtime/sim/mechanisms/flash.hpp"

#include <deque>
#include <queue>

#include "runtime/base/hash.hpp"
#include "runtime/kernel/event_set.hpp"
#include "runtime/shared/blocks.hpp"
#include "runtime/sim/host/sampler_setup.hpp"
#include "runtime/sim/mechanisms/page_map.hpp"

namespace headway::sim {
namespace {

class TimeSampler {
 public:
  TimeSampler(const graph::TimeTable& table, kernel::Generator& seeds)
      : table_(table), setup_(prepare_index_sampler(table.chances)) {
    setup_.sampler.generator = {{seeds.next(), seeds.next(), seeds.next(), seeds.next()}};
  }
  double draw() {
    return table_.times[table_.times.size() == 1 ? 0 : static_cast<size_t>(kernel::draw::table(setup_.sampler))];
  }

 private:
  const graph::TimeTable& table_;
  SamplerSetup setup_;
};

class FlashDrive final : public Flash {
 public:
  FlashDrive(kernel::Station& station, const graph::Flash& flash, results::Subject subject, kernel::Generator generator)
      : station_(station),
        flash_(flash),
        subject_(subject),
        generator_(generator),
        read_time_(flash.read_time, generator_),
        program_time_(flash.program_time, generator_),
        erase_time_(flash.erase_time, generator_),
        map_generator_{{generator_.next(), generator_.next(), generator_.next(), generator_.next()}},
        dies_(flash.dies),
        channels_free_(flash.channels),
        room_(flash.buffer_pages > 0 ? flash.buffer_pages : uint64_t{flash.dies} * flash.pages_per_program) {
    station.mechanism = this;
    for (uint32_t die = 0; die < flash.dies; ++die) list_as_idle(die);
  }

  void arrive(kernel::State& state, const kernel::Arrival& arrival) override {
    state_ = &state;
    if (!has_pages_to_program()) level_at_ = now();
    kernel::admit(state, station_, arrival, 0);
    arrival.account->inside.add(state.now);
    if (commands_.size() - spare_commands_.size() < flash_.queue_depth) {
      accept(arrival.request);
    } else {
      kernel::join_line(state, station_, arrival.request, state.now, station_.features);
    }
    set_timer();
  }

  kernel::Request* advance(kernel::State& state) override {
    state_ = &state;
    timer_at_.reset();
    kernel::Request* done = nullptr;
    while (done == nullptr && !events_.empty() && events_.top().time <= state.now) {
      const Event event = events_.top();
      events_.pop();
      switch (event.kind) {
        case Event::Decoded: decoded(event.subject); break;
        case Event::Crossed: crossed(event.subject); break;
        case Event::Ended: done = end(event.subject); break;
        case Event::DieStep:
          if (dies_[event.subject].event == event.order) step_die(event.subject);
          break;
      }
    }
    set_timer();
    return done;
  }

  /// A command that the drive has accepted cannot be called back.
  void withdraw(kernel::State& state, kernel::Request* request, kernel::Place from) override {
    request->account->inside.remove(state.now);
    if (from == kernel::Place::Service) commands_[access_of(station_, request).command].request = nullptr;
  }

  void restart(double /*now*/) override { amplification_ = {}; }
  void read(double /*now*/, Sample& sample) const override {
    sample.ratios[{subject_, results::Quantity::WriteAmplification}] += amplification_;
  }

  /// The dies have been writing for many rounds, and lately the buffer has been empty or full, so it is not on its way
  /// from one to the other. Writes that are not uniform have made the map their own.
  bool has_warmed_up() override {
    constexpr double rounds = 20;
    if (!map_) return true;
    const bool is_level =
        level_at_ >= now() / 2 && now() >= rounds * writing_time_ / std::max(1.0, programs_) && programs_ > 0;
    return is_level && (placed_writes_ == 0 || placed_writes_ >= 4 * map_->pages());
  }

 private:
  using CommandId = uint32_t;

  struct Event {
    enum Kind : uint8_t { Decoded, Crossed, Ended, DieStep };
    double time;
    uint64_t order;
    Kind kind;
    /// A command or a die.
    uint32_t subject;

    bool operator>(const Event& other) const { return std::tie(time, order) > std::tie(other.time, other.order); }
  };

  struct Command {
    /// Null once it has been cancelled.
    kernel::Request* request = nullptr;
    kernel::Account* accounts = nullptr;
    Access access{};
    uint64_t first_page = 0;
    uint64_t pages = 0;
    /// Those that have been put in line for a die, and those that are not done.
    uint64_t placed = 0;
    uint64_t left = 0;
    /// When it came to the controller or the bus, and its time there.
    double since = 0;
    double stage_time = 0;
    /// At the controller and the bus; and the longest of one page at its die.
    double own_time = 0;
    double page_time = 0;
  };

  /// A run of a command's pages that one die is to read, or one page that is to be programmed.
  struct Pages {
    CommandId command;
    /// How many, or which.
    uint64_t number;
    kernel::Account* accounts;
    double since;
  };

  enum class Work : uint8_t { None, Read, Program, CopyOut, CopyIn, Erase };
  struct Operation {
    Work work = Work::None;
    /// Its time without waiting for anything, and when it began to wait.
    double time = 0;
    double since = 0;
    /// The time at which it ends; while it is suspended, how long it has to go.
    double end = 0;
    bool is_sensing = false;
  };

  struct DieState {
    Operation running;
    Operation suspended;
    /// The order of the event that it waits for. Others are left over from before a suspension.
    uint64_t event = 0;
    std::deque<Pages> reads;
    std::vector<Pages> programming;
    PageMap::Debt debt;
    /// Pages that cleaning has read and not yet programmed.
    uint32_t gathered = 0;
    /// Those of its last program, which pay for the cleaning.
    kernel::Account* accounts = nullptr;
    bool is_listed = false;
  };

  double now() const { return state_->now; }
  double after(double time, double delay) const { return kernel::time_after(*state_, time, delay); }
  uint64_t post(double time, Event::Kind kind, uint32_t subject) {
    events_.push({time, ++order_, kind, subject});
    return order_;
  }

  void set_timer() {
    const double next = events_.empty() ? HUGE_VAL : std::max(now(), events_.top().time);
    if (std::exchange(timer_at_, next) == next) return;
    kernel::set_timer(
        *state_, station_.timer,
        events_.empty()
            ? kernel::never
            : kernel::key_at(next, kernel::next_ticket(*state_, kernel::EventClass::Completion, station_.timer)));
  }

  void record(kernel::Account& account, double response, double service) const {
    kernel::record_visit(*state_, account, std::max(response, service), std::max(0.0, response - service));
  }

  // Commands.

  void accept(kernel::Request* request) {
    if (spare_commands_.empty()) {
      spare_commands_.push_back(static_cast<CommandId>(commands_.size()));
      commands_.emplace_back();
    }
    Access& access = access_of(station_, request);
    access.command = spare_commands_.back();
    spare_commands_.pop_back();
    track(request, &station_, kernel::Place::Service, station_.features);
    const double offset =
        access.offset >= 0
            ? access.offset
            : std::floor(kernel::to_unit(generator_.next()) * flash_.capacity / flash_.page) * flash_.page;
    const graph::Blocks pages = graph::blocks_of(offset, access.size, flash_.page);
    const auto count = static_cast<uint64_t>(pages.count);
    commands_[access.command] = {request, request->account, access, static_cast<uint64_t>(pages.first), count, 0,
                                 count};
    if (request->demand == 0 && controller_free_ <= now()) {
      dispatch(access.command);
    } else {
      queue_at(controller_free_, request->demand, Event::Decoded, access.command);
    }
  }

  /// At the controller or the bus, which serve in order.
  void queue_at(double& free, double time, Event::Kind then, CommandId id) {
    Command& command = commands_[id];
    command.since = now();
    command.stage_time = time;
    command.own_time += time;
    post(free = after(std::max(now(), free), time), then, id);
  }

  void decoded(CommandId id) {
    const Command& command = commands_[id];
    record(command.accounts[Controller], now() - command.since, command.stage_time);
    dispatch(id);
  }

  void dispatch(CommandId id) {
    if (commands_[id].access.writes) {
      cross_bus(id);
    } else {
      start_reads(id);
    }
  }

  void cross_bus(CommandId id) {
    if (std::isinf(flash_.bus)) {
      leave_bus(id);
    } else {
      queue_at(bus_free_, commands_[id].access.size / flash_.bus, Event::Crossed, id);
    }
  }

  void crossed(CommandId id) {
    const Command& command = commands_[id];
    record(command.accounts[Bus], now() - command.since, command.stage_time);
    leave_bus(id);
  }

  void leave_bus(CommandId id) {
    if (!commands_[id].access.writes) {
      post(now(), Event::Ended, id);
      return;
    }
    commands_[id].since = now();
    unplaced_.push_back(id);
    place_writes();
  }

  kernel::Request* end(CommandId id) {
    const Command command = commands_[id];
    spare_commands_.push_back(id);
    if (!is_empty(station_.line)) accept(kernel::leave_line(station_, now(), station_.features));
    kernel::Request* const request = command.request;
    if (request == nullptr) return nullptr;
    // On an idle drive its pages would take so many rounds.
    const uint64_t at_once = dies_.size() * (command.access.writes ? flash_.pages_per_program : 1);
    const uint64_t rounds = (command.pages + at_once - 1) / at_once;
    const double alone = command.own_time + (static_cast<double>(rounds) * command.page_time);
    const double wait = now() - request->entered - alone;
    request->waited = wait > 1e-6 * alone ? wait : 0;
    request->account->inside.remove(now());
    kernel::depart(*state_, station_, request, now(), station_.features);
    return request;
  }

  // Reads.

  /// Neighbouring pages are on neighbouring dies. Long stretches start on different ones, so that no stride meets one
  /// die only.
  void start_reads(CommandId id) {
    const Command& command = commands_[id];
    const uint64_t dies = dies_.size();
    const uint64_t first = command.first_page + (combine_hash(0, command.first_page / (64 * dies)) % dies);
    for (uint64_t i = 0; i < std::min(command.pages, dies); ++i) {
      const auto index = static_cast<uint32_t>((first + i) % dies);
      DieState& die = dies_[index];
      die.reads.push_back({id, (command.pages - i + dies - 1) / dies, command.accounts, now()});
      const Work work = die.running.work;
      if (flash_.suspends && (work == Work::Program || work == Work::CopyIn || work == Work::Erase)) {
        die.suspended = std::exchange(die.running, {});
        die.suspended.end -= now();
      }
      if (die.running.work == Work::None) start_next(index);
    }
  }

  void page_read(DieState& die, const Operation& done) {
    Pages& run = die.reads.front();
    const CommandId id = run.command;
    record(run.accounts[Die], now() - run.since, done.time);
    if (--run.number == 0) die.reads.pop_front();
    Command& command = commands_[id];
    command.page_time = std::max(command.page_time, done.time);
    if (--command.left == 0) cross_bus(id);
  }

  // Writes.

  /// Without a buffer, the room only keeps the line of pages short.
  void place_writes() {
    if (room_ == 0) level_at_ = now();
    while (room_ > 0 && !unplaced_.empty()) {
      const CommandId id = unplaced_.front();
      Command& command = commands_[id];
      unprogrammed_.push_back({id, command.first_page + command.placed++, command.accounts,
                               flash_.buffer_pages > 0 ? now() : command.since});
      --room_;
      placed_writes_ += command.access.offset >= 0 ? 1 : 0;
      if (command.placed < command.pages) continue;
      unplaced_.pop_front();
      if (flash_.buffer_pages > 0) post(now(), Event::Ended, id);
    }
    while (has_pages_to_program() && !idle_dies_.empty()) {
      const uint32_t index = idle_dies_.front();
      idle_dies_.pop_front();
      dies_[index].is_listed = false;
      if (dies_[index].running.work == Work::None) start_next(index);
    }
  }

  /// Pages that are safe in a buffer wait until they fill a program.
  bool has_pages_to_program() const {
    return unprogrammed_.size() >= std::clamp<uint64_t>(flash_.buffer_pages, 1, flash_.pages_per_program);
  }

  void start_program(uint32_t index) {
    if (!map_) map_.emplace(flash_, map_generator_);
    DieState& die = dies_[index];
    while (!unprogrammed_.empty() && die.programming.size() < flash_.pages_per_program) {
      const PageMap::Debt debt = map_->write(die.programming.emplace_back(unprogrammed_.front()).number);
      unprogrammed_.pop_front();
      die.debt = {die.debt.copies + debt.copies, die.debt.erases + debt.erases};
      amplification_ += {1.0 + debt.copies, 1};
    }
    die.accounts = die.programming.front().accounts;
    program(index, Work::Program, die.programming.size());
    die.running.since = die.programming.back().since;
  }

  void program(uint32_t index, Work work, size_t pages) {
    DieState& die = dies_[index];
    const double time = program_time_.draw();
    const double arrived = use_channel(index, pages, die.accounts);
    run(index, {work, time + channel_time(pages), now(), after(arrived, time)});
  }

  void pages_programmed(DieState& die, const Operation& done) {
    record(die.accounts[Die], now() - done.since, done.time);
    room_ += die.programming.size();
    for (const Pages& page : die.programming) {
      if (flash_.buffer_pages > 0) continue;
      Command& command = commands_[page.command];
      command.page_time = std::max(command.page_time, done.time);
      if (--command.left == 0) post(now(), Event::Ended, page.command);
    }
    die.programming.clear();
  }

  // Dies.

  double channel_time(size_t pages) const { return static_cast<double>(pages) * flash_.page / flash_.channel_rate; }

  /// Gives the time at which the pages have crossed the die's channel.
  double use_channel(uint32_t index, size_t pages, kernel::Account* accounts) {
    if (channels_free_.empty()) return now();
    double& free = channels_free_[index % channels_free_.size()];
    free = after(std::max(now(), free), channel_time(pages));
    record(accounts[Channel], free - now(), channel_time(pages));
    return free;
  }

  void run(uint32_t index, const Operation& operation) {
    dies_[index].running = operation;
    dies_[index].event = post(operation.end, Event::DieStep, index);
  }

  void sense(uint32_t index, Work work) {
    const double time = read_time_.draw();
    run(index, {work, time + channel_time(1), now(), after(now(), time), !channels_free_.empty()});
  }

  void list_as_idle(uint32_t index) {
    if (!std::exchange(dies_[index].is_listed, true)) idle_dies_.push_back(index);
  }

  void start_next(uint32_t index) {
    DieState& die = dies_[index];
    if (!die.reads.empty()) {
      sense(index, Work::Read);
    } else if (die.suspended.work != Work::None) {
      die.suspended.end = after(now(), die.suspended.end);
      run(index, std::exchange(die.suspended, {}));
    } else if (die.gathered == flash_.pages_per_program) {
      program(index, Work::CopyIn, std::exchange(die.gathered, 0));
    } else if (die.debt.copies > 0) {
      --die.debt.copies;
      ++die.gathered;
      sense(index, Work::CopyOut);
    } else if (die.debt.erases > 0) {
      --die.debt.erases;
      const double time = erase_time_.draw();
      run(index, {Work::Erase, time, now(), after(now(), time)});
    } else if (has_pages_to_program()) {
      start_program(index);
    } else {
      list_as_idle(index);
    }
  }

  void step_die(uint32_t index) {
    DieState& die = dies_[index];
    Operation done = std::exchange(die.running, {});
    if (std::exchange(done.is_sensing, false)) {
      done.end = use_channel(index, 1, done.work == Work::Read ? die.reads.front().accounts : die.accounts);
      run(index, done);
      return;
    }
    writing_time_ += done.work == Work::Read ? 0 : done.time;
    programs_ += done.work == Work::Program ? 1 : 0;
    if (done.work == Work::Read) {
      page_read(die, done);
    } else if (done.work == Work::Program) {
      pages_programmed(die, done);
    } else {
      die.accounts[Die].background += done.time;
    }
    start_next(index);
    if (done.work == Work::Program) place_writes();
  }

  kernel::Station& station_;
  const graph::Flash& flash_;
  results::Subject subject_;
  kernel::State* state_ = nullptr;
  kernel::Generator generator_;
  TimeSampler read_time_;
  TimeSampler program_time_;
  TimeSampler erase_time_;
  kernel::Generator map_generator_;

  std::priority_queue<Event, std::vector<Event>, std::greater<>> events_;
  uint64_t order_ = 0;
  std::optional<double> timer_at_ = HUGE_VAL;

  std::vector<Command> commands_;
  std::vector<CommandId> spare_commands_;
  double controller_free_ = 0;
  double bus_free_ = 0;
  std::vector<DieState> dies_;
  /// The longest idle is first. Some may have begun to read since.
  std::deque<uint32_t> idle_dies_;
  std::vector<double> channels_free_;

  /// Writes that wait for room, and the pages that have found some.
  std::deque<CommandId> unplaced_;
  std::deque<Pages> unprogrammed_;
  uint64_t room_;
  /// It is made for the first write.
  std::optional<PageMap> map_;
  stats::Ratio amplification_;
  uint64_t placed_writes_ = 0;
  /// The last time at which the buffer was empty or full.
  double level_at_ = 0;
  /// Since the start: the programs of written pages, and all the dies' time for them and their cleaning.
  double programs_ = 0;
  double writing_time_ = 0;
};

}  // namespace

std::unique_ptr<kernel::Mechanism> make_flash(kernel::Station& station, const graph::Flash& flash,
                                              results::Subject subject, kernel::Generator generator) {
  return std::make_unique<FlashDrive>(station, flash, subject, generator);
}

}  // namespace headway::sim
