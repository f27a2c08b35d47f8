#include "runtime/data/formats.hpp"

namespace headway::data {

const std::vector<FormatSpec>& formats() {
  using enum graph::DataFormat;
  constexpr double sector = 512;
  static const std::vector<FormatSpec> table{
      {Msr,
       "msr",
       {"time", "host", "device", "op", "offset", "size", "response"},
       {"time", 1e-7},
       {{"size"}},
       {"offset"}},
      {Spc, "spc", {"device", "block", "size", "op", "time"}, {"time"}, {{"size"}}, {"block", sector}},
      {Alibaba, "alibaba", {"device", "op", "offset", "size", "time"}, {"time", 1e-6}, {{"size"}}, {"offset"}},
      {Twitter,
       "twitter",
       {"time", "key", "key_size", "value_size", "client", "op", "ttl"},
       {"time"},
       {{"key_size"}, {"value_size"}}},
      {Mqsim,
       "mqsim",
       {"time", "device", "sector", "sectors", "reads"},
       {"time", 1e-9},
       {{"sectors", sector}},
       {"sector", sector}},
      {Disksim,
       "disksim",
       {"op", "action", "block", "blocks", "service", "gap", "time"},
       {"time", 1e-6},
       {{"blocks", sector}},
       {"block", sector}},
      {Blkparse,
       "blkparse",
       {"device", "cpu", "sequence", "time", "pid", "action", "op", "sector", "plus", "sectors"},
       {"time"},
       {{"sectors", sector}},
       {"sector", sector}},
      {Fio, "fio", {"time", "device", "op", "offset", "size"}, {"time", 1e-6}, {{"size"}}, {"offset"}},
  };
  return table;
}

const FormatSpec& spec_of(graph::DataFormat format) { return formats().at(static_cast<size_t>(format)); }

bool has_values(const graph::Trace& trace) {
  return trace.file.format != graph::DataFormat::Table && spec_of(trace.file.format).has("value_size") &&
         trace.fields[static_cast<size_t>(graph::Attribute::Size)];
}

}  // namespace headway::data
