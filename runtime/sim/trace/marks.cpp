#include "runtime/sim/trace/marks.hpp"

#include "runtime/base/overloaded.hpp"

namespace headway::sim {

std::optional<Mark> mark_of(const graph::Node& node) {
  using namespace graph;
  using Result = std::optional<Mark>;
  return std::visit(Overloaded{
                        [](const Visit&) -> Result { return Mark::Visit; },
                        [](const Batch&) -> Result { return Mark::Batch; },
                        [](const Hold&) -> Result { return Mark::Hold; },
                        [](const Enter&) -> Result { return Mark::Enter; },
                        [](const OneOf<Release, Leave> auto&) -> Result { return Mark::Leave; },
                        [](const Sleep&) -> Result { return Mark::Sleep; },
                        [](const Fork&) -> Result { return Mark::Fork; },
                        [](const Hedge&) -> Result { return Mark::Hedge; },
                        [](const Async&) -> Result { return Mark::Async; },
                        [](const OneOf<Finish, Join> auto&) -> Result { return Mark::Finish; },
                        [](const OneOf<Assign, Set, Fail, Choose, Branch, Repeat, Loop, Label, Lookup, Balance, Timeout,
                                       Call, Return> auto&) -> Result { return std::nullopt; },
                    },
                    node.step);
}

}  // namespace headway::sim
