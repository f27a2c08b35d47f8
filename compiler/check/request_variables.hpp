// The variables that a model adds to its requests. Each becomes a field at its first use, since only then is its type
// known.
#pragma once

#include <map>

#include "compiler/check/context.hpp"

namespace headway::check {

class ExpressionChecker;

class RequestVariables {
 public:
  RequestVariables(Context& context, ExpressionChecker& expressions);

  /// Those that workloads declare with `let`.
  std::vector<std::string> names() const;
  /// Gives nothing unless some workload declares it.
  std::optional<TermId> read_declared(const syntax::Name& name);
  bool is_declared(const syntax::Name& name) const {
    return lets_.contains(name.text) && !context_.is_in_library(name);
  }
  /// A new value for a variable that is a field. Gives nothing after reporting an error.
  std::optional<FieldSetting> setting(const syntax::Name& name, TermId value);
  std::optional<FieldSetting> setting_of(const syntax::Property& let);

  /// A variable that `with` makes is a local of its block. If a device or a named path reads it too, it must also be a
  /// field. Gives nothing unless some `with` sets that name.
  std::optional<TermId> read_from_afar(const syntax::Name& name);
  bool is_read_from_afar(const syntax::Name& name) const {
    return fields_.contains(name.text) && !context_.is_in_library(name);
  }
  void note_local(const syntax::Name& name, const Type& type);

  /// The value, if a request can carry one like it.
  TermId expect_carried(TermId value, const syntax::Name& name);

 private:
  struct Entry {
    bool is_under_way = true;
    /// Missing after an error.
    std::optional<FieldId> field{};
  };

  void declare_let(const syntax::Property& let);
  std::optional<FieldId> declared_field(const syntax::Name& name);
  std::optional<FieldId> add_field(const syntax::Name& name, const Type& type);
  TermId read(const syntax::Name& name, std::optional<FieldId> field);

  Context& context_;
  ExpressionChecker& expressions_;
  std::map<std::string, std::vector<const syntax::Property*>> lets_;
  std::map<const syntax::Property*, TermId> values_;
  /// The arguments of that name in any `with`, and the first type that one has been seen to have.
  std::map<std::string, std::vector<syntax::ExprId>> set_by_with_;
  std::map<std::string, Type> types_of_locals_;
  std::map<std::string, Entry> fields_;
};

}  // namespace headway::check
