#include "compiler/devices/kinds.hpp"

namespace headway::devices {

const std::vector<KindSpec>& kinds() {
  static const auto table = []<class... Kinds>(std::type_identity<std::variant<Kinds...>>) {
    std::vector<KindSpec> all{define(KindTag<Kinds>())...};
    for (KindSpec& kind : all) {
      if (kind.use != Use::Set) kind.properties.push_back(check::active);
    }
    return all;
  }(std::type_identity<graph::DeviceKind>());
  return table;
}

const MemberSpec& member_spec(const graph::MemberKind& member) {
  const size_t index = std::visit([]<class Kind>(const Kind&) { return graph::DeviceKind(Kind{}).index(); }, member);
  return *kinds()[index].as_member;
}

}  // namespace headway::devices
