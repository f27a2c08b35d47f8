// Random stations and requests, with times in whole seconds, against a simulation that shares nothing with the product:
// it goes through the seconds one by one, and applies the manual's rules to a list of all requests.
#include <fmt/format.h>

#include <random>

#include "tests/support/checks.hpp"

namespace headway::test::stations_reference_test {
namespace {

enum class Stage : uint8_t { Absent, Waiting, Served, Done, Dropped, Abandoned, Cancelled };

struct Job {
  int arrival;
  int work;
  int patience;
  int priority;
  /// Of a timeout that cancels. It ends half a second after this, when nothing else happens.
  int deadline;
  Stage stage = Stage::Absent;
  bool has_started = false;
  int left = work;
  int end = 0;
};

class Reference {
 public:
  explicit Reference(uint64_t seed) : random_(seed) {
    is_pool_ = below(2) == 0;
    discipline_ =
        std::array{"fcfs", "lcfs", "priority", "sjf", "preemptive"}[static_cast<size_t>(below(is_pool_ ? 3 : 5))];
    for (int phase = 0, count = 1 + below(4); phase < count; ++phase) {
      servers_.push_back(phase == 0 ? 1 + below(3) : below(4));
      durations_.push_back(1 + below(12));
    }
    capacity_ = below(3) == 0 ? 3 + below(3) : 100;
    startup_ = is_pool_ ? below(4) : 0;
    keep_warm_ = below(6);
    for (int time = 0; jobs.size() < 12; time += 1 + below(5))
      jobs.push_back({time, 1 + below(9), below(3) == 0 ? 1000 : below(12), below(3), below(5) == 0 ? below(9) : 2000});
  }

  std::string model() const {
    std::string text =
        fmt::format("device q : {} = cycle([{}], [{} s]), discipline = {}, capacity = {}, patience = limit }}\n",
                    is_pool_ ? fmt::format("pool {{ startup = {} s, keep_warm = {} s, tokens", startup_, keep_warm_)
                             : "queue { service = work, servers",
                    fmt::join(servers_, ", "), fmt::join(durations_, " s, "), discipline_, capacity_);
    for (size_t i = 0; i < jobs.size(); ++i) {
      const Job& job = jobs[i];
      const std::string visit = is_pool_ ? "hold(q) { sleep(work) }" : "q";
      text += fmt::format(
          "workload w{0} {{ arrivals = at([{1} s]), priority = {2}, let work = {3} s, let limit = {4} s }}\ntopology "
          "{{ w{0} -> {5} }}\n",
          i, job.arrival, job.priority, job.work, job.patience,
          job.deadline < 2000 ? fmt::format("timeout({}.5 s, cancel = true) {{ {} }}", job.deadline, visit) : visit);
    }
    return text;
  }

  /// In half seconds.
  void run(int seconds) {
    for (Job& job : jobs) job.left *= 2;
    for (now_ = 0; now_ < 2 * seconds; ++now_) {
      begin_phase();
      for (Job& job : jobs) leave_if(job, job.stage == Stage::Served && job.left == 0, Stage::Done);
      for (Job& job : jobs) leave_if(job, now_ == (2 * (job.arrival + job.deadline)) + 1, Stage::Cancelled);
      give_up();
      for (Job& job : jobs) {
        if (now_ != 2 * job.arrival) continue;
        job.stage = count(Stage::Waiting) + count(Stage::Served) < capacity_ ? Stage::Waiting : Stage::Dropped;
        serve();
      }
      give_up();
      busy += count(Stage::Served);
      duty += std::max(count(Stage::Served), on_duty_);
      for (Job& job : jobs) job.left -= job.stage == Stage::Served ? 1 : 0;
    }
  }

  int count(Stage stage) const { return static_cast<int>(std::ranges::count(jobs, stage, &Job::stage)); }

  std::vector<Job> jobs;
  double busy = 0;
  double duty = 0;

 private:
  int below(int count) { return static_cast<int>(random_() % static_cast<uint64_t>(count)); }

  void begin_phase() {
    size_t phase = 0;
    for (int rest = now_ / 2; rest >= durations_[phase]; phase = (phase + 1) % durations_.size())
      rest -= durations_[phase];
    on_duty_ = servers_[phase];
    serve();
  }

  void give_up() {
    for (Job& job : jobs) leave_if(job, !job.has_started && now_ == 2 * (job.arrival + job.patience), Stage::Abandoned);
  }

  void leave_if(Job& job, bool leaves, Stage stage) {
    if (!leaves || (job.stage != Stage::Waiting && job.stage != Stage::Served)) return;
    if (job.stage == Stage::Served && job.left <= 2 * job.work) freed_.push_back(now_);
    job.stage = stage;
    job.end = now_;
    serve();
  }

  std::pair<int, int> rank(const Job& job) const {
    if (discipline_ == "lcfs") return {0, -job.arrival};
    if (discipline_ == "sjf") return {job.work, job.arrival};
    return {discipline_ == "fcfs" ? 0 : -job.priority, job.arrival};
  }

  /// The first in line, or the last of those in service.
  Job* extreme(Stage stage) {
    Job* found = nullptr;
    for (Job& job : jobs) {
      if (job.stage == stage && (found == nullptr || (rank(job) < rank(*found)) == (stage == Stage::Waiting)))
        found = &job;
    }
    return found;
  }

  bool make_room(const Job& job) {
    if (count(Stage::Served) < on_duty_) return true;
    Job* const victim = extreme(Stage::Served);
    const auto is_over = [](const Job& each) { return each.stage == Stage::Served && each.left == 0; };
    if (discipline_ != "preemptive" || victim == nullptr || count(Stage::Served) > on_duty_ ||
        victim->priority >= job.priority || std::ranges::any_of(jobs, is_over))
      return false;
    victim->stage = Stage::Waiting;
    return true;
  }

  void serve() {
    while (std::ssize(freed_) > std::max(0, on_duty_ - count(Stage::Served))) freed_.erase(freed_.begin());
    for (Job* job = extreme(Stage::Waiting); job != nullptr && make_room(*job); job = extreme(Stage::Waiting)) {
      job->stage = Stage::Served;
      job->has_started = true;
      if (freed_.empty() || now_ - freed_.back() > 2 * keep_warm_) job->left += 2 * startup_;
      if (!freed_.empty()) freed_.pop_back();
    }
  }

  std::mt19937_64 random_;
  bool is_pool_;
  std::string discipline_;
  std::vector<int> servers_;
  std::vector<int> durations_;
  int capacity_;
  int startup_;
  int keep_warm_;
  int now_ = 0;
  int on_duty_ = 0;
  /// When each idle token was last in use.
  std::vector<int> freed_;
};

void check_stations(uint64_t first_seed, uint64_t count) {
  for (uint64_t seed = first_seed; seed < first_seed + count; ++seed) {
    Reference reference(seed);
    const std::string model = reference.model();
    INFO("seed " << seed << "\n" << model);
    reference.run(900);
    const EngineResult result = simulate(model, "--duration 900s");
    for (size_t i = 0; i < reference.jobs.size(); ++i) {
      const Job& job = reference.jobs[i];
      const std::string name = fmt::format("w{}", i);
      INFO(name);
      REQUIRE(result[name + ".completed"] == (job.stage == Stage::Done ? 1 : 0));
      if (job.stage == Stage::Done) REQUIRE(result[name + ".response.mean"] == near((job.end / 2.0) - job.arrival));
    }
    CHECK(result["q.abandoned"] == near(reference.count(Stage::Abandoned) / 12.0));
    CHECK(result["q.dropped"] == near(reference.count(Stage::Dropped) / 12.0));
    CHECK(result["q.utilization"] == near(reference.busy / reference.duty));
  }
}

TEST_CASE("random stations follow the manual's rules") { check_stations(1, 20); }
TEST_CASE("many random stations follow the manual's rules", "[.][long]") { check_stations(100, 300); }

}  // namespace
}  // namespace headway::test::stations_reference_test
