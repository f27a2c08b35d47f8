// Every kind of data file as rows of cells.
#pragma once

#include <memory>
#include <span>

#include "runtime/data/cells.hpp"
#include "runtime/data/formats.hpp"
#include "runtime/data/line_reader.hpp"

namespace headway::data {

/// The cells are valid until the next row is read.
struct Row {
  uint64_t line = 0;
  Cells cells;
  /// A few words on a wanted cell that the reader had to work out, if there is one.
  std::string_view guess{};
};

/// Throws FileError and DataError.
class Rows {
 public:
  explicit Rows(const graph::DataFile& file) : path(file.path) {}
  virtual ~Rows() = default;
  /// False at the end of the file.
  virtual bool next(Row& row) = 0;
  /// Passes over a row that is known to be there.
  virtual void skip() {
    Row row;
    next(row);
  }
  [[noreturn]] void fail_at(uint64_t line, uint32_t column, const std::string& cause) const;

  std::string path;
  /// Empty if the columns have no names.
  std::vector<std::string> header;
  /// Of each wanted column, counted from 0.
  std::vector<size_t> positions;
  /// For each position, whether the first rows show that it holds text.
  std::vector<bool> holds_text;
  DecimalMark decimal_mark = DecimalMark::Point;
  /// Requests so far that neither read nor write, such as flushes.
  uint64_t passed_over = 0;
  /// Where the format alone does not settle what the columns are, as with the logs of fio.
  std::optional<FormatSpec> spec;
  /// What a user must know of how the file is read.
  std::vector<std::string> notes;
};

std::unique_ptr<Rows> open_rows(const graph::DataFile& file);

/// Where the wanted columns are. An error names the header's line.
std::vector<size_t> positions_in(std::span<const std::string> header, const graph::DataFile& file, uint64_t line);

}  // namespace headway::data
