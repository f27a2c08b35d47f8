#include "compiler/study/measurements.hpp"

#include <fmt/core.h>

#include "runtime/base/errors.hpp"
#include "runtime/base/limits.hpp"
#include "runtime/data/table_reader.hpp"

namespace headway::study {

std::vector<Measurement> read_measurements(const lower::Fit& fit, const graph::Expressions& exprs) {
  std::vector<data::RowFormula> formulas;
  formulas.reserve(fit.settings.size() + fit.targets.size());
  for (const lower::Fit::Setting& setting : fit.settings) formulas.emplace_back(exprs, setting.value);
  for (const lower::Fit::Target& target : fit.targets) formulas.emplace_back(exprs, target.measured);
  std::vector<Measurement> rows;
  for (const graph::DataFile& file : fit.files) {
    const std::string name = file.path.substr(file.path.rfind('/') + 1);
    const std::vector<double> wanted =
        fit.where ? data::read_values({file.path, fit.where_columns}, exprs, *fit.where) : std::vector<double>();
    data::TableReader table(file);
    for (size_t index = 0;; ++index) {
      if (index < wanted.size() && wanted[index] == 0) {
        table.skip();
        continue;
      }
      if (!table.next()) break;
      if (rows.size() == limits::fitted_rows)
        table.fail(formulas.front(), fmt::format("a fit takes at most {} rows", limits::fitted_rows));
      Measurement& row =
          rows.emplace_back(Measurement{table.row().line > 0 ? fmt::format("{}:{}", name, table.row().line) : name});
      if (!table.row().guess.empty()) row.source += fmt::format(" ({})", table.row().guess);
      for (size_t i = 0; i < formulas.size(); ++i)
        (i < fit.settings.size() ? row.settings : row.measured)
            .push_back(static_cast<double>(table.evaluate(formulas[i])));
    }
  }
  if (rows.empty() && !fit.files.empty())
    throw DataError(fit.files.front().path, 0, 0, "no row meets the condition after 'where'");
  return rows;
}

}  // namespace headway::study
