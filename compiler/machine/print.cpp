#include "compiler/machine/print.hpp"

#include <fmt/format.h>

#include <set>

#include "runtime/base/overloaded.hpp"

namespace headway::machine {
namespace {

std::string describe_run(const Machine& machine, RunId id) {
  constexpr std::array kinds{"single server", "servers", "memoryless", "pool", "process", "gate", "composite"};
  constexpr std::array features{"bounded", "ranked", "lifo",      "preemptive", "no line", "sharing", "speedup",
                                "",        "",       "",          "tracked",    "keeps",   "outages", "",
                                "crowded", "",       "impatient", "varies",     "warms"};
  const sim::StationSetup& setup = machine.setup_of(id);
  const StationRun& run = machine.runs[id];
  const bool is_probe = setup.kind == sim::StationKind::Pool && has(setup.features, kernel::NoLine);
  std::string text = fmt::format("  {}{}: {}", run.name, run.count > 1 ? fmt::format("[{}]", run.count) : "",
                                 is_probe ? "probe" : kinds.at(static_cast<size_t>(setup.kind)));
  if (setup.servers > 1 && setup.kind != sim::StationKind::Timer && !has(setup.features, kernel::Varies))
    text += fmt::format(" of {}", setup.servers);
  for (size_t bit = 0; bit < features.size() && !is_probe; ++bit) {
    if ((setup.features >> bit & 1U) != 0 && *features[bit] != 0) text += fmt::format(", {}", features[bit]);
  }
  return text + "\n";
}

class StepPrinter {
 public:
  StepPrinter(const Machine& machine, const std::map<sim::StationId, std::string>& stations, const Step& step)
      : machine_(machine), stations_(stations), step_(step), uses_(step.code.instructions.size()) {
    for (const Instruction& instruction : step.code.instructions) {
      for (const ValueId operand : instruction.operands) ++uses_[operand.index];
    }
    for (const Exit& exit : step.code.exits) {
      if (exit.condition) ++uses_[exit.condition->index];
    }
  }

  std::string print() {
    std::string text;
    for (const Instruction& instruction : step_.code.instructions) {
      const size_t index = values_.size();
      std::string value = text_of(instruction);
      const bool is_computed = instruction.opcode == Opcode::Draw || !instruction.operands.empty();
      if (instruction.has_effect() || (is_computed && uses_[index] > 1)) {
        const std::string name = uses_[index] > 0 ? fmt::format("%{}", ++named_) : "";
        text += fmt::format("  {}{}{}\n", name, name.empty() ? "" : " = ", value);
        value = name;
      }
      values_.push_back(std::move(value));
    }
    for (size_t i = 0; i < step_.code.exits.size(); ++i) {
      std::set<std::string> targets;
      for (const StepId target : step_.targets[i]) targets.insert(name_of(target));
      const std::optional<ValueId> condition = step_.code.exits[i].condition;
      text += fmt::format("  {}-> {}\n", condition ? fmt::format("if {} ", values_[condition->index]) : "",
                          targets.empty() ? "next event" : fmt::format("{}", fmt::join(targets, " | ")));
    }
    return text;
  }

  std::string name_of(StepId id) const { return fmt::format("{}#{}", machine_.steps[id].name, id.index); }

 private:
  /// Empty for what is not worth showing.
  std::string text_of(const sim::Constant& constant) const {
    const graph::Graph& graph = *machine_.graph;
    return std::visit(
        Overloaded{
            [](double number) { return fmt::format("{:g}", number); },
            [&](StepId id) { return name_of(id); },
            [&](sim::StationId id) { return stations_.at(id); },
            [&](sim::AccountId id) { return "account " + graph.devices[machine_.image.accounts[id].device].name; },
            [&](sim::MechanismId id) { return graph.devices[machine_.image.mechanisms[id].device].name; },
            [&](graph::WorkloadId id) { return graph.workloads[id].name; },
            [](const sim::SamplerSetup&) { return std::string(); },
            [](const kernel::Check&) { return std::string(); },
        },
        constant);
  }

  std::string text_of(const Instruction& instruction) const {
    constexpr std::array operators{"negate", "not",      "abs",      "sqrt",   "exp",   "log", "floor", "ceil",
                                   "add",    "subtract", "multiply", "divide", "power", "min", "max",   "mod",
                                   "less",   "at_most",  "equal",    "differ", "and",   "or",  "hash",  "pick"};
    constexpr auto first = static_cast<size_t>(graph::Op::Negate);
    static_assert(first + operators.size() == static_cast<size_t>(graph::Op::Pick) + 1);
    std::vector<std::string> parts;
    for (const ValueId operand : instruction.operands) {
      if (!values_[operand.index].empty()) parts.push_back(values_[operand.index]);
    }
    const auto applied = [&](std::string_view name) { return fmt::format("{}({})", name, fmt::join(parts, ", ")); };
    switch (instruction.opcode) {
      case Opcode::State:
      case Opcode::Timer:
      case Opcode::Request:
      case Opcode::Integer:
      case Opcode::Null: return "";
      case Opcode::Now: return "now";
      case Opcode::SetRequest: return "request = " + parts.front();
      case Opcode::Literal: return text_of(std::bit_cast<double>(instruction.immediate));
      case Opcode::Operator: return applied(operators[static_cast<size_t>(instruction.op) - first]);
      case Opcode::Call:
        return instruction.routine == routines::load_field && parts.size() == 1 ? parts.front()
                                                                                : applied(instruction.routine.name);
      case Opcode::Slot: return "." + machine_.fields[FieldId(instruction.immediate)].name;
      case Opcode::Draw:
        return applied(
            sampling_routine({.family = step_.draws[instruction.immediate].distribution.family}, Values::One).name);
      case Opcode::Number:
      case Opcode::Pointer:
      case Opcode::Address: break;
    }
    for (const sim::Constant& word : step_.constants[instruction.immediate]) parts.push_back(text_of(word));
    return parts.size() == 1 ? parts.front() : fmt::format("[{}]", fmt::join(parts, ", "));
  }

  const Machine& machine_;
  const std::map<sim::StationId, std::string>& stations_;
  const Step& step_;
  std::vector<int> uses_;
  std::vector<std::string> values_;
  int named_ = 0;
};

}  // namespace

std::string as_text(const Machine& machine) {
  std::string text = "stations\n";
  std::map<sim::StationId, std::string> stations;
  for (const RunId id : machine.runs.ids()) {
    stations[machine.runs[id].first] = machine.runs[id].name;
    text += describe_run(machine, id);
  }
  if (machine.image.slots > 0) text += "fields\n";
  for (const Field& field : machine.fields) {
    if (field.is_used)
      text += fmt::format("  {}: slot {}{}\n", field.name, field.slot,
                          field.workload ? ", of " + machine.graph->workloads[*field.workload].name : "");
  }
  if (machine.recurrences)
    text +=
        fmt::format("\n{} stages of recurrences run in place of these steps.\n", machine.recurrences->stages.size());
  for (const StepId id : machine.steps.ids()) {
    if (machine.steps[id].code.exits.empty()) continue;
    StepPrinter printer(machine, stations, machine.steps[id]);
    text += fmt::format("\n{}\n{}", printer.name_of(id), printer.print());
  }
  return text;
}

}  // namespace headway::machine
