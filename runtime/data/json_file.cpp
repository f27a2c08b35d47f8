#include "runtime/data/json_file.hpp"

#include <algorithm>
#include <map>
#include <nlohmann/json.hpp>
#include <optional>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/base/text.hpp"
#include "runtime/data/cells.hpp"

namespace headway::data {
namespace {

using nlohmann::json;

bool opens_object(std::string_view line) {
  line = trimmed(line);
  return line == "{" || (line.starts_with('{') && trimmed(line.substr(1)).starts_with('"'));
}

/// Titles and logs also start with brackets, so this is asked only of a file's first line.
bool opens_other_json(std::string_view line) {
  line = trimmed(line);
  if (!line.starts_with('[') && !line.starts_with('{')) return false;
  return line == "[" || opens_object(line.substr(1)) || json::accept(line);
}

/// The text of one document, which ends where its brackets do.
class Document {
 public:
  explicit Document(uint64_t line) : line_(line) {}

  /// Takes the part of the line that belongs to it, and gives the rest.
  std::string_view take(std::string_view line) {
    bool in_text = false;
    bool in_member = false;
    for (size_t at = 0; at < line.size(); ++at) {
      char letter = line[at];
      // Some versions of iostat write the locale's decimal comma even here.
      if (letter == ',' && in_member && is_digit(line[at - 1]) && at + 1 < line.size() && is_digit(line[at + 1]))
        letter = '.';
      text_ += letter;
      in_member = !in_text && (letter == ':' || (in_member && (letter == ' ' || is_digit(letter))));
      if (in_text && letter == '\\' && at + 1 < line.size()) text_ += line[++at];
      in_text = in_text != (letter == '"');
      if (in_text) continue;
      if (letter == '{' || letter == '[') deepest_ = std::max(deepest_, ++depth_);
      if ((letter == '}' || letter == ']') && --depth_ == 0) return line.substr(at + 1);
    }
    text_ += '\n';
    return {};
  }

  bool is_complete() const { return depth_ == 0; }

  /// When iostat is killed between two reports, it leaves its brackets open.
  void complete_reports() {
    constexpr size_t depth_of_reports = 5;
    if (depth_ != depth_of_reports || !text_.starts_with("{\"sysstat\"")) return;
    text_.erase(text_.find_last_not_of(", \t\n") + 1);
    take("]}]}}");
  }

  json parse(const std::string& path) const {
    if (deepest_ > limits::nesting) throw DataError(path, 0, 0, "this JSON is nested too deeply");
    try {
      json root = json::parse(text_);
      if (root.contains("global options") && root["global options"].is_object()) keep_repeated(root["global options"]);
      return root;
    } catch (const json::parse_error& error) {
      const std::string_view before = std::string_view(text_).substr(0, std::min(error.byte, text_.size()) - 1);
      throw DataError(
          path, line_ + static_cast<uint64_t>(std::ranges::count(before, '\n')), 0,
          error.byte >= text_.size() && !is_complete() ? "this JSON is cut short" : "this is not valid JSON");
    } catch (const json::exception&) {
      throw DataError(path, line_, 0, "this JSON has a number that is too large");
    }
  }

 private:
  /// The parser keeps only the last value of a key.
  void keep_repeated(json& options) const {
    Document part(line_);
    part.take(
        std::string_view(text_).substr(std::min(text_.find('{', text_.find("\"global options\"")), text_.size())));
    std::string option;
    std::map<std::string, json> given;
    const auto watch = [&](int depth, json::parse_event_t event, const json& parsed) {
      if (depth == 1 && event == json::parse_event_t::key) option = parsed.get<std::string>();
      if (depth == 1 && event == json::parse_event_t::value) given[option].push_back(parsed);
      return depth == 0 || event == json::parse_event_t::key;
    };
    if (json::parse(part.text_, watch, false).is_discarded()) return;
    for (const auto& [name, values] : given) {
      if (values.size() > 1) options[name] = values;
    }
  }

  uint64_t line_;
  std::string text_;
  size_t depth_ = 0;
  size_t deepest_ = 0;
};

JsonFile::Kind kind_of(const json& root, const std::string& path) {
  if (root.contains("sysstat")) return JsonFile::Kind::Iostat;
  const bool has_jobs = root.contains("jobs") && root["jobs"].is_array() && !root["jobs"].empty() &&
                        (root["jobs"][0].contains("read") || root["jobs"][0].contains("write"));
  if (root.contains("fio version") || has_jobs) return JsonFile::Kind::Fio;
  throw DataError(path, 0, 0,
                  "this is valid JSON, but of an unknown kind; Headway reads that of fio and of iostat, so save other "
                  "data as a table");
}

}  // namespace

bool is_json(LineReader& lines) {
  if (const std::string_view start = lines.peek(); start.starts_with("{\"") || start.starts_with("[{")) return true;
  // fio writes a note or two for each job first, and may put a terse line there.
  constexpr size_t lines_examined = 1000;
  constexpr size_t lines_of_titles = 50;
  bool is_first = true;
  bool among_titles = true;
  for (const Line& line : lines.look_ahead(lines_examined)) {
    const std::string_view text = trimmed(line.text);
    if (text.empty()) continue;
    if (std::exchange(is_first, false) && opens_other_json(text)) return true;
    among_titles = among_titles && line.number <= lines_of_titles && !is_digit(text.front());
    if ((among_titles && opens_object(text)) || text.starts_with("\"fio version\"")) return true;
  }
  return false;
}

JsonFile::JsonFile(LineReader lines) : path(lines.path()) {
  lines.allow_long_lines();
  std::optional<Document> open;
  const auto close = [&] {
    open->complete_reports();
    documents.push_back(open->parse(path));
    open.reset();
    const Kind found = kind_of(documents.back(), path);
    if (documents.size() > 1 && found != kind) throw DataError(path, 0, 0, "this file has JSON of both fio and iostat");
    kind = found;
  };
  size_t bytes = 0;
  bool is_first = true;
  for (std::string_view line; lines.next(line);) {
    bytes += line.size() + 1;
    if (bytes > limits::json_bytes) throw DataError(path, 0, 0, "this JSON is larger than 64 MiB");
    if (const size_t again = line.find("{\"sysstat\""); open && again != std::string_view::npos) {
      open->take(line.substr(0, again));
      line.remove_prefix(again);
      close();
    }
    const bool is_top = !trimmed(line).empty() && std::exchange(is_first, false);
    if (is_top && opens_other_json(line)) open.emplace(lines.line_number());
    // A line of fio's progress has no end of its own.
    if (!open && line.ends_with("]{")) line = "{";
    while (open || opens_object(line)) {
      if (!open) open.emplace(lines.line_number());
      line = open->take(line);
      if (!open->is_complete()) break;
      close();
    }
  }
  if (open) close();
  if (documents.empty()) throw DataError(path, 0, 0, "this is not valid JSON");
}

JsonFile::~JsonFile() = default;

}  // namespace headway::data
