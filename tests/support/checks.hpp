#pragma once

#include <catch2/catch.hpp>

#include "tests/support/command.hpp"

namespace headway::test {

inline Approx near(double expected, double tolerance = 1e-9) {
  return Approx(expected).epsilon(tolerance).margin(1e-13);
}

inline void check_exact(const EngineResult& result, const std::string& name, double expected, double tolerance = 1e-9) {
  INFO(name);
  CHECK(result[name] == near(expected, tolerance));
  CHECK(result.at(name).exact);
}

inline void check_approximate(const EngineResult& result, const std::string& name, double expected, double tolerance) {
  INFO(name);
  CHECK(result[name] == near(expected, tolerance));
  CHECK_FALSE(result.at(name).exact);
}

/// Within two and a half times its 95% interval, which chance exceeds once in ten thousand.
inline void check_covers(const EngineResult& simulated, const std::string& name, double expected) {
  INFO(name);
  const Metric& metric = simulated.at(name);
  REQUIRE(metric.low.has_value());
  const double half_width = std::max(*metric.high - metric.value, metric.value - *metric.low);
  CHECK(metric.value == Approx(expected).epsilon(1e-5).margin((2.5 * half_width) + 1e-9));
}

/// A model with a device `q` and a workload `w` that has these properties.
inline std::string one_device(const std::string& device, const std::string& workload, const std::string& route = "q") {
  return "device q : " + device + "\nworkload w { " + workload + " }\ntopology { w -> " + route + " }\n";
}

inline std::string one_queue(const std::string& device, const std::string& workload) {
  return one_device("queue { " + device + " }", workload);
}

/// The analytic value is an approximation, and so near the simulated one.
inline void check_agrees(const Result& result, const std::string& name, double tolerance) {
  check_approximate(result.analytic, name, result.sim[name], tolerance);
}

/// UTF-16 of text that is Latin-1.
inline std::string as_utf16(const std::string& text, bool big_endian, bool with_mark) {
  std::string bytes = with_mark ? (big_endian ? "\xFE\xFF" : "\xFF\xFE") : "";
  for (const char letter : text) bytes += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

inline std::string replaced(std::string text, const std::string& from, const std::string& to) {
  for (size_t at = text.find(from); at != std::string::npos; at = text.find(from, at + to.size()))
    text.replace(at, from.size(), to);
  return text;
}

inline std::string repeated(const std::string& text, size_t count) {
  std::string result;
  for (size_t i = 0; i < count; ++i) result += text;
  return result;
}

}  // namespace headway::test
