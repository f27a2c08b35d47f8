// A study as a file, for other programs to read or show.
#pragma once

#include <string>

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

/// Every metric, in seconds, bytes and 1/s. The layout is a public contract: see docs/results.md.
std::string as_json(const results::Study& study);

/// One row for each run, engine and metric, in base units. An engine with no answer has one row with its status.
std::string as_csv(const results::Study& study);

/// One self-contained page, with no scripts: the findings, the figures and tables, the method and the model's source.
std::string as_html(const results::Study& study, std::string_view version);
std::string as_html(const Document& document, std::string_view version);
/// Whether as_html() wrote this text.
bool is_own_page(std::string_view text);

}  // namespace headway::report
