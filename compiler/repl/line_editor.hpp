// Reads lines from the terminal, with editing, history and completion. The only code that sees libedit.
#pragma once

#include <functional>
#include <memory>
#include <string>
#include <vector>

namespace headway::repl {

class LineEditor {
 public:
  using Completer = std::function<std::vector<std::string>(std::string_view)>;
  enum class Outcome : uint8_t { Line, Interrupted, End };

  /// The history is kept in the file, unless its name is empty.
  LineEditor(Completer completer, const std::string& history_file);
  ~LineEditor();
  LineEditor(const LineEditor&) = delete;
  LineEditor& operator=(const LineEditor&) = delete;

  Outcome read(const std::string& prompt, std::string& line);

 private:
  struct Libedit;
  std::unique_ptr<Libedit> libedit_;
};

}  // namespace headway::repl
