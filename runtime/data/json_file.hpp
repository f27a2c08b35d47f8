// JSON as programs leave it in a file: perhaps several documents, with other text before, between and after them.
#pragma once

#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "runtime/data/line_reader.hpp"

namespace headway::data {

bool is_json(LineReader& lines);

class JsonFile {
 public:
  enum class Kind : uint8_t { Fio, Iostat };

  /// Throws FileError, and DataError also if the JSON is of no known kind.
  explicit JsonFile(LineReader lines);
  ~JsonFile();

  std::string path;
  Kind kind = Kind::Fio;
  /// An option that fio's "global options" has several times holds an array of its values.
  std::vector<nlohmann::json> documents;
};

}  // namespace headway::data
