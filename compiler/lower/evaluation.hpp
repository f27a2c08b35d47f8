#pragma once

#include <map>
#include <string_view>

#include "compiler/lower/context.hpp"

namespace headway::lower {

/// The values that a fixed number may have.
struct Allowed {
  double low;
  double high;
  /// Completes "... must be".
  std::string text;
  bool whole = false;

  static Allowed any();
  static Allowed above(double bound);
  static Allowed at_least(double bound);
  static Allowed share();
  static Allowed count(double low, double high);
};

/// One evaluation of one property: within it, a named random value is drawn once. Throws Abandon.
class Evaluation {
 public:
  /// `stream` tells this evaluation's random numbers from all others'.
  explicit Evaluation(Context& context, const Request& request = {}, uint64_t stream = 0)
      : context_(context), request_(request), stream_(stream) {}
  /// Over the rows of a data file, whose list of columns grows as they are used.
  Evaluation(Context& context, graph::DataFile& file, graph::CellKind cells = graph::CellKind::Number)
      : context_(context), file_(&file), cells_(cells) {}
  /// Of results. The list grows as metrics are met, each of which becomes the Input of its index.
  Evaluation(Context& context, std::vector<graph::MetricKey>& metrics) : context_(context), metrics_(&metrics) {}

  /// Gives a built-in variable its value, in place of the request's.
  Evaluation& with(check::Variable variable, graph::ExprId value);

  graph::ExprId lower(check::TermId id);
  /// What the request carries; it is an error, at `place`, if it does not.
  graph::ExprId field(check::FieldId id, Span place);
  graph::Formula formula(check::TermId id, graph::Role role);

  /// A value that is neither random nor depends on a request. `what` names it in an error.
  double fixed(check::TermId id, std::string_view what, const Allowed& allowed);
  std::vector<double> fixed_list(check::TermId id, std::string_view what, const Allowed& allowed);
  /// Checks the value only if it is fixed.
  graph::ExprId bounded(check::TermId id, std::string_view what, const Allowed& allowed);
  /// A value that may follow a cycle or states. One that follows neither has one value and no durations.
  graph::Level level(check::TermId id, graph::Role role, std::string_view what, const Allowed& allowed);
  /// Lets a level read the states of this component and of those around it, each member its own.
  Evaluation& for_part_of(std::optional<graph::DeviceId> component);
  /// Nothing unless the level is of a part of this component, at any depth.
  std::optional<graph::ExprId> own_member_of(graph::DeviceId component);
  /// Of a call of cycle(), within a level.
  graph::ExprId cycle(const check::Term& call);
  check::Word word(check::TermId id, std::string_view what);
  /// The list, text or arrival process behind names and fixed conditions.
  const check::Term& resolve(check::TermId id);
  /// The file that a text names, which must be readable. The format may be Absent.
  graph::DataFile data_file(check::TermId id, std::optional<check::TermId> format = std::nullopt);

  graph::ExprId draw(graph::Distribution distribution, Span span);
  Context& context() { return context_; }
  const Request& request() const { return request_; }

 private:
  graph::ExprId translate(check::TermId id);

  /// `count`, or a call of sum().
  graph::ExprId of_batch(check::TermId id);
  double require(double value, check::TermId id, std::string_view what, const Allowed& allowed);
  graph::ExprId variable(const check::Term& term);
  graph::ExprId operation(const check::Term& term);
  graph::ExprId input_for(const graph::MetricKey& metric);
  graph::ExprId column(const check::Term& call, std::optional<std::string> equals);

  Context& context_;
  Request request_;
  uint64_t stream_ = 0;
  uint64_t draws_ = 0;
  graph::DataFile* file_ = nullptr;
  graph::CellKind cells_ = graph::CellKind::Number;
  std::vector<graph::MetricKey>* metrics_ = nullptr;
  /// Of the cycles that have been met.
  std::vector<double> durations_;
  std::optional<graph::DeviceId> component_;
  std::map<check::Variable, graph::ExprId> variables_;
  std::map<check::TermId, graph::ExprId> lowered_;
};

/// Scales weights to add up to 1, which they must do within rounding.
std::vector<double> normalized_weights(Context& context, std::vector<double> weights, Span place, std::string hint,
                                       std::string_view what = "weights");

}  // namespace headway::lower
