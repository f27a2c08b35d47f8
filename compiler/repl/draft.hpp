// A model being edited. Its text is its whole state, so saving it loses nothing, comments included.
#pragma once

#include "compiler/study/compile.hpp"

namespace headway::repl {

struct Draft {
  /// Imports and data files are found relative to it.
  std::string path = "model.perf";
  std::string text{};

  /// Each declaration takes the place of its namesake, or else goes at the end. They must parse.
  Draft with(const std::string& declarations) const;
  /// Gives nothing unless this text itself declares the parameter.
  std::optional<Draft> with_value(std::string_view parameter, std::string_view value) const;
  /// Scenarios stay, since a find may name one.
  Draft without_questions() const;
  /// With the names of imports and data files rewritten to suit the new place.
  Draft moved_to(const std::string& place) const;
};

}  // namespace headway::repl
