#include "compiler/lower/traces.hpp"

#include <algorithm>

#include "runtime/data/formats.hpp"
#include "runtime/data/table_reader.hpp"
#include "runtime/graph/queries.hpp"

namespace headway::lower {
namespace {

using graph::Attribute;
using graph::CellKind;
using graph::ExprId;
using graph::Role;

/// The arguments of trace().
enum class Argument : uint8_t { File, Time, Size, Key, Offset, Writes, Speed, Format };

class TraceBuilder {
 public:
  TraceBuilder(Evaluation& evaluation, const check::Term& call, const check::Workload& workload)
      : evaluation_(evaluation),
        context_(evaluation.context()),
        build_(context_.build),
        call_(call),
        workload_(workload),
        trace_{evaluation.data_file(argument(Argument::File), argument(Argument::Format))} {}

  graph::Trace build() {
    const bool has_unit = context_.term(argument(Argument::Time)).type.dimension != dimensions::none;
    trace_.time = formula(Argument::Time, Role::Number, has_unit ? CellKind::SecondsOrStamp : CellKind::Stamp);
    field(Attribute::Size) = formula(Argument::Size, Role::Size, CellKind::Number);
    field(Attribute::Key) = formula(Argument::Key, Role::Key, CellKind::Key);
    field(Attribute::Offset) = formula(Argument::Offset, Role::Size, CellKind::Number);
    field(Attribute::Op) = formula(Argument::Writes, Role::Flag, CellKind::Operation);
    // With no column in it, `writes` is a share, as it is in a workload.
    if (auto& writes = field(Attribute::Op); writes && graph::constant_value(context_.graph.exprs, writes->expr)) {
      evaluation_.fixed(argument(Argument::Writes), "'writes'", Allowed::share());
      writes->role = Role::Share;
    }
    if (trace_.file.format != graph::DataFormat::Table) apply_format(format_spec());
    if (is_given(Argument::Speed)) {
      trace_.speed = evaluation_.fixed(argument(Argument::Speed), "the speed of a trace", Allowed::above(0));
      if (!trace_.time && trace_.speed != 1)
        context_.fail(Problem::MissingProperty, context_.term(argument(Argument::Speed)).span,
                      "'speed' needs 'time'; without it the trace runs as fast as it is served");
    }
    return trace_;
  }

 private:
  check::TermId argument(Argument which) const { return call_.operands[static_cast<size_t>(which)]; }
  bool is_given(Argument which) const { return context_.term(argument(which)).kind != check::TermKind::Absent; }
  std::optional<graph::Formula>& field(Attribute attribute) { return trace_.fields[static_cast<size_t>(attribute)]; }

  /// Only a column that is taken as it is can hold anything but numbers.
  std::optional<graph::Formula> formula(Argument which, Role role, CellKind if_plain) {
    if (!is_given(which)) return std::nullopt;
    graph::DataFile trial = trace_.file;
    const auto scaled = data::as_scaled(context_.graph.exprs, Evaluation(context_, trial).lower(argument(which)));
    return Evaluation(context_, trace_.file, scaled && scaled->factor == 1 ? if_plain : CellKind::Number)
        .formula(argument(which), role);
  }

  ExprId column(std::string_view name, CellKind kind = CellKind::Number) {
    return build_.input(trace_.file.want({std::string(name), std::nullopt, kind}));
  }
  ExprId measure(const data::Measure& which) {
    return build_.multiply(column(which.column), build_.constant(which.unit));
  }

  bool lacks(Attribute attribute) {
    return !field(attribute) &&
           std::ranges::count(workload_.request, check::field_of(attribute), &check::FieldSetting::field) == 0;
  }

  /// A block's key is its offset, in a range of its own for each device.
  ExprId key_in(const data::FormatSpec& spec) {
    if (spec.has("key")) return column("key", CellKind::Text);
    if (!spec.has("device")) return measure(spec.offset);
    const ExprId device = build_.binary(graph::Op::Mod, column("device"), build_.constant(1000));
    return build_.add(measure(spec.offset), build_.multiply(device, build_.constant(0x1p43)));
  }

  /// The logs of fio differ in their columns.
  data::FormatSpec format_spec() {
    const data::FormatSpec& usual = data::spec_of(trace_.file.format);
    if (usual.format != graph::DataFormat::Fio) return usual;
    return context_.reading(call_.span, [&] { return data::open_rows(trace_.file)->spec.value_or(usual); });
  }

  void apply_format(const data::FormatSpec& spec) {
    if (!trace_.time && !spec.time.column.empty()) trace_.time = {measure(spec.time), Role::Number, call_.span};
    if (lacks(Attribute::Size)) {
      ExprId size = measure(spec.sizes.front());
      for (const data::Measure& part : std::span(spec.sizes).subspan(1)) size = build_.add(size, measure(part));
      field(Attribute::Size) = {size, Role::Size, call_.span};
    }
    if (lacks(Attribute::Offset) && !spec.offset.column.empty())
      field(Attribute::Offset) = {measure(spec.offset), Role::Size, call_.span};
    if (lacks(Attribute::Key) && (spec.has("key") || !spec.offset.column.empty()))
      field(Attribute::Key) = {key_in(spec), Role::Key, call_.span};
    if (lacks(Attribute::Op)) {
      const ExprId writes =
          spec.has("op") ? column("op", CellKind::Operation) : build_.subtract(build_.constant(1), column("reads"));
      field(Attribute::Op) = {writes, Role::Flag, call_.span};
    }
    if (spec.has("device")) trace_.device_column = trace_.file.want({"device"});
  }

  Evaluation& evaluation_;
  Context& context_;
  graph::ExprBuilder& build_;
  const check::Term& call_;
  const check::Workload& workload_;
  graph::Trace trace_;
};

}  // namespace

graph::Trace lower_trace(Evaluation& evaluation, const check::Term& call, const check::Workload& workload) {
  return TraceBuilder(evaluation, call, workload).build();
}

}  // namespace headway::lower
