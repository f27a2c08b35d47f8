// Random routes that read and set states, nested with timeouts, forks, pools and a component. All numbers are whole,
// and times are in seconds.
#pragma once

#include <fmt/format.h>

#include <array>
#include <random>
#include <vector>

namespace headway::test::random_control {

/// The first four need no index; `Own` is a state of the component.
enum class Reading : uint8_t { Now, Attempt, Own, AllQueued, State, Present, Waiting, Inside };

/// The stations are two queues with one server, and then pools with two tokens: the component's two, and two more.
constexpr size_t own_pool = 2;
constexpr size_t shared_pool = 4;
constexpr size_t station_count = 6;

/// base + mod(reading, modulus)
struct Value {
  Reading reading = Reading::Now;
  size_t index = 0;
  size_t base = 0;
  size_t modulus = 1;
};

enum class Kind : uint8_t {
  Sleep,
  Visit,
  Set,
  SetOwn,
  Fail,
  Body,
  If,
  Try,
  Hold,
  Timeout,
  Fork,
  Copies,
  Async,
  Component
};

struct Step {
  Kind kind = Kind::Sleep;
  Value value;
  size_t device = 0;
  /// The attempts of a timeout, or the branches that a fork needs.
  size_t number = 1;
  bool cancels = false;
  std::vector<std::vector<Step>> paths{};
};
using Path = std::vector<Step>;

class Model {
 public:
  /// Times are of the order of `grain`, so a small one makes many ties.
  Model(uint64_t seed, size_t grain) : random_(seed), grain_(grain) {
    for (size_t time = 0; arrivals.size() < 12; time += below(2 * grain)) arrivals.push_back(time);
    period = grain + below(4 * grain);
    visit = path({.depth = 1, .in_component = true});
    visit.push_back({below(2) == 0 ? Kind::Hold : Kind::Try, {}, own_pool});
    visit.back().paths = {{{Kind::Body, {}}}, path({.depth = 3, .in_component = true})};
    route = path({});
    periodic = path({.depth = 2});
    periodic.insert(periodic.begin(), {Kind::Set, value({}, 0, 7)});
  }

  /// It reads its arrivals from `w.csv`.
  std::string text() const {
    return fmt::format(
        "state a = 1\nstate b = 2\ndevice q[2] : queue {{ service = 0 }}\ndevice p[2] : pool {{ tokens = 2 }}\n"
        "type guard : component {{\nstate own = 0\ndevice slots : pool {{ tokens = 2 }}\ntopology {{ visit = {} }} }}\n"
        "device c[2] : guard\nworkload w {{ arrivals = trace(\"w.csv\", time = column(1) * 1 s) }}\n"
        "topology {{\nw -> {}\nevery({} s) -> {}\n}}\n",
        text(visit), text(route), period, text(periodic));
  }

  std::vector<size_t> arrivals;
  size_t period = 0;
  Path visit;
  Path route;
  Path periodic;

 private:
  struct Place {
    int depth = 0;
    /// Pools are taken in one order, so there is no deadlock.
    size_t first_free_pool = own_pool;
    bool in_component = false;
  };

  size_t below(size_t count) { return random_() % count; }

  Value value(Place place, size_t base, size_t modulus) {
    auto reading = static_cast<Reading>(below(8));
    if (reading == (place.in_component ? Reading::Inside : Reading::Own)) reading = Reading::State;
    const bool may_be_pool = reading == Reading::Present || reading == Reading::Waiting;
    return {reading, below(2) + (may_be_pool ? shared_pool * below(2) : 0), base, modulus};
  }

  Kind kind(Place place) {
    using enum Kind;
    constexpr std::array kinds{Sleep, Visit, Visit,   Set,     Set,  SetOwn, If,    If,       Try,
                               Try,   Hold,  Timeout, Timeout, Fork, Copies, Async, Component};
    const Kind drawn = kinds.at(below(place.depth > 2 ? 6 : kinds.size()));
    if (drawn == SetOwn && !place.in_component) return place.depth > 0 ? Fail : Set;
    if (drawn == Hold && place.first_free_pool == station_count) return Try;
    return drawn == Component && (place.in_component || place.first_free_pool > own_pool) ? Try : drawn;
  }

  Step step(Place place) {
    Step step{kind(place), value(place, 1 + below(grain_), 3), below(2), 1 + below(2), below(2) == 0};
    if (step.kind == Kind::Set || step.kind == Kind::SetOwn) step.value.modulus = 7;
    if (step.kind == Kind::If || step.kind == Kind::Copies) step.value.base = 0;
    // Outside a timeout that would be a constant, which must not be less than `wait`.
    if (step.kind == Kind::Copies && step.value.reading == Reading::Attempt) step.value.reading = Reading::Now;
    if (step.kind == Kind::Timeout) step.value.base += below(3 * grain_);
    if (step.kind == Kind::Component) place.first_free_pool = shared_pool;
    if (step.kind == Kind::Hold) {
      step.device = std::max(place.first_free_pool, shared_pool + step.device);
      place.first_free_pool = step.device + 1;
    }
    const bool has_two = step.kind == Kind::If || step.kind == Kind::Try || step.kind == Kind::Fork ||
                         (step.kind == Kind::Timeout && below(2) == 0);
    ++place.depth;
    while (step.kind >= Kind::If && step.paths.size() < (has_two ? 2U : 1U)) step.paths.push_back(path(place));
    return step;
  }

  Path path(Place place) {
    Path steps;
    for (size_t left = 1 + below(3); left > 0 && (steps.empty() || steps.back().kind != Kind::Fail); --left)
      steps.push_back(step(place));
    return steps;
  }

  static std::string station(size_t index) {
    return index == own_pool ? "slots" : fmt::format("{}[{}]", index < own_pool ? "q" : "p", index % 2);
  }

  static std::string text(const Value& value) {
    const std::array<std::string, 8> readings{"now / 1 s",
                                              "attempt",
                                              "own",
                                              "present(q)",
                                              value.index == 0 ? "a" : "b",
                                              "present(" + station(value.index) + ")",
                                              "waiting(" + station(value.index) + ")",
                                              fmt::format("present(c[{}])", value.index)};
    return fmt::format("({} + mod({}, {}))", value.base, readings.at(static_cast<size_t>(value.reading)),
                       value.modulus);
  }

  static std::string text(const Path& steps) {
    std::string all;
    for (const Step& step : steps) all += (all.empty() ? "" : " -> ") + text(step);
    return all;
  }

  static std::string text(const Step& step) {
    const auto block = [&](size_t index) { return "{ " + text(step.paths[index]) + " }"; };
    const std::string value = text(step.value);
    switch (step.kind) {
      case Kind::Sleep: return fmt::format("sleep({} * 1 s)", value);
      case Kind::Visit: return fmt::format("q[{}](service = {} * 1 s)", step.device, value);
      case Kind::Set: return fmt::format("set(a = mod(3 * b + {}, 101), b = a)", value);
      case Kind::SetOwn: return fmt::format("set(own = mod(a + {}, 101), a = own)", value);
      case Kind::Fail: return "fail";
      case Kind::Body: return "body";
      case Kind::If: return fmt::format("if {} == 1 {} else {}", value, block(0), block(1));
      case Kind::Try: return fmt::format("try {} else {}", block(0), block(1));
      case Kind::Hold: return fmt::format("hold({}) {}", station(step.device), block(0));
      case Kind::Timeout:
        return fmt::format("timeout({} * 1 s, retries = {}, cancel = {}) {}{}", value, step.number - 1, step.cancels,
                           block(0), step.paths.size() > 1 ? " else " + block(1) : "");
      case Kind::Fork:
        return fmt::format("fork(wait = {}, cancel = {}) {{ {}, {} }}", step.number, step.cancels, text(step.paths[0]),
                           text(step.paths[1]));
      case Kind::Copies:
        return fmt::format("fork(copies = {}, wait = {}, cancel = {}) {}", value, step.number, step.cancels, block(0));
      case Kind::Async: return "async " + block(0);
      case Kind::Component: break;
    }
    return fmt::format("c[{}] {}", step.device, block(0));
  }

  std::mt19937_64 random_;
  size_t grain_;
};

}  // namespace headway::test::random_control
