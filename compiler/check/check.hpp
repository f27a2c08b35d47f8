// The checker: from the syntax tree to a Model in which every name is resolved and every term has a type.
//
//   param work = 5 ms
//   device cpu : queue { service = exponential(work) }
//   topology { clients -> cpu }
//
// Here `work` becomes a Reference to the Number 0.005, a time; `service` a Call, which is found to be a time as the
// kind demands; and the step `cpu` a Visit with that device's id and properties. Nothing is evaluated, so `servers =
// -1` passes here, and lowering rejects it.
#pragma once

#include <span>

#include "compiler/check/context.hpp"
#include "compiler/syntax/diagnostics.hpp"
#include "compiler/syntax/tree.hpp"

namespace headway::check {

/// A run that is one of many leaves out what only the others need: the values of sweeps and scenarios, and any `let`
/// that nothing else uses. Going through those for each run would take quadratic time.
enum class Extent : uint8_t { Whole, OneRun };

/// Resolves names and checks types and dimensions. The tree may have gaps from syntax errors; the model may be used
/// only if there are no errors at all. The changes apply in their order.
Model check(const syntax::Tree& tree, std::span<const Change> changes, Extent extent, const Sources& sources,
            Diagnostics& diagnostics);

/// Checks an expression that stands by itself, with no declarations around it. `what` names it in errors.
std::pair<Model, TermId> check_value(const syntax::Tree& tree, syntax::ExprId expr, const Type& wanted,
                                     std::string_view what, const Sources& sources, Diagnostics& diagnostics);

}  // namespace headway::check
