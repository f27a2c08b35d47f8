// Runs the headway command inside the test process.
#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <vector>

namespace headway::test {

namespace fs = std::filesystem;
using Words = std::vector<std::string>;

struct Outcome {
  int status = 0;
  std::string out;
  std::string err;
};

Outcome headway(const Words& words, const std::string& input = "");
/// Runs a line in a shell, in which $headway is the real program. It needs a Scratch.
Outcome shell(const std::string& line);
/// Splits a command line as a shell would, for single quotes and spaces.
Words split_words(const std::string& line);

fs::path source_path(const std::string& relative);
/// In order of name.
std::vector<fs::path> files_in(const fs::path& folder, const std::string& ending);
std::string read_file(const fs::path& path);
void write_file(const fs::path& path, const std::string& text);
/// Whether expected output is to be rewritten, and not compared.
bool refreshing();

class WorkingDirectory {
 public:
  explicit WorkingDirectory(const fs::path& path) : before_(fs::current_path()) { fs::current_path(path); }
  WorkingDirectory(const WorkingDirectory&) = delete;
  WorkingDirectory& operator=(const WorkingDirectory&) = delete;
  ~WorkingDirectory();

 private:
  fs::path before_;
};

/// An empty folder, which is the working directory while this lives.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

 private:
  fs::path path_;
  std::optional<WorkingDirectory> inside_;
};

struct Metric {
  double value = 0;
  bool exact = false;
  std::optional<double> low{};
  std::optional<double> high{};
};

struct EngineResult {
  std::string status;
  std::string reason;
  std::string method;
  std::string notes;
  bool converged = false;
  double visits = 0;
  double warm_up = 0;
  std::map<std::string, Metric> metrics;

  bool has(const std::string& name) const { return metrics.contains(name); }
  /// Throws if it is missing.
  const Metric& at(const std::string& name) const;
  double operator[](const std::string& name) const { return at(name).value; }
};

/// The base run of `headway run --format json`.
struct Result : Outcome {
  std::map<std::string, double> params;
  std::map<std::string, std::string> units;
  EngineResult analytic;
  EngineResult sim;
};

Result run_file(const fs::path& path, const std::string& flags = "");
/// The model's data files are looked for in the working directory.
Result run_model(const std::string& text, const std::string& flags = "");
inline EngineResult solve(const std::string& text) { return run_model(text, "--engine analytic").analytic; }
inline EngineResult simulate(const std::string& text, const std::string& flags = "") {
  return run_model(text, "--engine sim " + flags).sim;
}

inline bool contains(const std::string& text, const std::string& part) { return text.find(part) != std::string::npos; }

}  // namespace headway::test
