#include "compiler/check/calls.hpp"

#include "compiler/check/expectations.hpp"
#include "compiler/check/operators.hpp"

namespace headway::check {
namespace {

TermId expect_argument(Context& context, TermId argument, const FunctionSpec& spec, const ParameterSpec& parameter) {
  const std::string what = fmt::format("'{}' of {}()", parameter.name, spec.name);
  const Type type = context.type(argument);
  // A time with no unit must be a column of dates and times.
  const bool may_be_plain = parameter.type.dimension != dimensions::time || context.is_column(argument);
  if (parameter.fit == Fit::OrNumber && may_be_plain && unify(type, types::plain)) return argument;
  if (parameter.fit != Fit::ListLikeResult) return expect_type(context, argument, parameter.type, what);
  const bool of_choices = type.is_list && (type.sort == Sort::Word || type.sort == Sort::Condition);
  return of_choices ? argument : expect_type(context, argument, types::list_of(types::any_number), what);
}

Type result_type(Context& context, const syntax::Expr& expr, const FunctionSpec& spec,
                 const std::vector<TermId>& arguments) {
  std::vector<TermId> alike;
  for (size_t i = 0; i < arguments.size(); ++i) {
    const Fit fit = spec.parameters[i].fit;
    if (fit == Fit::Inverse) return power_type(context, arguments[i], -1, expr.name.span);
    if (fit == Fit::LikeResult || fit == Fit::ListLikeResult) alike.push_back(arguments[i]);
  }
  if (alike.empty()) return spec.result;
  if (spec.function == Function::Interpolate) {
    Type position = context.type(arguments.front());
    position.is_list = false;
    if (context.is_broken(expect_type(context, arguments.back(), position, "'at' of interpolate(), like its 'x',")))
      return {};
  }
  if (spec.function == Function::Sqrt) return power_type(context, alike.front(), 0.5, expr.name.span);
  Type type = common_type(context, alike, expr.name.span, fmt::format("give {}() both", spec.name));
  type.is_list = false;
  // Bytes are whole by nature; any other unit would make the result depend on which one we count in.
  const bool rounds = spec.function == Function::Floor || spec.function == Function::Ceil;
  if (rounds && type.dimension != dimensions::size &&
      context.is_broken(expect_type(context, alike.front(), types::plain, "what is rounded")))
    return {};
  return type;
}

Variables brought_by(Function function) {
  if (function == Function::Present || function == Function::Waiting) return {Variable::Live};
  if (function == Function::Cycle) return {Variable::Cycle};
  if (function == Function::Sum) return {Variable::Sum};
  return function == Function::Column ? Variables{Variable::Column} : Variables{};
}

}  // namespace

TermId apply_function(Context& context, const syntax::Expr& expr, const FunctionSpec& spec,
                      std::vector<TermId> arguments) {
  const bool reads_file = spec.function == Function::Trace || spec.function == Function::Empirical;
  for (size_t i = 0; i < arguments.size(); ++i) {
    arguments[i] = expect_argument(context, arguments[i], spec, spec.parameters[i]);
    if (reads_file) arguments[i] = expect_variables(context, arguments[i], {Variable::Column});
  }
  if (context.any_broken(arguments)) return context.broken(expr.span);
  return context.add({.kind = TermKind::Call,
                      .type = result_type(context, expr, spec, arguments),
                      .span = expr.span,
                      .operands = arguments,
                      .function = spec.function,
                      .variables = brought_by(spec.function)});
}

}  // namespace headway::check
