#include "tests/support/command.hpp"

#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <fstream>
#include <nlohmann/json.hpp>
#include <sstream>

#include "compiler/cli/command.hpp"

namespace headway::test {
namespace {

EngineResult engine_result(const nlohmann::json& json) {
  EngineResult result{json.at("status"),
                      json.value("reason", ""),
                      json.value("method", ""),
                      json.value("notes", nlohmann::json::array()).dump(),
                      json.value("converged", false),
                      json.value("visits", 0.0),
                      json.value("warmup", 0.0),
                      {}};
  for (const auto& item : json.at("metrics").items()) {
    const nlohmann::json& metric = item.value();
    Metric& entry = result.metrics[item.key()] = {metric.at("value"), metric.value("exact", false)};
    if (!metric.contains("low")) continue;
    entry.low = metric.at("low");
    entry.high = metric.at("high");
  }
  return result;
}

}  // namespace

Outcome headway(const Words& words, const std::string& input) {
  std::istringstream in(input);
  std::ostringstream out;
  std::ostringstream err;
  sim::Monitor monitor;
  const int status = static_cast<int>(cli::run_command(words, {.out = out, .err = err, .in = &in}, monitor));
  return {status, out.str(), err.str()};
}

Outcome shell(const std::string& line) {
  write_file("line.sh", "headway='" HEADWAY_BINARY "'\n" + line + "\n");
  const int status =
      std::system("bash line.sh >line.out 2>line.err");  // NOLINT(concurrency-mt-unsafe): tests take turns.
  return {WIFEXITED(status) ? WEXITSTATUS(status) : -1, read_file("line.out"), read_file("line.err")};
}

Words split_words(const std::string& line) {
  Words words(1);
  bool quoted = false;
  for (const char letter : line) {
    if (letter == '\'') {
      quoted = !quoted;
    } else if (letter == ' ' && !quoted) {
      words.emplace_back();
    } else {
      words.back() += letter;
    }
  }
  std::erase(words, "");
  return words;
}

fs::path source_path(const std::string& relative) { return fs::path(HEADWAY_SOURCE_DIR) / relative; }

std::vector<fs::path> files_in(const fs::path& folder, const std::string& ending) {
  std::vector<fs::path> files;
  for (const auto& entry : fs::directory_iterator(folder)) {
    if (entry.path().extension() == ending) files.push_back(entry.path());
  }
  std::ranges::sort(files);
  return files;
}

std::string read_file(const fs::path& path) {
  std::ostringstream text;
  text << std::ifstream(path, std::ios::binary).rdbuf();
  return text.str();
}

void write_file(const fs::path& path, const std::string& text) { std::ofstream(path, std::ios::binary) << text; }

// NOLINTNEXTLINE(concurrency-mt-unsafe): nothing sets the environment.
bool refreshing() { return std::getenv("HEADWAY_REFRESH") != nullptr; }

WorkingDirectory::~WorkingDirectory() {
  std::error_code ignored;
  fs::current_path(before_, ignored);
}

Scratch::Scratch() {
  std::string pattern = (fs::temp_directory_path() / "headway-test-XXXXXX").string();
  if (mkdtemp(pattern.data()) == nullptr) throw std::runtime_error("cannot make a scratch folder");
  path_ = pattern;
  inside_.emplace(path_);
}

Scratch::~Scratch() {
  inside_.reset();
  std::error_code ignored;
  fs::remove_all(path_, ignored);
}

const Metric& EngineResult::at(const std::string& name) const {
  if (!has(name)) throw std::runtime_error("no metric " + name + " (status '" + status + "' " + reason + ")");
  return metrics.at(name);
}

Result run_file(const fs::path& path, const std::string& flags) {
  Words words = split_words(flags);
  words.insert(words.begin(), {"run", path.string(), "--format", "json"});
  Result result{headway(words), {}, {}, {}, {}};
  if (result.out.empty()) {
    result.analytic.reason = result.sim.reason = result.err;
    return result;
  }
  const nlohmann::json run = nlohmann::json::parse(result.out).at("runs").at(0);
  for (const auto& item : run.at("params").items()) {
    if (!item.value().contains("value")) continue;
    result.params[item.key()] = item.value().at("value");
    result.units[item.key()] = item.value().at("unit");
  }
  if (run.contains("analytic")) result.analytic = engine_result(run.at("analytic"));
  if (run.contains("sim")) result.sim = engine_result(run.at("sim"));
  return result;
}

Result run_model(const std::string& text, const std::string& flags) {
  std::optional<Scratch> scratch;
  if (!fs::current_path().filename().string().starts_with("headway-test-")) scratch.emplace();
  write_file("model.perf", text);
  return run_file("model.perf", flags);
}

}  // namespace headway::test
