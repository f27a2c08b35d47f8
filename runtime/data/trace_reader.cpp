#include "runtime/data/trace_reader.hpp"

#include <fmt/core.h>

#include <cmath>

namespace headway::data {

TraceReader::TraceReader(const graph::Trace& trace, const graph::Expressions& exprs)
    : name_(trace.file.path.substr(trace.file.path.rfind('/') + 1)),
      table_(trace.file),
      speed_(trace.speed),
      device_column_(trace.device_column),
      waiting_(window) {
  if (trace.time) time_.emplace(exprs, *trace.time);
  for (size_t i = 0; i < fields_.size(); ++i) {
    if (const auto& field = trace.fields[i]) fields_[i].emplace(exprs, *field);
  }
}

// Where it can, it subtracts the first stamp before it scales, so that no digit of a long one is lost.
double TraceReader::time_of_row(RowFormula& formula) {
  const long double stamp = formula.scaled ? table_.value(formula.scaled->column) : table_.evaluate(formula);
  if (read_ == 0) first_stamp_ = stamp;
  const auto time = static_cast<double>((stamp - first_stamp_) * (formula.scaled ? formula.scaled->factor : 1));
  constexpr double farthest = 1e300;
  if (std::isnan(time) || std::abs(time / speed_) > farthest)
    table_.fail(formula, "this row's time is too far from the first");
  return time;
}

void TraceReader::put_in_order(const RowFormula& formula) {
  const TraceRecord record = waiting(read_);
  const double lateness = waiting(read_ - 1).time - record.time;
  if (given_ > 0 && record.time < last_given_) {
    table_.fail(formula, fmt::format("this row is {} earlier than the latest, and more than {} rows out of place; sort "
                                     "the trace by time",
                                     format_quantity(lateness, dimensions::time), format_count(window - 1)));
  }
  ++late_rows_;
  latest_ = std::max(latest_, lateness);
  uint64_t place = read_;
  for (; place > given_ && waiting(place - 1).time > record.time; --place) waiting(place) = waiting(place - 1);
  waiting(place) = record;
}

bool TraceReader::read() {
  if (!table_.next()) return false;
  TraceRecord& record = waiting(read_);
  for (size_t i = 0; i < fields_.size(); ++i) {
    if (auto& field = fields_[i]) record.fields[i] = static_cast<double>(table_.evaluate(*field));
  }
  if (device_column_) {
    if (read_ == 0) first_device_ = table_.value(*device_column_);
    has_several_devices_ = has_several_devices_ || table_.value(*device_column_) != first_device_;
  }
  if (time_) {
    record.time = time_of_row(*time_);
    if (read_ > 0 && record.time < waiting(read_ - 1).time) put_in_order(*time_);
  }
  ++read_;
  return true;
}

std::optional<TraceRecord> TraceReader::next() {
  while (!ended_ && read_ - given_ < window) ended_ = !read();
  if (given_ == read_) return std::nullopt;
  const TraceRecord& record = waiting(given_);
  if (given_++ == 0) first_time_ = record.time;
  last_given_ = record.time;
  return TraceRecord{(record.time - first_time_) / speed_, record.fields};
}

std::vector<std::string> TraceReader::notes() const {
  const auto counted = [](uint64_t count, std::string_view thing) {
    return fmt::format("{} {}{}", format_count(count), thing, count == 1 ? " was" : "s were");
  };
  std::vector<std::string> notes = table_.notes();
  if (late_rows_ > 0) {
    notes.push_back(fmt::format("In {}, {} put in order of time; the worst came {} late.", name_,
                                counted(late_rows_, "row"), format_quantity(latest_, dimensions::time)));
  }
  if (const uint64_t count = table_.rows().passed_over; count > 0) {
    notes.push_back(
        fmt::format("In {}, {} passed over as neither a read nor a write.", name_, counted(count, "request")));
  }
  if (has_several_devices_) {
    notes.push_back(fmt::format(
        "{} has requests to several devices, which are taken as one stream. 'key' tells them apart; 'offset' does not.",
        name_));
  }
  return notes;
}

}  // namespace headway::data
