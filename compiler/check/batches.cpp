// A written step is checked again for each use of the path or component that it is in. With
//
//   send(to, n) = batch(q) { to -> sleep(sum(n) * 1 ms) }
//
// send(a, 1) and send(a, 2) reach the same steps and devices, and so share their batches; send(b, 1) does not.
#include "compiler/check/batches.hpp"

#include "runtime/base/overloaded.hpp"

namespace headway::check {
namespace {

/// Follows the body of a batch through named paths and into the properties of devices.
class BatchSurvey {
 public:
  /// Where each step, index and sum is written, and the devices.
  using Outline = std::vector<std::variant<Span, DeviceId>>;

  BatchSurvey(const Model& model, const CheckedStep& step) : model_(model), outline_{step.span} {
    const auto& batch = std::get<Batch>(step.action);
    outline_.emplace_back(batch.batcher.device);
    for (add(batch.body); !pending_.empty();) {
      const CheckedStep& next = model.steps[pending_.back()];
      pending_.pop_back();
      outline_.emplace_back(next.span);
      look_at(next);
    }
  }

  const Outline& outline() const { return outline_; }
  const std::vector<TermId>& sums() const { return sums_; }

 private:
  void look_at(const CheckedStep& checked) {
    std::visit(Overloaded{
                   [](const OneOf<Skip, Fail> auto&) {},
                   [&](const Set& step) {
                     for (const auto& [state, value] : step.writes) add_all(state, value);
                   },
                   [&](const Visit& step) { add_all(step.target, step.properties, step.request); },
                   [&](const Sleep& step) { add(step.time); },
                   [&](const Choose& step) {
                     for (const Choose::Arm& arm : step.arms) add(arm.path);
                   },
                   [&](const Branch& step) { add_all(step.condition, step.if_true, step.if_false); },
                   [&](const Repeat& step) { add_all(step.count, step.body); },
                   [&](const With& step) {
                     for (const With::Setting& local : step.locals) add(local.value);
                     add_all(step.request, step.body);
                   },
                   [&](const Follow& step) {
                     if (paths_.insert(step.path).second) add(model_.paths[step.path].path);
                   },
                   [&](const Lookup& step) {
                     add_all(step.cache, model_.devices[step.cache.device].properties, step.if_hit, step.if_miss,
                             step.on_evict);
                   },
                   [&](const Any& step) { add_all(step.group, step.body); },
                   [&](const Fork& step) { add_all(step.copies, step.arms); },
                   [&](const Hold& step) { add_all(step.pool, step.tokens, step.body); },
                   [&](const Timeout& step) { add_all(step.time, step.backoff, step.body, step.fallback); },
                   [&](const Hedge& step) { add_all(step.after, step.body); },
                   [&](const Async& step) { add(step.body); },
                   [&](const Enter& step) { add_all(step.component, step.body); },
                   // This batch is one member of the inner one, and brings its part of that one's sums.
                   [&](const Batch& step) {
                     const BatchSurvey inner(model_, checked);
                     outline_.insert(outline_.end(), inner.outline_.begin(), inner.outline_.end());
                     add(step.batcher);
                     for (const TermId sum : inner.sums_) add(model_.terms[sum].operands);
                   },
               },
               checked.action);
  }

  void add_all(const auto&... parts) { (add(parts), ...); }
  template <class Part>
  void add(const std::vector<Part>& parts) {
    for (const Part& part : parts) add(part);
  }
  template <class Part>
  void add(const std::optional<Part>& part) {
    if (part) add(*part);
  }
  void add(StepId step) { pending_.push_back(step); }
  void add(const FieldSetting& setting) { add(setting.value); }
  void add(const Properties& properties) {
    for (const auto& [name, value] : properties.all()) add(value);
  }

  void add(const Target& target) {
    outline_.emplace_back(target.device);
    if (target.index && model_.terms[*target.index].kind != TermKind::Local)
      outline_.emplace_back(model_.terms[*target.index].span);
    add_all(target.index, target.zeros);
    if (target.owner) add(*target.owner);
  }

  void add(TermId id) {
    const Term& term = model_.terms[id];
    if (!terms_.insert(id).second) return;
    if (term.kind == TermKind::Preset) add(model_.presets[term.preset].properties);
    if (term.kind != TermKind::Call || term.function != Function::Sum) {
      add(term.operands);
      return;
    }
    sums_.push_back(id);
    outline_.emplace_back(term.span);
  }

  const Model& model_;
  Outline outline_;
  std::vector<TermId> sums_;
  std::vector<StepId> pending_;
  std::set<PathId> paths_;
  std::set<TermId> terms_;
};

}  // namespace

void plan_batches(Model& model) {
  std::map<BatchSurvey::Outline, uint32_t> lines;
  for (CheckedStep& step : model.steps) {
    auto* batch = std::get_if<Batch>(&step.action);
    if (batch == nullptr) continue;
    const BatchSurvey survey(model, step);
    batch->line = lines.try_emplace(survey.outline(), lines.size()).first->second;
    batch->sums = survey.sums();
  }
}

}  // namespace headway::check
