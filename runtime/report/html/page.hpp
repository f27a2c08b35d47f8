#pragma once

#include <string>

#include "runtime/report/document.hpp"
#include "runtime/results/study.hpp"

namespace headway::report {

/// One self-contained page, with no scripts: the findings, the figures and tables, the method and the model's source.
std::string as_html(const results::Study& study, std::string_view version);
std::string as_html(const Document& document, std::string_view version);

}  // namespace headway::report
