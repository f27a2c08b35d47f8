#include "compiler/lower/devices.hpp"

#include <fmt/core.h>

#include "compiler/lower/evaluation.hpp"
#include "runtime/base/limits.hpp"

namespace headway::lower {
namespace {

using check::Property;
using check::Word;

graph::Discipline discipline_of(Word word) {
  switch (word) {
    case Word::Ps: return graph::Discipline::ProcessorSharing;
    case Word::Lcfs: return graph::Discipline::Lcfs;
    case Word::Sjf: return graph::Discipline::ShortestJobFirst;
    case Word::Priority: return graph::Discipline::Priority;
    case Word::Preemptive: return graph::Discipline::Preemptive;
    default: return graph::Discipline::Fcfs;
  }
}

graph::Queue lower_queue(Context& context, const check::Properties& properties) {
  Evaluation evaluation(context);
  graph::Queue queue;
  if (const auto term = find(properties, Property::Discipline))
    queue.discipline = discipline_of(evaluation.word(*term, "'discipline'"));
  if (const auto term = find(properties, Property::Servers)) {
    queue.servers = static_cast<uint32_t>(evaluation.fixed(*term, "'servers'", Allowed::count(1, limits::servers)));
  }
  if (const auto term = find(properties, Property::Capacity)) {
    const auto capacity =
        static_cast<uint32_t>(evaluation.fixed(*term, "'capacity'", Allowed::count(1, limits::capacity)));
    if (capacity < queue.servers) {
      context.fail(Problem::OutOfRange, context.term(*term).span,
                   fmt::format("a capacity of {} leaves some of the {} servers unused", capacity, queue.servers),
                   "'capacity' counts the requests in service as well as those that wait");
    }
    queue.capacity = capacity;
  } else if (const auto policy = find(properties, Property::WhenFull)) {
    context.fail(Problem::MissingProperty, context.term(*policy).span, "'when_full' needs a 'capacity'");
  }
  if (const auto term = find(properties, Property::Speedup)) {
    queue.speedup = evaluation.fixed_list(*term, "a speed", {1e-9, 1e9, "from 1e-9 to 1e9"});
    if (queue.speedup.empty())
      context.fail(Problem::OutOfRange, context.term(*term).span, "'speedup' needs at least one speed");
  }
  return queue;
}

}  // namespace

graph::Device lower_device(Context& context, const check::Device& device) {
  graph::Device result{device.name, device.span, graph::Delay{}, device.members.has_value()};
  if (device.members) {
    result.members = static_cast<uint32_t>(
        Evaluation(context).fixed(*device.members, "the size of a group", Allowed::count(1, limits::devices)));
  }
  if (device.kind == check::DeviceKind::Queue) result.kind = lower_queue(context, device.properties);
  return result;
}

}  // namespace headway::lower
