#include "runtime/data/trace_reader.hpp"

#include <fmt/core.h>

namespace headway::data {

TraceReader::TraceReader(const graph::Trace& trace, const graph::Expressions& exprs)
    : table_(trace.file), speed_(trace.speed) {
  if (trace.time) time_.emplace(exprs, *trace.time);
  for (size_t i = 0; i < fields_.size(); ++i) {
    if (const auto& field = trace.fields[i]) fields_[i].emplace(exprs, *field);
  }
}

std::optional<TraceRecord> TraceReader::next() {
  if (!table_.next()) return std::nullopt;
  TraceRecord record{};
  if (time_) {
    const long double stamp = table_.evaluate(*time_);
    if (!first_stamp_) first_stamp_ = last_stamp_ = stamp;
    if (stamp < last_stamp_) {
      const std::string step = format_quantity(static_cast<double>(last_stamp_ - stamp), dimensions::time);
      table_.fail(*time_, fmt::format("this row is {} earlier than the one before; sort the trace by time", step));
    }
    last_stamp_ = stamp;
    record.time = static_cast<double>((stamp - *first_stamp_) / speed_);
  }
  for (size_t i = 0; i < fields_.size(); ++i) {
    if (auto& field = fields_[i]) record.fields[i] = static_cast<double>(table_.evaluate(*field));
  }
  return record;
}

}  // namespace headway::data
