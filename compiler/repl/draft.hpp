// A model being edited. Its text is its state, so saving it keeps even the comments.
#pragma once

#include "compiler/study/compile.hpp"

namespace headway::repl {

struct Draft {
  /// Imports and data files are found relative to it.
  std::string path = "model.perf";
  std::string text{};
  /// The name and the new value of each change to an imported parameter, which the text has no way to say.
  std::vector<std::pair<std::string, std::string>> settings{};

  /// Each declaration takes the place of its namesake, or else goes at the end. They must parse.
  Draft with(const std::string& declarations) const;
  Draft with_value(std::string_view parameter, std::string_view value) const;
  /// Scenarios stay, since a find may name one.
  Draft without_questions() const;
  /// With the names of imports and data files rewritten to suit the new place.
  Draft moved_to(const std::string& place) const;
  /// Each as `name = value`.
  std::vector<std::string> written_settings() const;
};

}  // namespace headway::repl
