#pragma once

#include <nlohmann/json.hpp>

#include "tests/support/checks.hpp"

namespace headway::test {

using Json = nlohmann::json;

/// The whole JSON of a model with questions.
struct Asked {
  int status;
  std::string err;
  Json json;

  double mean(size_t run) const { return json["runs"][run]["analytic"]["metrics"]["w.response.mean"]["value"]; }
  double found() const { return json["finds"][0]["value"]; }
  std::string verdict(size_t expect = 0) const { return json["expects"][expect]["verdict"]; }
};

inline Asked ask(const std::string& model, const std::string& flags = "--engine analytic") {
  std::optional<Scratch> scratch;
  if (!fs::current_path().filename().string().starts_with("headway-test-")) scratch.emplace();
  write_file("m.perf", model);
  const Outcome outcome = headway(split_words("run m.perf --format json " + flags));
  return {outcome.status, outcome.err, outcome.out.empty() ? Json() : Json::parse(outcome.out)};
}

inline std::string text_report(const std::string& model, const std::string& flags) {
  const Scratch scratch;
  write_file("m.perf", model);
  return headway(split_words("run m.perf " + flags)).out;
}

}  // namespace headway::test
