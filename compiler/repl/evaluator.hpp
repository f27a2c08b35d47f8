// Runs one draft, and keeps its results for as long as it is unchanged.
#pragma once

#include "compiler/repl/draft.hpp"
#include "compiler/study/study.hpp"

namespace headway::repl {

/// An error has been reported to the workspace, or the user has interrupted.
struct Abandoned : std::exception {};

struct Tools {
  study::Workspace& workspace;
  codegen::Jit& jit;
  sim::Monitor& monitor;
  sim::Options simulation;
  /// With none, the analytic engine answers what it can, and the simulator the rest.
  std::optional<study::Engines> engines{};
};

/// Its functions throw Abandoned.
class Evaluator {
 public:
  Evaluator(Tools& tools, Draft draft) : tools_(tools), draft_(std::move(draft)) {}

  const Draft& draft() const { return draft_; }
  /// Null after reporting errors. Each setting is `name = value`.
  std::shared_ptr<const graph::Graph> compile(const std::vector<std::string>& settings = {});

  /// The value of an expression, which may use metrics, with its unit and what it rests on.
  std::string value_of(const std::string& expression);
  /// The base run, by the engines chosen. It also measures what the query names.
  results::Run base(const std::string& query = "");
  /// Everything, by both engines unless one is chosen.
  results::Study run();
  /// Only this sweep, find or expect.
  results::Study ask(const std::string& question, bool is_sweep);

  /// The draft's fits, or only the one given. Nothing else that it does uses them.
  std::vector<results::Fit> fit(const std::optional<std::string>& question);

 private:
  study::Model parse(const Draft& draft, const std::vector<std::string>& settings = {});
  const results::Run& run_by(study::Engines engines, const std::string& query);
  results::Study carry_out(const Draft& draft, const std::optional<std::string>& only, study::Engines engines,
                           const std::string& query = "");

  Tools& tools_;
  Draft draft_;
  std::map<std::pair<study::Engines, std::string>, results::Run> runs_;
};

}  // namespace headway::repl
