#include "compiler/check/arguments.hpp"

#include <algorithm>

namespace headway::check {

std::optional<std::vector<std::optional<syntax::ExprId>>> bind_arguments(Context& context, const syntax::Name& callee,
                                                                         std::span<const syntax::Argument> arguments,
                                                                         std::span<const ParameterSpec> parameters) {
  std::vector<std::string> names;
  std::string usage;
  for (const ParameterSpec& parameter : parameters) {
    names.emplace_back(parameter.name);
    usage += (usage.empty() ? "" : ", ") + names.back();
  }
  usage = fmt::format("it is written {}({})", callee.text, usage);
  const auto fail = [&](Span span, const std::string& message) -> Diagnostic& {
    return context.diagnostics.report(Problem::BadArguments, span, message).help(usage);
  };

  std::vector<std::optional<syntax::ExprId>> bound(parameters.size());
  bool after_named = false;
  for (size_t position = 0; position < arguments.size(); ++position) {
    const auto& [name, value] = arguments[position];
    const Span span = name ? name->span : context.tree.exprs[value].span;
    const size_t slot = name ? static_cast<size_t>(std::ranges::find(names, name->text) - names.begin()) : position;
    after_named = after_named || name;
    if (name && slot == names.size()) {
      fail(span, fmt::format("{}() has no argument called '{}'", callee.text, name->text))
          .suggest(name->text, names, usage);
    } else if (slot >= names.size()) {
      fail(span, fmt::format("{}() has too many arguments", callee.text));
    } else if (!name && after_named) {
      fail(span, "an argument without a name cannot follow one with a name");
    } else if (bound[slot]) {
      fail(span, fmt::format("'{}' is given twice", names[slot]));
    } else {
      bound[slot] = value;
      continue;
    }
    return std::nullopt;
  }
  for (size_t slot = 0; slot < parameters.size(); ++slot) {
    if (bound[slot] || parameters[slot].need == Need::Optional) continue;
    fail(callee.span, fmt::format("{}() needs the argument '{}'", callee.text, names[slot]));
    return std::nullopt;
  }
  return bound;
}

}  // namespace headway::check
