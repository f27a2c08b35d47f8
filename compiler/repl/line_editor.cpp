#include "compiler/repl/line_editor.hpp"

#include <fmt/format.h>
#include <histedit.h>

#include <algorithm>
#include <cerrno>
#include <clocale>

#include "runtime/report/layout.hpp"

namespace headway::repl {

struct LineEditor::Libedit {
  Completer completer;
  std::string history_file;
  std::string prompt{};
  EditLine* editor = nullptr;
  History* lines = nullptr;
  HistEvent event{};

  static Libedit& of(EditLine* editor) {
    void* state = nullptr;
    el_get(editor, EL_CLIENTDATA, &state);
    return *static_cast<Libedit*>(state);
  }

  static char* show_prompt(EditLine* editor) { return of(editor).prompt.data(); }

  static unsigned char complete(EditLine* editor, int /*key*/) {
    const LineInfo* line = el_line(editor);
    std::string_view word(line->buffer, line->cursor);
    word.remove_prefix(word.find_last_of(" \t=({[,;:+-*/^<>") + 1);
    const std::vector<std::string> found = of(editor).completer(word);
    if (found.empty()) return CC_REFRESH_BEEP;
    const std::string shared(found.front().begin(), std::ranges::mismatch(found.front(), found.back()).in1);
    if (shared.size() > word.size())
      return el_insertstr(editor, shared.substr(word.size()).c_str()) == 0 ? CC_REFRESH : CC_ERROR;
    fmt::print("\n{}", report::format_paragraph("", fmt::format("{}", fmt::join(found, " "))));
    return CC_REDISPLAY;
  }
};

LineEditor::LineEditor(Completer completer, const std::string& history_file)
    : libedit_(std::make_unique<Libedit>(Libedit{std::move(completer), history_file})) {
  static_cast<void>(std::setlocale(LC_CTYPE, ""));  // NOLINT(concurrency-mt-unsafe): no other thread exists yet.
  libedit_->lines = history_init();
  history(libedit_->lines, &libedit_->event, H_SETSIZE, 1000);
  history(libedit_->lines, &libedit_->event, H_SETUNIQUE, 1);
  if (!history_file.empty()) history(libedit_->lines, &libedit_->event, H_LOAD, history_file.c_str());
  EditLine* const editor = libedit_->editor = el_init("headway", stdin, stdout, stderr);
  el_set(editor, EL_CLIENTDATA, libedit_.get());
  el_set(editor, EL_PROMPT, &Libedit::show_prompt);
  el_set(editor, EL_EDITOR, "emacs");
  el_set(editor, EL_SIGNAL, 1);
  el_set(editor, EL_HIST, history, libedit_->lines);
  el_set(editor, EL_ADDFN, "complete", "Complete a name", &Libedit::complete);
  el_set(editor, EL_BIND, "^I", "complete", nullptr);
  el_set(editor, EL_BIND, "^R", "em-inc-search-prev", nullptr);
}

LineEditor::~LineEditor() {
  el_end(libedit_->editor);
  history_end(libedit_->lines);
}

LineEditor::Outcome LineEditor::read(const std::string& prompt, std::string& line) {
  libedit_->prompt = prompt;
  int count = 0;
  const char* const text = el_gets(libedit_->editor, &count);
  if (text == nullptr) return count < 0 && errno == EINTR ? Outcome::Interrupted : Outcome::End;
  line = text;
  if (line.ends_with('\n')) line.pop_back();
  if (line.empty()) return Outcome::Line;
  history(libedit_->lines, &libedit_->event, H_ENTER, line.c_str());
  if (!libedit_->history_file.empty())
    history(libedit_->lines, &libedit_->event, H_SAVE, libedit_->history_file.c_str());
  return Outcome::Line;
}

}  // namespace headway::repl
