#include "compiler/codegen/blocks.hpp"

namespace headway::codegen {

void assemble(IdVector<sim::RecordId, Step> steps, Plan& plan) {
  constexpr size_t most_unshared = 16;
  sim::Image& image = plan.image;
  std::vector<Block>& blocks = plan.program.blocks;
  std::map<Code, uint32_t> shapes;
  for (Step& step : steps) {
    const auto [known, is_new] = shapes.emplace(step.code, blocks.size());
    sim::RecordSetup record{known->second, image.words, std::move(step.fields)};
    if (is_new || steps.size() <= most_unshared) {
      record.block = static_cast<uint32_t>(blocks.size());
      blocks.push_back({step.code, std::vector<std::set<BlockId>>(step.targets.size()), record.offset});
      plan.block_names.push_back(step.name);
    } else {
      blocks[record.block].only_record.reset();
    }
    image.words += 1;
    for (const sim::Field& field : record.fields) image.words += sim::words_in(field);
    image.records.add(std::move(record));
  }

  const auto block_of = [&](sim::RecordId record) { return BlockId(image.records[record].block); };
  for (const sim::RecordId id : steps.ids()) {
    for (size_t exit = 0; exit < steps[id].targets.size(); ++exit) {
      for (const sim::RecordId target : steps[id].targets[exit])
        blocks[block_of(id).index].targets[exit].insert(block_of(target));
    }
  }
  for (const sim::StationSetup& station : image.stations) plan.program.handlers.insert(block_of(station.handler));
  for (const auto& handler : image.source_handlers) {
    if (handler) plan.program.handlers.insert(block_of(*handler));
  }
}

}  // namespace headway::codegen
