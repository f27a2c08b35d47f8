#include "compiler/cli/output.hpp"

#include <fmt/core.h>

#include <cerrno>
#include <filesystem>

#include "runtime/base/output_file.hpp"
#include "runtime/report/formats.hpp"
#include "runtime/report/summary.hpp"

namespace headway::cli {

std::string write_report(const results::Study& study, Format format) {
  switch (format) {
    case Format::Json: return report::as_json(study);
    case Format::Csv: return report::as_csv(study);
    case Format::Markdown: return report::as_markdown(report::summarize(study));
    case Format::Html: return report::as_html(study, HEADWAY_VERSION);
    case Format::Text: break;
  }
  return report::as_text(report::summarize(study));
}

std::string write_report(const std::vector<inspect::Description>& descriptions, Format format) {
  if (format == Format::Json) return as_json(descriptions);
  report::Document all = descriptions.front().document;
  for (const inspect::Description& other : std::span(descriptions).subspan(1)) {
    all.sections.push_back(
        {report::Topic::Data, {report::Paragraph{other.document.title + ": " + other.document.subtitle}}});
    all.sections.insert(all.sections.end(), other.document.sections.begin(), other.document.sections.end());
  }
  if (format == Format::Html) return report::as_html(all, HEADWAY_VERSION);
  return format == Format::Markdown ? as_markdown(all) : as_text(all);
}

void prepare_output(const std::string& path, const std::vector<std::string>& inputs, std::string_view kind) {
  for (const std::string& input : inputs) {
    if (std::error_code ignored; std::filesystem::equivalent(path, input, ignored))
      throw FileError(fmt::format("will not write over the {} '{}'", kind, input));
  }
  require_writable(path);
}

void spare_content(const std::string& path, const std::string& text) {
  if (content_to_lose(path).value_or(text) != text)
    throw FileError(
        fmt::format("will not write over '{}', which may be your work; remove it or give another name", path));
}

void print(const Console& console, const std::string& text, const std::string& earlier_fault) {
  errno = 0;
  if (!console.writes_results() || (console.out << text << std::flush)) return;
  if (errno == EPIPE && earlier_fault.empty()) throw ClosedPipe();
  const std::string cause = errno != 0 ? ": " + std::generic_category().message(errno) : "";
  console.err << text;
  throw FileError(fmt::format("{}cannot write to standard output{}; the results went to standard error instead",
                              earlier_fault, cause));
}

void deliver(const Console& console, const std::optional<std::string>& path, const std::string& text) {
  if (!path || !console.writes_results()) {
    print(console, text);
    return;
  }
  try {
    write_file(*path, text);
  } catch (const FileError& error) {
    print(console, text, std::string(error.what()) + ", and ");
    throw FileError(std::string(error.what()) + "; the results went to standard output instead");
  }
}

}  // namespace headway::cli
