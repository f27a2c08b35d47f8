// Help on what the language has built in. All of it comes from the tables that the checker goes by.
#pragma once

#include <string>
#include <vector>

namespace headway::repl {

/// The lists, such as "steps", and all that they name.
std::vector<std::string> help_topics();
/// Empty if there is none. A word may be several things, as `headway` is a function and a metric.
std::string help_on(const std::string& topic);

}  // namespace headway::repl
