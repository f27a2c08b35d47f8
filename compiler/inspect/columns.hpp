// Guessing what a file's columns mean.
#pragma once

#include <string>
#include <vector>

namespace headway::inspect {

/// The first rows of a table.
struct Preview {
  /// Empty if there is none.
  std::vector<std::string> header;
  std::vector<std::vector<std::string>> rows;
};

/// Throws FileError and DataError.
Preview preview_of(const std::string& path);

struct Guess {
  /// Of trace(), in the language. Empty if the table does not look like a trace.
  std::string arguments;
  /// What the file does not say.
  std::vector<std::string> assumptions;
};

Guess guess_columns(const Preview& preview);

}  // namespace headway::inspect
