#pragma once

#include "compiler/devices/settings.hpp"
#include "compiler/machine/device_parts.hpp"

namespace headway::devices {

using namespace machine;
using graph::Given;
using graph::Op;
using graph::Role;
namespace fields = check::fields;

/// Works out what one step of a route tells its device. With `service = size / 100 MB/s`, a visit by a request of 1 MB
/// gets a `visit.service` of 0.01. Its functions throw Abandon.
struct VisitWriter {
  Context& context;
  const lower::Request& request;
  Span span;
  uint64_t stream;
  /// The device's, with the step's arguments applied.
  const check::Properties& properties;
  /// Of a lookup or a hold, only `priority` and `given` are used.
  graph::Visit visit;
  /// They must come just before the visit.
  std::vector<graph::Assign> assignments{};

  /// Has the device's kind fill in the visit.
  void write();

  const graph::Device& device() const { return context.graph.devices[visit.device]; }
  /// Each number gives random draws of its own.
  Evaluation evaluation(uint64_t which = 0) const;
  graph::Formula time(const PropertySpec& property, uint64_t which = 0) const;
  /// It is an error if the request lacks the field.
  graph::Formula carried(check::FieldId field, Role role) const;
  /// Passes on the request's priority, if the device's queue looks at it.
  void give_priority();
  /// Passes on the request's size and op, and its offset if it has one.
  void give_access();
};

}  // namespace headway::devices
