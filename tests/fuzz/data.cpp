// Any bytes must give a description or diagnostics. The last byte chooses the reader.
#include "compiler/inspect/inspect.hpp"
#include "runtime/data/formats.hpp"
#include "tests/fuzz/memory_file.hpp"

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* bytes, size_t size) {
  using namespace headway;
  if (size == 0) return -1;
  inspect::Request request{{fuzz::as_file({bytes, size - 1})}, {}, {}};
  const size_t choice = bytes[size - 1];
  if (choice < data::formats().size()) request.format = data::formats()[choice].format;
  if (choice == 8) request.columns = "time = column(1), key = column(2), writes = column(3)";
  if (choice == 9) request.columns = R"(time = column("t") * 1 s, size = column("b") * 1 B, writes = column(2) == "W")";
  study::Workspace workspace;
  const auto descriptions = describe(request, workspace);
  render(workspace.diagnostics, workspace.sources, Colour::Off);
  if (!descriptions) return 0;
  as_text(descriptions->front().document);
  as_json(*descriptions);
  return 0;
}
