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

  /// Those of this name, in the draft and in what it imports.
  std::vector<syntax::Declared> declarations_of(const std::string& name);

  /// The value of an expression, which may use metrics, with its unit and what it rests on; or a subject's summary.
  std::string value_of(const std::string& expression);
  /// The base run, by the engines chosen.
  results::Run base();
  /// Everything, by both engines unless one is chosen.
  results::Study run();
  /// The same with a traced run, and with experiments if explain() has been called.
  results::Study run_for_page();
  /// The base run, with a traced run and experiments.
  const results::Run& explain();
  /// Only this sweep, find or expect.
  results::Study ask(const std::string& question, bool is_sweep);

  /// The draft's fits, or only the one given. Nothing else that it does uses them.
  std::vector<results::Fit> fit(const std::optional<std::string>& question);

 private:
  study::Model parse(const Draft& draft, const std::vector<std::string>& settings = {});
  /// Of the draft without its questions, and with this one query. Gives nothing after reporting errors.
  std::optional<study::Variant> compile_query(const std::string& expression);
  /// One that measures what the variant's query, if it has one, needs.
  results::Run run_by(study::Engines engines, const study::Variant& variant);
  results::Run run_as_chosen(const study::Variant& variant);
  std::string summary_of(const study::Variant& variant);
  results::Study carry_out(const Draft& draft, const std::optional<std::string>& only, study::Engines engines,
                           study::Insight insight = study::Insight::None);

  Tools& tools_;
  Draft draft_;
  std::multimap<study::Engines, results::Run> runs_;
  std::optional<results::Run> explained_;
};

}  // namespace headway::repl
