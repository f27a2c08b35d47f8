#include "compiler/syntax/tree_builder.hpp"

#include <fmt/core.h>

#include <charconv>

#include "runtime/base/limits.hpp"

namespace headway::syntax {
namespace {

using P = PerfParser;

Operator binary_operator(size_t token) {
  switch (token) {
    case P::PLUS: return Operator::Add;
    case P::MINUS: return Operator::Subtract;
    case P::STAR: return Operator::Multiply;
    case P::SLASH: return Operator::Divide;
    case P::CARET: return Operator::Power;
    case P::LT: return Operator::Less;
    case P::LE: return Operator::LessEqual;
    case P::GT: return Operator::Greater;
    case P::GE: return Operator::GreaterEqual;
    case P::EQ: return Operator::Equal;
    case P::NE: return Operator::NotEqual;
    case P::AND: return Operator::And;
    default: return Operator::Or;
  }
}

bool is_whole(const antlr4::ParserRuleContext* context) { return context != nullptr && !context->exception; }

Body empty_body(bool broken) { return {{}, broken, {}, {}, {}, {}}; }

class TreeBuilder {
 public:
  TreeBuilder(const ParsedFile& file, Tree& tree) : file_(file), tree_(tree) {}

  void declaration(P::DeclarationContext* context) {
    const bool whole = is_whole(context);
    if (whole) outline(context);
    if (auto* import = context->importDeclaration(); is_whole(import)) {
      tree_.imports.push_back(text(import->STRING()->getSymbol()));
    } else if (auto* value = context->valueDeclaration(); value != nullptr && is_whole(value->name())) {
      (value->METRIC() != nullptr ? tree_.metrics : tree_.values)
          .push_back({name(value->name()), whole ? expression(value->expression()) : broken(value),
                      value->PARAM() != nullptr});
    } else if (auto* device = context->deviceDeclaration(); device != nullptr && is_whole(device->name(0))) {
      DeviceDeclaration result = device_declaration(device, whole);
      (device->TYPE() != nullptr ? tree_.types : tree_.devices).push_back(std::move(result));
    } else if (auto* workload = context->workloadDeclaration(); workload != nullptr && is_whole(workload->name())) {
      tree_.workloads.push_back({name(workload->name()), whole ? body(workload->body()) : empty_body(true)});
    } else if (auto* topology = context->topology(); topology != nullptr && topology->RBRACE() != nullptr) {
      add_topology(topology, tree_.routes, tree_.paths);
    } else if (whole && context->question() != nullptr) {
      question(context->question());
    } else {
      tree_.incomplete = true;
    }
  }

  void setting(P::SettingContext& context) {
    tree_.settings.push_back({name(context.name()), expression(context.expression()), true});
  }

  ExprId value(P::ValueContext& context) { return expression(context.expression()); }

 private:
  Span span(const antlr4::ParserRuleContext* context) const {
    return {file_.file, file_.span(context->start).begin, file_.span(context->stop).end};
  }

  Name name(const antlr4::Token* token) const {
    const Span place = file_.span(token);
    std::string word(file_.sources.text(place));
    // The Greek letter and the micro sign look alike, so they are the same.
    for (size_t at = word.find("\u03BC"); at != std::string::npos; at = word.find("\u03BC", at))
      word.replace(at, 2, "\u00B5");
    return {word, place};
  }
  Name name(const P::NameContext* context) const { return name(context->start); }

  Name text(const antlr4::Token* token) const {
    const Span place = file_.span(token);
    return {std::string(file_.sources.text({place.file, place.begin + 1, place.end - 1})), place};
  }

  ExprId broken(const antlr4::ParserRuleContext* context) {
    return tree_.exprs.add({.span = file_.span(context->start)});
  }

  void outline(P::DeclarationContext* context) {
    using Kind = Declared::Kind;
    const auto add = [&](Kind kind, const antlr4::ParserRuleContext* whole, const P::NameContext* named) {
      tree_.outline.push_back({kind, named != nullptr ? name(named).text : "", span(whole)});
    };
    if (auto* import = context->importDeclaration())
      tree_.outline.push_back({Kind::Import, name(import->stop).text, span(import)});
    if (auto* value = context->valueDeclaration()) add(Kind::Value, value, value->name());
    if (auto* device = context->deviceDeclaration())
      add(device->TYPE() != nullptr ? Kind::Type : Kind::Place, device, device->name(0));
    if (auto* workload = context->workloadDeclaration()) add(Kind::Place, workload, workload->name());
    if (auto* asked = context->question()) {
      auto* scenario = dynamic_cast<P::ScenarioContext*>(asked);
      add(scenario != nullptr ? Kind::Scenario : Kind::Question, asked,
          scenario != nullptr ? scenario->name() : nullptr);
    }
    for (auto* line : context->topology() != nullptr ? context->topology()->route() : std::vector<P::RouteContext*>()) {
      if (is_whole(line))
        tree_.outline.push_back({Kind::Route,
                                 line->arguments() != nullptr ? "" : name(line->name()).text,
                                 {file_.file, span(line).begin, span(line->path()).end}});
    }
  }

  void question(P::QuestionContext* context) {
    if (auto* scenario = dynamic_cast<P::ScenarioContext*>(context)) {
      tree_.scenarios.push_back({name(scenario->name()), body(scenario->body())});
    } else if (auto* sweep = dynamic_cast<P::SweepContext*>(context)) {
      tree_.sweeps.push_back({span(sweep)});
      for (auto* each : sweep->axis()) tree_.sweeps.back().axes.push_back(axis(each));
    } else if (auto* find = dynamic_cast<P::FindContext*>(context)) {
      const auto under = find->under != nullptr ? std::optional(name(find->under)) : std::nullopt;
      tree_.finds.push_back({span(find), name(find->goal), axis(find->axis()), under, expression(find->expression())});
    } else if (auto* expect = dynamic_cast<P::ExpectContext*>(context)) {
      const ExprId condition = expression(expect->expression());
      tree_.exprs[condition].span = span(expect->expression());
      tree_.expects.push_back(condition);
    } else if (auto* fit = dynamic_cast<P::FitContext*>(context)) {
      Fit result{{file_.file, span(fit).begin, span(fit->expression(0)).end}, expression(fit->expression(0))};
      if (fit->WHERE() != nullptr) result.where = expression(fit->expression(1));
      for (auto* each : fit->axis()) result.axes.push_back(axis(each));
      for (auto* each : fit->pairing())
        result.pairings.push_back({expression(each->expression(0)), expression(each->expression(1))});
      tree_.fits.push_back(std::move(result));
    }
  }

  Axis axis(P::AxisContext* context) {
    Axis result{name(context->name()), expression(context->expression(0))};
    if (context->RANGE() != nullptr) result.last = expression(context->expression(1));
    if (context->STEP() != nullptr) result.step = expression(context->expression(2));
    return result;
  }

  Name dotted_name(P::MetricContext* context) const {
    Name result{"", span(context)};
    for (auto* segment : context->segment()) {
      result.text += (result.text.empty() ? "" : ".") + name(segment->name()).text;
      if (auto* index = segment->subscript())
        result.text += fmt::format("[{}]", file_.sources.text(span(index->expression())));
      result.span.end = span(segment).end;
    }
    return result;
  }

  std::vector<Segment> segments(const std::vector<P::SegmentContext*>& contexts, size_t depth = 0) {
    std::vector<Segment> result;
    result.reserve(contexts.size());
    for (auto* segment : contexts) result.push_back({name(segment->name()), subscript(segment->subscript(), depth)});
    return result;
  }

  DeviceDeclaration device_declaration(P::DeviceDeclarationContext* context, bool whole) {
    if (context->STATE() != nullptr) {
      DeviceDeclaration state{name(context->name(0)), {}, name(context->start), empty_body(!whole), true};
      state.body.properties = {
          {{"state", state.name.span}, whole ? expression(context->expression()) : broken(context)}};
      return state;
    }
    if (!whole) return {name(context->name(0)), {}, {}, empty_body(true)};
    return {name(context->name(0)), subscript(context->subscript()), name(context->name(1)), body(context->body())};
  }

  void add_part(P::PartContext* context, Body& owner) {
    auto* device = context->deviceDeclaration();
    auto* topology = context->topology();
    owner.broken = owner.broken || !is_whole(context);
    if (device != nullptr && device->TYPE() != nullptr) {
      file_.diagnostics.report(Problem::UnexpectedToken, file_.span(device->start),
                               "a type is declared at the top of the model, not in braces");
      tree_.incomplete = true;
    } else if (device != nullptr && is_whole(device->name(0))) {
      owner.devices.push_back(device_declaration(device, is_whole(context)));
    } else if (topology != nullptr && topology->RBRACE() != nullptr) {
      add_topology(topology, owner.routes, owner.paths);
    } else {
      tree_.incomplete = true;
    }
  }

  Body body(P::BodyContext* context) {
    if (context == nullptr) return {};
    Body result = empty_body(!is_whole(context));
    for (auto* property : context->property()) {
      result.broken = result.broken || !is_whole(property);
      if (!is_whole(property->name()) || property->ASSIGN() == nullptr) continue;
      const ExprId value = is_whole(property) ? property_value(property) : broken(property);
      (property->LET() != nullptr ? result.lets : result.properties)
          .push_back({name(property->name()), value, property->PARAM() != nullptr});
    }
    for (auto* part : context->part()) add_part(part, result);
    return result;
  }

  ExprId property_value(P::PropertyContext* context) {
    const ExprId value = expression(context->expression());
    if (context->body() == nullptr) return value;
    if (tree_.exprs[value].kind != ExprKind::Reference) {
      file_.diagnostics.report(Problem::UnexpectedToken, file_.span(context->body()->start),
                               "expected ',' or a new line, but found '{'");
      return broken(context);
    }
    Body content = body(context->body());
    tree_.exprs[value].kind = ExprKind::Construction;
    tree_.exprs[value].body = std::move(content);
    return value;
  }

  void add_topology(P::TopologyContext* context, std::vector<Route>& routes, std::vector<Route>& paths) {
    tree_.incomplete = tree_.incomplete || !is_whole(context);
    for (auto* line : context->route()) {
      if (is_whole(line->name()) && (line->ARROW() != nullptr || line->ASSIGN() != nullptr)) {
        (line->ARROW() != nullptr ? routes : paths).push_back(route(line));
      } else {
        tree_.incomplete = true;
      }
    }
  }

  Route route(P::RouteContext* context) {
    Route result{name(context->name()), is_whole(context) ? path(context->path()) : Path()};
    if (context->arguments() != nullptr) result.arguments = arguments(context->arguments());
    if (context->parameters() == nullptr) return result;
    for (auto* parameter : context->parameters()->parameter()) {
      auto* otherwise = parameter->expression();
      result.parameters.push_back(
          {name(parameter->name()), otherwise != nullptr ? std::optional(expression(otherwise)) : std::nullopt});
    }
    return result;
  }

  Path path(P::PathContext* context) {
    Path steps;
    for (auto* item : context->step()) steps.push_back(item->branch() != nullptr ? branch(item->branch()) : step(item));
    return steps;
  }

  StepId step(P::StepContext* context) {
    const std::vector<Segment> names = segments(context->segment());
    WrittenStep result{names.back().name, span(context), names.back().subscript};
    result.owners.assign(names.begin(), names.end() - 1);
    if (context->name() != nullptr) result.alias = name(context->name());
    if (context->arguments() != nullptr) result.arguments = arguments(context->arguments());
    if (context->block() != nullptr) result.block = block(context->block());
    result.otherwise = otherwise(context->otherwise());
    return tree_.steps.add(std::move(result));
  }

  StepId branch(P::BranchContext* context) {
    WrittenStep result{name(context->start), span(context)};
    result.condition = expression(context->expression());
    result.block = block(context->block());
    result.otherwise = otherwise(context->otherwise());
    return tree_.steps.add(std::move(result));
  }

  std::optional<Block> otherwise(P::OtherwiseContext* context) {
    if (context == nullptr) return std::nullopt;
    auto* chained = context->branch();
    return chained != nullptr ? Block{{{std::nullopt, {branch(chained)}, span(chained)}}} : block(context->block());
  }

  Block block(P::BlockContext* context) {
    Block result{{}, !is_whole(context)};
    for (auto* arm : context->arm()) {
      result.broken = result.broken || !is_whole(arm);
      if (!is_whole(arm)) continue;
      const auto label = arm->expression() != nullptr ? std::optional(expression(arm->expression())) : std::nullopt;
      result.arms.push_back({label, path(arm->path()), span(arm->path())});
    }
    return result;
  }

  std::optional<ExprId> subscript(P::SubscriptContext* context, size_t depth = 0) {
    return context != nullptr ? std::optional(expression(context->expression(), depth)) : std::nullopt;
  }

  std::vector<Argument> arguments(P::ArgumentsContext* context, size_t depth = 0) {
    std::vector<Argument> result;
    for (auto* argument : context->argument()) {
      const auto label = argument->name() != nullptr ? std::optional(name(argument->name())) : std::nullopt;
      result.push_back({label, expression(argument->expression(), depth)});
    }
    return result;
  }

  ExprId expression(P::ExpressionContext* context, size_t depth = 0) {
    // A long sum parses in a loop, but makes a tree as deep as it is long.
    if (++depth > limits::expression_depth) {
      file_.diagnostics.report(
          Problem::OverLimit, file_.span(context->start),
          fmt::format("this expression is more than {} operations deep", limits::expression_depth));
      return broken(context);
    }
    if (auto* operand = dynamic_cast<P::OperandContext*>(context)) return primary(operand->primary(), depth);
    std::vector<ExprId> operands;
    for (auto* operand : context->getRuleContexts<P::ExpressionContext>())
      operands.push_back(expression(operand, depth));
    Expr result{.kind = ExprKind::Conditional, .span = span(context), .operands = operands};
    if (const auto* binary = dynamic_cast<P::BinaryContext*>(context)) {
      result.kind = ExprKind::Operation;
      result.name = name(binary->operation);
      result.operation = binary_operator(binary->operation->getType());
    } else if (const auto* unary = dynamic_cast<P::UnaryContext*>(context)) {
      if (unary->operation->getType() == P::PLUS) return operands.front();
      result.kind = ExprKind::Operation;
      result.name = name(unary->operation);
      result.operation = unary->operation->getType() == P::NOT ? Operator::Not : Operator::Negate;
    }
    return tree_.exprs.add(std::move(result));
  }

  ExprId primary(P::PrimaryContext* context, size_t depth) {
    if (auto* group = dynamic_cast<P::GroupContext*>(context)) return expression(group->expression(), depth);
    if (auto* number = dynamic_cast<P::LiteralContext*>(context)) return literal(number);
    Expr result{.kind = ExprKind::Text, .span = span(context)};
    if (auto* list = dynamic_cast<P::ListContext*>(context)) {
      result.kind = ExprKind::List;
      for (auto* item : list->expression()) result.operands.push_back(expression(item, depth));
    } else if (auto* dotted = dynamic_cast<P::MetricContext*>(context)) {
      result.kind = ExprKind::Metric;
      result.name = dotted_name(dotted);
      result.segments = segments(dotted->segment(), depth);
      if (dotted->arguments() != nullptr) result.arguments = arguments(dotted->arguments(), depth);
    } else if (auto* member = dynamic_cast<P::MemberContext*>(context)) {
      result.kind = ExprKind::Member;
      result.name = name(member->name());
      result.operands = {expression(member->subscript()->expression(), depth)};
    } else if (auto* reference = dynamic_cast<P::ReferenceContext*>(context)) {
      result.kind = reference->arguments() != nullptr ? ExprKind::Call : ExprKind::Reference;
      result.name = name(reference->name());
      if (reference->arguments() != nullptr) result.arguments = arguments(reference->arguments(), depth);
    } else {
      result.name = text(context->start);
    }
    return tree_.exprs.add(std::move(result));
  }

  ExprId literal(P::LiteralContext* context) {
    Expr result{.kind = ExprKind::Literal, .span = span(context)};
    Name digits = name(context->start);
    std::erase(digits.text, '_');
    if (std::from_chars(digits.text.data(), digits.text.data() + digits.text.size(), result.number).ec != std::errc()) {
      file_.diagnostics.report(Problem::BadNumber, digits.span, "this number is too large or too small to work with");
      return broken(context);
    }
    if (context->numerator != nullptr) result.unit = name(context->numerator);
    if (context->denominator != nullptr) result.per = name(context->denominator);
    return tree_.exprs.add(std::move(result));
  }

  const ParsedFile& file_;
  Tree& tree_;
};

}  // namespace

void build_model(const ParsedFile& file, PerfParser::ModelContext& model, Tree& tree) {
  TreeBuilder builder(file, tree);
  tree.incomplete = tree.incomplete || !is_whole(&model);
  for (auto* declaration : model.declaration()) builder.declaration(declaration);
}

void build_setting(const ParsedFile& file, PerfParser::SettingContext& setting, Tree& tree) {
  if (is_whole(&setting)) TreeBuilder(file, tree).setting(setting);
}

std::optional<ExprId> build_value(const ParsedFile& file, PerfParser::ValueContext& value, Tree& tree) {
  return is_whole(&value) ? std::optional(TreeBuilder(file, tree).value(value)) : std::nullopt;
}

}  // namespace headway::syntax
