// Runs a model, its scenarios and its sweeps, and answers its questions.
#pragma once

#include "compiler/study/run.hpp"
#include "runtime/results/study.hpp"

namespace headway::study {

/// All that is to be run, compiled beforehand so that no error comes after a long wait.
struct Agenda {
  struct Item {
    std::string scenario;
    Changes changes;
    Variant variant{};
  };
  /// In the order of a study's runs.
  std::vector<Item> items;
  size_t scenarios = 0;
  std::vector<results::Sweep> sweeps{};
  /// For each find, what it applies on top of.
  std::vector<Item> finds{};
  std::optional<std::string> only{};
};

/// With `only`, that scenario takes the place of the base run, and the others are left out. Gives nothing after
/// reporting errors.
std::optional<Agenda> prepare(const Model& model, const std::optional<std::string>& only, unsigned threads,
                              Diagnostics& diagnostics);

/// Fits come first, and all else uses their values. Gives nothing after reporting a fault in the model or its data. If
/// interrupted, it gives the fits and runs so far, if there are any.
std::optional<results::Study> carry_out(const Session& session, const Agenda& agenda);

}  // namespace headway::study
