#pragma once

#include <fmt/core.h>

#include <algorithm>
#include <map>
#include <string>
#include <vector>

#include "compiler/syntax/diagnostics.hpp"
#include "compiler/syntax/tree.hpp"

namespace headway::check {

/// One namespace. The user's names hide the standard library's, which never sees them, so the library can grow without
/// breaking a model.
template <class Meaning>
class Names {
 public:
  struct Entry {
    Span span;
    Meaning meaning;
  };

  explicit Names(const Sources& sources) : sources_(sources) {}

  void declare(const syntax::Name& name, Meaning meaning, Diagnostics& diagnostics) {
    const auto [entry, added] = (in_library(name) ? library_ : user_).emplace(name.text, Entry{name.span, meaning});
    if (added) return;
    const auto [first, second] = std::minmax(entry->second.span, name.span);
    diagnostics.report(Problem::DuplicateName, second, fmt::format("'{}' is declared twice", name.text))
        .label(first, "the other is here");
  }

  const Entry* find(const syntax::Name& name) const {
    if (const auto own = user_.find(name.text); own != user_.end() && !in_library(name)) return &own->second;
    const auto shared = library_.find(name.text);
    return shared == library_.end() ? nullptr : &shared->second;
  }

  std::vector<std::string> all() const {
    std::vector<std::string> names;
    for (const auto* layer : {&user_, &library_}) {
      for (const auto& [name, entry] : *layer) names.push_back(name);
    }
    return names;
  }

 private:
  bool in_library(const syntax::Name& name) const { return sources_.origin(name.span.file) == Origin::StandardLibrary; }

  const Sources& sources_;
  std::map<std::string, Entry> user_;
  std::map<std::string, Entry> library_;
};

}  // namespace headway::check
