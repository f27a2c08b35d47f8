// The time that servers are on duty, of which `utilization` is a share where their number or a group's `active`
// changes.
//
// A queue has 2 servers for 10 s. Its member then becomes inactive, and one of them works for 3 s more. That makes 20 s
// of duty and 3 s of overtime.
#pragma once

#include "runtime/sim/host/memory.hpp"

namespace headway::sim {

class DutyLog {
 public:
  struct Times {
    double duty = 0;
    double overtime = 0;
  };

  DutyLog(const Image& image, Memory& memory);

  void restart();
  /// Since the last restart, during which the account has been busy for so long.
  Times times_of(AccountId id, double busy) const;
  /// The account's member may just have become active or inactive.
  void note_switch(AccountId id, double busy);

 private:
  /// How things stood at the last switch.
  struct Mark {
    bool is_active = true;
    Times times{};
    double server_time = 0;
    double busy = 0;
  };

  bool is_active(graph::DeviceId id, uint32_t member) const;
  /// Whether its member was active or not.
  double server_time(AccountId id) const;

  const Image& image_;
  Memory& memory_;
  double start_ = 0;
  IdVector<AccountId, Mark> marks_;
};

}  // namespace headway::sim
