// Random routes with states, against a plain simulator that follows the manual and shares no code with the real one.
// Many steps take no time and many events tie, so the order within an instant is tested too.
#include "tests/support/random_control.hpp"

#include <deque>
#include <functional>
#include <list>
#include <numeric>
#include <ranges>
#include <span>

#include "tests/support/checks.hpp"

namespace headway::test::random_control {
namespace {

class Reference {
 public:
  explicit Reference(const Model& model) : model_(model) {
    for (const size_t time : model.arrivals) {
      at(time, Rank::Arrival, [=, this] {
        ++arrived_;
        start(tasks_.emplace_back(), model_.route, {}, [=, this](bool ok) {
          if (ok) responses.push_back(static_cast<double>(now - time));
        });
      });
    }
    tick();
    while (arrived_ < model.arrivals.size() || std::ranges::any_of(tasks_, keeps_run_alive)) {
      const auto event = events_.extract(events_.begin());
      for (size_t i = 0; i < 2; ++i) areas.at(i) += states_.at(i) * (event.key().first - now);
      now = event.key().first;
      event.mapped()();
    }
  }

  size_t now = 0;
  std::vector<double> responses;
  /// The integrals of `a` and `b` over time.
  std::array<size_t, 2> areas{};

 private:
  /// The order of events at one instant.
  enum class Rank : uint8_t { Grant, Completion, Timeout, Periodic, Arrival };
  using Action = std::function<void()>;
  using Then = std::function<void(bool succeeded)>;
  struct Task {
    bool is_periodic = false;
    size_t attempt = 1;
    bool runs = true;
    std::vector<Task*> children{};
  };
  /// The visit to the component that a path is part of.
  using Scope = const Step*;
  struct Claim {
    Task* task;
    Action begin{};
    bool is_granted = false;
  };
  using Claims = std::list<Claim>;
  struct Join {
    size_t count;
    size_t needed;
    bool cancels;
    Then then;
    std::vector<Task*> arms{};
    size_t successes = 0;
    size_t failures = 0;
    bool is_open = false;

    bool is_decided() const { return successes >= needed || failures > count - needed; }
  };

  static bool keeps_run_alive(const Task& task) { return task.runs && !task.is_periodic; }

  void at(size_t time, Rank rank, const Action& action) { events_.emplace(std::pair{time, rank}, action); }

  void after(Task& task, size_t time, Rank rank, const Action& action) {
    at(now + time, rank, [=, &task] {
      if (task.runs) action();
    });
  }

  void tick() {
    at(now + model_.period, Rank::Periodic, [this] {
      tick();
      start(tasks_.emplace_back(Task{true}), model_.periodic, {}, [](bool) {});
    });
  }

  size_t read(const Value& value, size_t attempt, Scope scope) const {
    const Claims& claims = stations_.at(value.index);
    const auto reading = [&]() -> size_t {
      switch (value.reading) {
        case Reading::Now: return now;
        case Reading::Attempt: return attempt;
        case Reading::Own: return own_.at(scope->device);
        case Reading::AllQueued: return stations_[0].size() + stations_[1].size();
        case Reading::State: return states_.at(value.index);
        case Reading::Present: return claims.size();
        case Reading::Waiting: return static_cast<size_t>(std::ranges::count(claims, false, &Claim::is_granted));
        case Reading::Inside: break;
      }
      return inside_.at(value.index).size();
    };
    return value.base + (reading() % value.modulus);
  }

  Task& copy_of(const Task& task) { return tasks_.emplace_back(Task{task.is_periodic, task.attempt}); }

  void start(Task& task, const Path& path, Scope scope, const Then& then) {
    run(task, path, scope, [=, &task](bool ok) {
      task.runs = false;
      then(ok);
    });
  }

  void run(Task& task, std::span<const Step> path, Scope scope, const Then& then) {
    if (path.empty()) {
      then(true);
      return;
    }
    take(task, path.front(), scope,
         [=, this, &task](bool ok) { ok ? run(task, path.subspan(1), scope, then) : then(false); });
  }

  void take(Task& task, const Step& step, Scope scope, const Then& then) {
    const size_t value = read(step.value, task.attempt, scope);
    auto& [a, b] = states_;
    switch (step.kind) {
      case Kind::Sleep: after(task, value, Rank::Completion, [=] { then(true); }); return;
      case Kind::Set: b = std::exchange(a, ((3 * b) + value) % 101); break;
      case Kind::SetOwn: a = std::exchange(own_.at(scope->device), (a + value) % 101); break;
      case Kind::Fail: then(false); return;
      case Kind::Body: run(task, scope->paths[0], {}, then); return;
      case Kind::If: run(task, step.paths[value == 1 ? 0 : 1], scope, then); return;
      case Kind::Visit: visit(task, step.device, value, then); return;
      case Kind::Hold: hold(task, step, scope, then); return;
      case Kind::Try:
      case Kind::Timeout: attempt(task, step, 1, scope, then); return;
      case Kind::Fork:
      case Kind::Copies: fork(task, step, step.kind == Kind::Fork ? 2 : value, scope, then); return;
      case Kind::Async: start(copy_of(task), step.paths[0], scope, [](bool) {}); break;
      case Kind::Component: run(task, model_.visit, &step, enter(inside_.at(step.device), task, then)); return;
    }
    then(true);
  }

  /// Gives the way out.
  Then enter(Claims& claims, Task& task, const Then& then) {
    const auto claim = claims.insert(claims.end(), {&task});
    return [=, this, &claims](bool ok) {
      claims.erase(claim);
      grant();
      then(ok);
    };
  }

  void visit(Task& task, size_t queue, size_t time, const Then& then) {
    const Then leave = enter(stations_.at(queue), task, then);
    stations_.at(queue).back().begin = [=, this, &task] { after(task, time, Rank::Completion, [=] { leave(true); }); };
    grant();
  }

  void hold(Task& task, const Step& step, Scope scope, const Then& then) {
    Claims& claims = stations_.at(step.device == own_pool ? own_pool + scope->device : step.device);
    const Then leave = enter(claims, task, then);
    const Action body = [=, this, &task, &step] { run(task, step.paths[0], scope, leave); };
    claims.back().begin = [=, this, &task] { after(task, 0, Rank::Grant, body); };
    claims.back().is_granted = claims.size() <= 2;
    if (claims.back().is_granted) body();
  }

  void grant() {
    for (size_t i = 0; i < station_count; ++i) {
      for (Claim& claim : stations_.at(i) | std::views::take(i < own_pool ? 1 : 2)) {
        if (!std::exchange(claim.is_granted, true)) claim.begin();
      }
    }
  }

  void attempt(Task& task, const Step& step, size_t number, Scope scope, const Then& then) {
    const bool is_timed = step.kind == Kind::Timeout;
    Join& join = joins_.emplace_back(Join{
        1, 1, step.cancels, [=, this, &task, &step](bool ok) {
          if (!ok && is_timed && number < step.number) {
            // Even a backoff of 0 is a pause.
            after(task, 0, Rank::Completion, [=, this, &task, &step] { attempt(task, step, number + 1, scope, then); });
          } else {
            (!ok && step.paths.size() > 1) ? run(task, step.paths[1], scope, then) : then(ok);
          }
        }});
    if (is_timed) {
      after(task, read(step.value, number, scope), Rank::Timeout, [this, &join] {
        ++join.failures;
        decide(join);
      });
    }
    branch(task, join, is_timed ? number : task.attempt, step.paths[0], scope);
    join.is_open = true;
    decide(join);
  }

  void fork(Task& task, const Step& step, size_t count, Scope scope, const Then& then) {
    Join& join = joins_.emplace_back(Join{count, std::min(count, step.number), step.cancels, then});
    for (size_t i = 0; i < count && !(join.cancels && join.is_decided()); ++i)
      branch(task, join, task.attempt, step.paths[i % step.paths.size()], scope);
    join.is_open = true;
    decide(join);
  }

  void branch(Task& task, Join& join, size_t attempt, const Path& path, Scope scope) {
    Task& arm = copy_of(task);
    arm.attempt = attempt;
    task.children.push_back(&arm);
    join.arms.push_back(&arm);
    start(arm, path, scope, [this, &join](bool ok) {
      ++(ok ? join.successes : join.failures);
      decide(join);
    });
  }

  void decide(Join& join) {
    if (!join.is_open || !join.is_decided()) return;
    join.is_open = false;
    for (Task* arm : join.arms) {
      if (join.cancels && arm->runs) cancel(arm);
    }
    const auto has_lapsed = [](const Claim& claim) { return !claim.task->runs; };
    for (Claims& claims : stations_) claims.remove_if(has_lapsed);
    for (Claims& claims : inside_) claims.remove_if(has_lapsed);
    grant();
    join.then(join.successes >= join.needed);
  }

  static void cancel(Task* task) {
    task->runs = false;
    for (Task* child : task->children) cancel(child);
  }

  const Model& model_;
  std::multimap<std::pair<size_t, Rank>, Action> events_;
  size_t arrived_ = 0;
  std::deque<Task> tasks_;
  std::deque<Join> joins_;
  std::array<size_t, 2> states_{1, 2};
  std::array<size_t, 2> own_{};
  std::array<Claims, station_count> stations_;
  std::array<Claims, 2> inside_;
};

void compare(const Reference& reference, const EngineResult& result) {
  const std::vector<double>& times = reference.responses;
  CHECK(result["w.completed"] == static_cast<double>(times.size()));
  const auto duration = static_cast<double>(reference.now);
  CHECK(result["a.mean"] == near(static_cast<double>(reference.areas[0]) / duration));
  CHECK(result["b.mean"] == near(static_cast<double>(reference.areas[1]) / duration));
  if (times.empty()) return;
  CHECK(result["w.response.mean"] == near(std::reduce(times.begin(), times.end()) / static_cast<double>(times.size())));
  CHECK(result["w.response.max"] == near(std::ranges::max(times)));
}

void check_models(uint64_t first_seed, uint64_t count, size_t grain) {
  const Scratch scratch;
  for (uint64_t seed = first_seed; seed < first_seed + count; ++seed) {
    const Model model(seed, grain);
    write_file("w.csv", fmt::format("{}\n", fmt::join(model.arrivals, "\n")));
    const Result result = run_model(model.text(), "--engine sim");
    INFO("seed " << seed << "\n" << model.text() << fmt::format("{}\n", fmt::join(model.arrivals, " ")) << result.err);
    CHECK(result.sim.status == "ok");
    if (result.sim.status == "ok") compare(Reference(model), result.sim);
  }
}

// Each `set` appends its digit, so the response spells the order.
TEST_CASE("a block that takes no time does not let another request in") {
  const Scratch scratch;
  write_file("w.csv", "0\n10000\n");
  const auto order = [](const std::string& route) {
    return simulate(
        "state n = 0\nworkload w { arrivals = trace(\"w.csv\", time = column(1) * 1 s) }\n"
        "topology { note(digit) = set(n = 10 * n + digit)\nw -> set(n = 0) -> " +
        route + " -> sleep(n * 1 s) }")["w.response.max"];
  };
  CHECK(order("fork { try { fail } else { note(1) } -> note(2), note(3) }") == 123);
  CHECK(order("async { timeout(1 s) { note(1) } -> note(2) } -> note(3)") == 123);
  CHECK(order("fork { fork(wait = 1) { note(1), note(2) } -> note(3), note(4) }") == 1234);
  CHECK(order("fork(wait = 1, cancel = true) { note(1), note(2) } -> note(3)") == 13);
}

TEST_CASE("random routes with states run as in a plain simulator") {
  check_models(1, 6, 1000);
  check_models(7, 6, 3);
}

TEST_CASE("many random routes with states run as in a plain simulator", "[.][long]") {
  check_models(1000, 300, 1000);
  check_models(2000, 300, 3);
}

}  // namespace
}  // namespace headway::test::random_control
