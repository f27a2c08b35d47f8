// Random routes of batches, timeouts, forks and pools, against a plain simulator that follows the manual and shares no
// code with the real one. Each step starts with a pause of its own length, so the order within an instant never
// matters, except among the members of a batch.
#include <fmt/core.h>

#include <deque>
#include <functional>
#include <list>
#include <numeric>
#include <random>

#include "tests/support/checks.hpp"

namespace headway::test::random_batches_test {
namespace {

enum class Kind : uint8_t { Visit, Hold, Timeout, Fork, Batch };

struct Step {
  Kind kind = Kind::Visit;
  double pause = 0;
  double time = 0;
  size_t device = 0;
  /// The attempts of a timeout, the branches that a fork needs, or the rounds of a batch.
  size_t number = 1;
  bool cancels = false;
  /// A timeout's second is its fallback.
  std::vector<std::vector<Step>> paths{};
};
using Path = std::vector<Step>;

struct Batcher {
  double limit;
  bool by_size;
  double linger;
  size_t in_flight;
};

struct Values {
  double n = 0;
  double size = 0;
  /// What each time is multiplied by.
  double scale = 0;
};

struct Arrival {
  double time;
  Values values;
};

class RandomModel {
 public:
  explicit RandomModel(uint64_t seed) : random_(seed) {
    for (Batcher& each : batchers) {
      const bool by_size = below(2) == 0;
      each = {static_cast<double>((1 + below(4)) * (by_size ? 4 : 1)), by_size, below(2) == 0 ? 0 : number(3),
              1 + below(2)};
    }
    for (std::vector<Arrival>& each : arrivals) {
      for (double time = 0; each.size() < 12;) {
        const double n = 0.5 + number(1);
        each.push_back({time += number(3), {n, static_cast<double>(1 + below(6)), n}});
      }
    }
    while (!has_batch_) route = path(0);
  }

  /// It writes the traces.
  std::string text() const {
    std::string all =
        "device pause : delay { service = 0 }\ndevice q[2] : queue { service = 0 }\n"
        "device p[2] : pool { tokens = 2 }\nexpect pause.w0.time_share >= 0\n";
    for (size_t i = 0; i < 2; ++i) {
      const auto& [limit, by_size, linger, in_flight] = batchers.at(i);
      all += fmt::format("device b{} : batcher {{ limit = {}{}, linger = {} s, in_flight = {} }}\n", i, limit,
                         by_size ? " B" : "", linger, in_flight);
      std::string rows;
      for (const auto& [time, values] : arrivals.at(i))
        rows += fmt::format("{},{},{:.0f}\n", time, values.size, values.n * 1e6);
      write_file(fmt::format("w{}.csv", i), rows);
      all += fmt::format(
          "workload w{0} {{ arrivals = trace(\"w{0}.csv\", time = column(1) * 1 s, size = column(2) * 1 B, "
          "key = column(3)), let n = key / 1e6 }}\n",
          i);
    }
    return all + "topology { w0 -> route; w1 -> route\nroute = " + text(route, "n") + " }\n";
  }

  std::array<Batcher, 2> batchers{};
  std::array<std::vector<Arrival>, 2> arrivals;
  Path route;

 private:
  size_t below(size_t count) { return random_() % count; }
  double number(size_t most) { return static_cast<double>(1 + below(most * 1'000'000)) / 1e6; }

  Path path(int depth) {
    Path steps(1 + (below(3) / 2));
    for (Step& step : steps) {
      step = {depth > 2 ? Kind::Visit : static_cast<Kind>(std::min<size_t>(below(6), 4)),
              number(1),
              number(1),
              below(2),
              1 + below(2),
              below(2) == 0};
      const bool has_two = step.kind == Kind::Fork || (step.kind == Kind::Timeout && below(2) == 0);
      while (step.kind != Kind::Visit && step.paths.size() < (has_two ? 2U : 1U)) step.paths.push_back(path(depth + 1));
      if (step.kind == Kind::Timeout) step.time = 1 + number(8);
      has_batch_ = has_batch_ || step.kind == Kind::Batch;
    }
    return steps;
  }

  static std::string text(const Path& steps, const std::string& scale) {
    std::string all;
    for (const Step& step : steps)
      all += fmt::format("{}pause(service = {} s * {}) -> {}", all.empty() ? "" : " -> ", step.pause, scale,
                         text(step, scale));
    return all;
  }

  static std::string text(const Step& step, const std::string& scale) {
    const auto block = [&](size_t index) { return text(step.paths[index], scale); };
    switch (step.kind) {
      case Kind::Visit: return fmt::format("q[{}](service = {} s * {})", step.device, step.time, scale);
      case Kind::Hold: return fmt::format("hold(p[{}]) {{ {} }}", step.device, block(0));
      case Kind::Timeout:
        return fmt::format("timeout({} s * {}, retries = {}, cancel = {}) {{ {} }}{}", step.time, scale,
                           step.number - 1, step.cancels, block(0),
                           step.paths.size() > 1 ? " else { " + block(1) + " }" : "");
      case Kind::Fork:
        return fmt::format("fork(wait = {}, cancel = {}) {{ {}, {} }}", step.number, step.cancels, block(0), block(1));
      case Kind::Batch: break;
    }
    return fmt::format("repeat({}) {{ batch(b{}) {{ {} }} }}", step.number, step.device,
                       text(step.paths[0], "(n + count + sum(n) + size / 8 B) / 8"));
  }

  std::mt19937_64 random_;
  bool has_batch_ = false;
};

class Reference {
 public:
  explicit Reference(const RandomModel& model) : model_(model) {
    for (size_t i = 0; i < 2; ++i) {
      for (const Arrival& arrival : model.arrivals.at(i)) {
        // A trace starts with its first record.
        const double start = arrival.time - model.arrivals.at(i).front().time;
        events_.emplace(start, [=, this] {
          spawn(nullptr, arrival.values, model_.route, [=, this](bool ok) {
            if (ok) responses.at(i).push_back(now_ - start);
          });
        });
      }
    }
    while (!events_.empty()) {
      now_ = events_.begin()->first;
      events_.extract(events_.begin()).mapped()();
      if (events_.empty() || events_.begin()->first > now_) settle();
    }
  }

  bool is_stuck() const { return std::ranges::any_of(tasks_, &Task::runs); }

  std::array<std::vector<double>, 2> responses;
  std::array<double, 2> batches{};
  std::array<double, 2> members{};

 private:
  using Then = std::function<void(bool succeeded)>;
  struct Task {
    Values values;
    bool runs = true;
    std::vector<Task*> children{};
  };
  /// For a server, a token or a batch. It lapses when its task is cancelled.
  struct Claim {
    Task* task;
    Then then;
    const Step* step = nullptr;
    double due = 0;
    bool is_granted = false;
  };
  using Claims = std::list<Claim>;

  Task* spawn(Task* parent, Values values, const Path& path, const Then& then) {
    Task* task = &tasks_.emplace_back(Task{values});
    if (parent != nullptr) parent->children.push_back(task);
    run(task, path, 0, [=](bool ok) {
      task->runs = false;
      then(ok);
    });
    return task;
  }

  static void cancel(Task* task) {
    task->runs = false;
    for (Task* child : task->children) cancel(child);
  }

  void after(Task* task, double time, const std::function<void()>& action) {
    events_.emplace(now_ + (time * task->values.scale), [=] {
      if (task->runs) action();
    });
  }

  void run(Task* task, const Path& path, size_t index, const Then& then) {
    if (index == path.size()) {
      then(true);
      return;
    }
    after(task, path[index].pause, [=, this, &path] {
      take(task, path[index], path[index].number,
           [=, this, &path](bool ok) { ok ? run(task, path, index + 1, then) : then(false); });
    });
  }

  /// With so many attempts or rounds left.
  void take(Task* task, const Step& step, size_t left, const Then& then) {
    if (step.kind == Kind::Visit || step.kind == Kind::Hold) {
      Claims& claims = (step.kind == Kind::Visit ? queues_ : pools_).at(step.device);
      const auto claim = claims.insert(claims.end(), {task, {}});
      const Then done = [=, &claims](bool ok) {
        claims.erase(claim);
        then(ok);
      };
      claim->then = [=, this, &step](bool) {
        step.kind == Kind::Visit ? after(task, step.time, [=] { done(true); }) : run(task, step.paths[0], 0, done);
      };
    } else if (step.kind == Kind::Batch) {
      const double due = now_ + model_.batchers.at(step.device).linger;
      events_.emplace(due, [] {});
      lines_.at(step.device)
          .push_back({task, [=, this, &step](bool ok) { ok&& left > 1 ? take(task, step, left - 1, then) : then(ok); },
                      &step, due});
    } else if (step.kind == Kind::Fork) {
      branch(task, step, 2, step.number, then);
    } else {
      branch(task, step, 1, 1, [=, this, &step](bool ok) {
        if (!ok && left > 1) {
          take(task, step, left - 1, then);
        } else {
          !ok&& step.paths.size() > 1 ? run(task, step.paths[1], 0, then) : then(ok);
        }
      });
    }
  }

  void branch(Task* task, const Step& step, size_t count, size_t needed, const Then& then) {
    struct Join {
      std::vector<Task*> arms;
      size_t successes = 0;
      size_t failures = 0;
      bool is_over = false;
    };
    const auto join = std::make_shared<Join>();
    const Then end = [=, &step](bool ok) {
      if (join->is_over || (ok ? ++join->successes < needed : ++join->failures <= count - needed)) return;
      join->is_over = true;
      for (Task* arm : join->arms) {
        if (step.cancels && arm->runs) cancel(arm);
      }
      then(ok);
    };
    for (size_t i = 0; i < count; ++i) join->arms.push_back(spawn(task, task->values, step.paths[i], end));
    if (step.kind == Kind::Timeout) after(task, step.time, [=] { end(false); });
  }

  static void drop_lapsed(Claims& claims) {
    claims.remove_if([](const Claim& claim) { return !claim.task->runs; });
  }

  static void grant(Claims& claims, size_t servers) {
    drop_lapsed(claims);
    for (auto claim = claims.begin(); claim != claims.end() && servers-- > 0; ++claim) {
      if (!std::exchange(claim->is_granted, true)) claim->then(true);
    }
  }

  /// Says whether a batch has left, with this as its oldest member.
  bool try_batch(size_t device, const Claim& oldest) {
    const Batcher& batcher = model_.batchers.at(device);
    const Step* step = oldest.step;
    Values values{oldest.task->values.n};
    std::vector<Claim> batch;
    double weight = 0;
    for (const Claim& claim : lines_.at(device)) {
      if (claim.step != step) continue;
      weight += batcher.by_size ? claim.task->values.size : 1;
      if (weight > batcher.limit && !batch.empty()) break;
      batch.push_back(claim);
      values.size += claim.task->values.size;
      values.scale += (1 + claim.task->values.n + (claim.task->values.size / 8)) / 8;
    }
    if (weight < batcher.limit && oldest.due > now_) return false;
    values.scale += values.n / 8;
    lines_.at(device).remove_if(
        [&](const Claim& claim) { return std::ranges::count(batch, claim.task, &Claim::task) > 0; });
    ++out_.at(device);
    ++batches.at(device);
    members.at(device) += static_cast<double>(batch.size());
    spawn(nullptr, values, step->paths[0], [=, this](bool ok) {
      --out_.at(device);
      for (const Claim& member : batch) {
        if (member.task->runs) member.then(ok);
      }
    });
    return true;
  }

  /// At the end of an instant.
  void settle() {
    for (size_t i = 0; i < 2; ++i) {
      grant(queues_.at(i), 1);
      grant(pools_.at(i), 2);
      Claims& line = lines_.at(i);
      drop_lapsed(line);
      for (auto claim = line.begin(); claim != line.end() && out_.at(i) < model_.batchers.at(i).in_flight;) {
        const bool is_oldest = std::ranges::find(line, claim->step, &Claim::step) == claim;
        claim = is_oldest && try_batch(i, *claim) ? line.begin() : std::next(claim);
      }
    }
  }

  const RandomModel& model_;
  double now_ = 0;
  std::multimap<double, std::function<void()>> events_;
  std::deque<Task> tasks_;
  std::array<Claims, 2> queues_;
  std::array<Claims, 2> pools_;
  std::array<Claims, 2> lines_;
  std::array<size_t, 2> out_{};
};

void compare(const Reference& reference, const EngineResult& result, size_t index) {
  const std::string name = fmt::format("w{}", index);
  const std::vector<double>& times = reference.responses.at(index);
  CHECK(result[name + ".completed"] == static_cast<double>(times.size()));
  if (reference.batches.at(index) > 0)
    CHECK(result[fmt::format("b{}.count.mean", index)] ==
          near(reference.members.at(index) / reference.batches.at(index)));
  if (times.empty()) return;
  CHECK(result[name + ".response.mean"] ==
        near(std::reduce(times.begin(), times.end()) / static_cast<double>(times.size()), 1e-7));
  CHECK(result[name + ".response.max"] == near(std::ranges::max(times), 1e-7));
  double shares = 0;
  for (const auto& [key, metric] : result.metrics)
    shares += key.ends_with(name + ".time_share") && !key.starts_with("route") ? metric.value : 0;
  CHECK(shares == near(1));
}

void check_models(uint64_t first_seed, uint64_t count) {
  const Scratch scratch;
  uint64_t compared = 0;
  for (uint64_t seed = first_seed; seed < first_seed + count; ++seed) {
    const RandomModel model(seed);
    const std::string text = model.text();
    const Result result = run_model(text, "--engine sim");
    INFO("seed " << seed << "\n" << text << result.err);
    const Reference reference(model);
    REQUIRE(result.sim.status == (reference.is_stuck() ? "deadlock" : "ok"));
    if (reference.is_stuck()) continue;
    ++compared;
    for (size_t i = 0; i < 2; ++i) compare(reference, result.sim, i);
  }
  CHECK(compared >= count / 3);
}

TEST_CASE("random routes with batches run as in a plain simulator") { check_models(1, 12); }
TEST_CASE("many random routes with batches run as in a plain simulator", "[.][long]") { check_models(1000, 300); }

}  // namespace
}  // namespace headway::test::random_batches_test
