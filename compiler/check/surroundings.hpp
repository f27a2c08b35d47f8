// What the names in a step stand for depends on where it is written: in which blocks, path and component.
#pragma once

#include "compiler/check/devices.hpp"

namespace headway::check {

struct Argument;
struct GivenBlock;

/// One member of a component, whose every index is a local.
struct Inside {
  const Build* component;
  Target target;
  Locals locals;
};

struct Surroundings {
  /// A local, or a parameter of the path.
  struct Binding {
    std::string name;
    std::variant<TermId, Argument*> meaning;

    friend auto operator<=>(const Binding&, const Binding&) = default;
  };

  /// From the outermost in.
  std::vector<Binding> names{};
  /// The visits whose blocks it is in.
  std::vector<const Inside*> visits{};
  /// The member whose topology it is in, and the layer of that.
  const Inside* component = nullptr;
  size_t layer = 0;
  /// The named path that it is in, and what `body` stands for there.
  std::optional<PathId> path{};
  GivenBlock* body = nullptr;

  const Binding* find(const syntax::Name& name) const;
  /// The innermost parameter of this name. A local is only a value, so it hides none.
  Argument* parameter(const syntax::Name& name) const;
  /// All that its names, components and body can read.
  Locals locals() const;
};

/// What a use gives a parameter. It is checked where the parameter is used, as a value or as a place. There is one for
/// each meaning that the text can have, so uses that agree share the checking and the lowering of their path.
struct Argument {
  /// Missing for a path that nothing uses, whose own text is still checked.
  std::optional<syntax::ExprId> expr{};
  Surroundings where{};
  Locals locals{};
  std::optional<TermId> value{};
};

/// The block after a path or a component. It is checked where `body` stands for it, since only then are the visits
/// known that it is in: in `call(cart) { hold(cart.conns) { redis } }` it is `call` that picks the member.
struct GivenBlock {
  const syntax::WrittenStep* step;
  Surroundings where;
  Locals locals;
  /// The same block as it is written, in none of those visits.
  const GivenBlock* written = nullptr;
  std::optional<PathId> path{};
};

}  // namespace headway::check
