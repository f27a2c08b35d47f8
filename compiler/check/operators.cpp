#include "compiler/check/operators.hpp"

#include <algorithm>
#include <cmath>

#include "compiler/check/expectations.hpp"

namespace headway::check {
namespace {

using graph::Op;
using syntax::Operator;

/// A power of a unit decides a dimension, so it has to be known before any parameter is.
std::optional<double> written_number(const Context& context, TermId id) {
  const Term& term = context.model.terms[id];
  if (term.kind == TermKind::Number) return term.number;
  if (term.kind != TermKind::Operation) return std::nullopt;
  const auto first = written_number(context, term.operands.front());
  const auto last = term.operands.size() == 1 ? first : written_number(context, term.operands.back());
  return first && last ? std::optional(graph::apply(term.op, *first, *last)) : std::nullopt;
}

class OperatorRules {
 public:
  OperatorRules(Context& context, const syntax::Expr& expr, std::vector<TermId> operands)
      : context_(context), expr_(expr), operands_(std::move(operands)) {}

  TermId apply() {
    if (context_.any_broken(operands_)) return context_.broken(expr_.span);
    switch (expr_.operation) {
      case Operator::Negate: return alike(Op::Negate, "negate");
      case Operator::Add: return alike(Op::Add, "add");
      case Operator::Subtract: return alike(Op::Subtract, "take the difference of");
      case Operator::Multiply: return product(Op::Multiply);
      case Operator::Divide: return product(Op::Divide);
      case Operator::Power: return power();
      case Operator::Less: return order(Op::Less, false);
      case Operator::LessEqual: return order(Op::LessEqual, false);
      case Operator::Greater: return order(Op::Less, true);
      case Operator::GreaterEqual: return order(Op::LessEqual, true);
      case Operator::Equal: return equality(Op::Equal);
      case Operator::NotEqual: return equality(Op::NotEqual);
      case Operator::Not: return logic(Op::Not);
      case Operator::And: return logic(Op::And);
      case Operator::Or: break;
    }
    return logic(Op::Or);
  }

 private:
  void require(const Type& type) {
    for (TermId& operand : operands_)
      operand = expect_type(context_, operand, type, fmt::format("an operand of '{}'", expr_.name.text));
  }

  Type shared_type(std::string_view verb, std::string_view link = "and") {
    return common_type(context_, operands_, expr_.name.span, verb, link);
  }

  TermId result(Op op, const Type& type) {
    if (type.sort == Sort::Broken || context_.any_broken(operands_)) return context_.broken(expr_.span);
    return context_.add(
        {.kind = TermKind::Operation, .type = type, .span = expr_.span, .operands = operands_, .op = op});
  }

  TermId alike(Op op, std::string_view verb) {
    require(types::any_number);
    return result(op, shared_type(verb));
  }

  TermId product(Op op) {
    require(types::any_number);
    const auto left = context_.type(operands_[0]).dimension;
    const auto right = context_.type(operands_[1]).dimension;
    if (!left || !right) return result(op, types::any_number);
    const Dimension dimension = op == Op::Multiply ? *left * *right : *left / *right;
    const TermId term = result(op, types::number(dimension));
    return power_type(context_, term, 1, expr_.name.span).sort == Sort::Broken ? context_.broken(expr_.span) : term;
  }

  TermId power() {
    require(types::any_number);
    operands_[1] = expect_type(context_, operands_[1], types::plain, "an exponent");
    if (context_.any_broken(operands_)) return context_.broken(expr_.span);
    if (context_.type(operands_[0]).dimension.value_or(dimensions::none) == dimensions::none)
      return result(Op::Power, types::plain);
    if (const auto exponent = written_number(context_, operands_[1])) {
      return result(Op::Power, power_type(context_, operands_[0], *exponent, expr_.name.span));
    }
    context_.diagnostics.report(Problem::DimensionClash, context_.span(operands_[1]),
                                "the exponent of a value with a unit must be written as a number");
    return context_.broken(expr_.span);
  }

  TermId order(Op op, bool swapped) {
    require(types::any_number);
    if (shared_type("compare", "with").sort == Sort::Broken) return context_.broken(expr_.span);
    if (swapped) std::swap(operands_[0], operands_[1]);
    return result(op, types::condition);
  }

  TermId equality(Op op) {
    if (context_.is_column(operands_[1]) && context_.type(operands_[0]).sort == Sort::Text)
      std::swap(operands_[0], operands_[1]);
    if (context_.is_column(operands_[0]) && unify(context_.type(operands_[1]), types::text)) {
      operands_ = {context_.add(
          {.kind = TermKind::ColumnEquals, .type = types::condition, .span = expr_.span, .operands = operands_})};
      return op == Op::Equal ? operands_.front() : result(Op::Not, types::condition);
    }
    const Type type = shared_type("compare", "with");
    if (type.is_list || type.sort == Sort::Arrivals) require(types::any_number);
    const Type& left = context_.type(operands_[0]);
    const Type& right = context_.type(operands_[1]);
    const bool about_request =
        !(context_.model.terms[operands_[0]].variables | context_.model.terms[operands_[1]].variables).empty();
    if (type.sort == Sort::Word && about_request && (left.words & right.words).empty()) {
      operands_[1] = expect_type(context_, operands_[1], Type(left), "the other side of this comparison");
    }
    return result(op, type.sort == Sort::Broken ? type : types::condition);
  }

  TermId logic(Op op) {
    require(types::condition);
    return result(op, types::condition);
  }

  Context& context_;
  const syntax::Expr& expr_;
  std::vector<TermId> operands_;
};

}  // namespace

Type power_type(Context& context, TermId base, double exponent, Span place) {
  const Type type = context.type(base);
  if (!type.dimension) return type;
  const double time = type.dimension->time * exponent;
  const double bytes = type.dimension->bytes * exponent;
  const auto fits = [](double power) { return std::abs(power) <= 64 && std::abs(power - std::round(power)) < 1e-9; };
  if (fits(time) && fits(bytes))
    return types::number({static_cast<int>(std::lround(time)), static_cast<int>(std::lround(bytes))});
  context.diagnostics
      .report(Problem::DimensionClash, place,
              fmt::format("{} to the power {} has no unit", describe(type), format_number(exponent)))
      .label(context.span(base), describe(type))
      .help("divide it by its unit first");
  return {};
}

TermId apply_operator(Context& context, const syntax::Expr& expr, std::vector<TermId> operands) {
  return OperatorRules(context, expr, std::move(operands)).apply();
}

}  // namespace headway::check
