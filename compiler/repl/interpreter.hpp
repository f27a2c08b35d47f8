// What the REPL does with each input.
#pragma once

#include "compiler/repl/evaluator.hpp"

namespace headway::repl {

/// Whether more lines must follow: a bracket is open, or it ends in an operator.
bool is_unfinished(std::string_view input);

class Interpreter {
 public:
  explicit Interpreter(Tools& tools);

  /// Gives what to print. Errors go to the workspace's diagnostics, and change nothing.
  std::string execute(std::string_view input);
  /// Of the word that ends this line.
  std::vector<std::string> completions(std::string_view word) const;
  bool has_quit() const { return has_quit_; }

 private:
  using Handler = std::string (Interpreter::*)(const std::string&);
  struct Command {
    std::string_view name;
    /// Empty if it takes none.
    std::string_view argument;
    std::string_view help;
    Handler handler;
  };
  static std::span<const Command> commands();

  /// The file that the model came from, if any, and the files that `save` may replace.
  struct Load {
    /// Of the history, just after it.
    size_t length = 0;
    std::optional<std::string> file{};
    /// By their full paths, with what they held when they were loaded or saved.
    std::map<std::string, std::optional<std::string>> own{};
  };

  std::string dispatch(const std::string& input);
  /// Whether the word is a name of the model, and so no command unless a colon comes before it.
  bool is_hidden(const std::string& word);
  bool is_path(const std::string& name);
  std::string declare(const std::string& text);
  /// Writes the values into the model, so that later changes ask "what if" and are not fitted away.
  std::string fit(const std::optional<std::string>& question);
  std::string assign(const std::string& name, const std::string& value);
  void adopt(Draft draft);
  Evaluator& current() { return *history_.back(); }
  [[noreturn]] void fail(std::string message, std::string hint = "");

  std::string load(const std::string& path);
  std::string reload(const std::string& nothing);
  std::string run(const std::string& nothing);
  std::string explain(const std::string& nothing);
  std::string engine(const std::string& name);
  std::string compare(const std::string& nothing);
  std::string plot(const std::string& metric);
  std::string undo(const std::string& nothing);
  std::string save(const std::string& path);
  std::string save_report(const std::string& path);
  std::string show(const std::string& name);
  std::string help(const std::string& topic);
  std::string quit(const std::string& nothing);

  Tools& tools_;
  /// The last is the present state.
  std::vector<std::unique_ptr<Evaluator>> history_;
  /// Of the latest state that had one.
  std::shared_ptr<const graph::Graph> graph_;
  /// The last is the one in force; `undo` can take it back.
  std::vector<Load> loads_{Load()};
  std::optional<results::Study> sweep_;
  bool has_quit_ = false;
};

}  // namespace headway::repl
