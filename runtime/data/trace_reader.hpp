#pragma once

#include <optional>

#include "runtime/data/table_reader.hpp"
#include "runtime/data/trace_record.hpp"

namespace headway::data {

/// Streams a trace's records in the order of their times, in constant memory. Throws FileError and DataError.
class TraceReader {
 public:
  TraceReader(const graph::Trace& trace, const graph::Expressions& exprs);

  std::optional<TraceRecord> next();

  /// What a user must know of the rows so far: some were put in order, passed over, or went to different devices.
  std::vector<std::string> notes() const;

 private:
  /// A record can be put before so many that were read earlier. It is a power of two.
  static constexpr uint64_t window = 8192;

  TraceRecord& waiting(uint64_t index) { return waiting_[index % window]; }
  bool read();
  double time_of_row(RowFormula& formula);
  void put_in_order(const RowFormula& formula);

  std::string name_;
  TableReader table_;
  double speed_;
  std::optional<RowFormula> time_;
  std::array<std::optional<RowFormula>, graph::traced_attribute_count> fields_;
  std::optional<uint32_t> device_column_;
  long double first_device_ = 0;
  bool has_several_devices_ = false;
  long double first_stamp_ = 0;
  std::vector<TraceRecord> waiting_;
  uint64_t read_ = 0;
  uint64_t given_ = 0;
  bool ended_ = false;
  double first_time_ = 0;
  double last_given_ = 0;
  uint64_t late_rows_ = 0;
  double latest_ = 0;
};

}  // namespace headway::data
