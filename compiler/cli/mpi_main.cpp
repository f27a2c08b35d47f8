// headway-mpi. Every rank runs the whole command, and only the first writes.
#include <mpi.h>
#include <unistd.h>

#include <algorithm>
#include <climits>
#include <iostream>
#include <sstream>
#include <thread>

#include "compiler/cli/process.hpp"
#include "runtime/base/parallel.hpp"

namespace headway::cli {
namespace {

class MpiRanks final : public Ranks {
 public:
  MpiRanks(sim::Monitor& monitor, const std::atomic<bool>& signalled) : monitor_(monitor), signalled_(signalled) {
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
  }

  size_t size() const override { return static_cast<size_t>(size_); }
  size_t rank() const override { return static_cast<size_t>(rank_); }

  /// MpiRanks act on Ctrl-C only here, so that all do so at the same point.
  std::vector<std::string> exchange(const std::string& bytes) override {
    std::vector<std::string> all = meet(signalled_ ? interrupted : working, bytes);
    for (std::string& each : all) {
      if (each.front() == interrupted) monitor_.interrupted = true;
      each.erase(0, 1);
    }
    return all;
  }

  /// `messages` are what this rank has not shown.
  void finish(ExitStatus status, const std::string& messages) { meet(finished, static_cast<char>(status) + messages); }

 private:
  static constexpr char working = 'w';
  static constexpr char interrupted = 'i';
  static constexpr char finished = 'f';

  /// Ends the job if any rank has finished. One that does so before the others, or differently, has failed.
  std::vector<std::string> meet(char state, const std::string& bytes) const {
    std::vector<std::string> all = gather(state + bytes);
    const auto has_finished = [](const std::string& each) { return each.front() == finished; };
    if (std::ranges::none_of(all, has_finished)) return all;
    const std::string& first = all.front();
    const auto differs = [&](const std::string& each) {
      return has_finished(each) && each.substr(0, 2) != first.substr(0, 2);
    };
    const bool first_has_failed = has_finished(first) && first[1] != 0;
    const auto other = first_has_failed ? all.end() : std::ranges::find_if(all, differs);
    if (rank_ == 0 && other != all.end())
      std::cerr << "headway: on rank " << other - all.begin() << ":\n" << other->substr(2);
    std::cout.flush();
    MPI_Finalize();
    _exit(static_cast<unsigned char>((other != all.end() ? *other : first)[1]));
  }

  std::vector<std::string> gather(const std::string& bytes) const {
    const uint64_t length = bytes.size();
    std::vector<uint64_t> lengths(size());
    MPI_Allgather(&length, 1, MPI_UINT64_T, lengths.data(), 1, MPI_UINT64_T, MPI_COMM_WORLD);
    std::vector<int> counts;
    std::vector<int> starts;
    uint64_t total = 0;
    for (const uint64_t each : lengths) {
      counts.push_back(static_cast<int>(each));
      starts.push_back(static_cast<int>(total));
      total += each;
    }
    if (total > INT_MAX) {
      std::cerr << "headway: error: the ranks' results are too large to exchange; use fewer ranks\n";
      MPI_Abort(MPI_COMM_WORLD, static_cast<int>(ExitStatus::NoAnswer));
    }
    std::string joined(total, '\0');
    MPI_Allgatherv(bytes.data(), counts[rank()], MPI_BYTE, joined.data(), counts.data(), starts.data(), MPI_BYTE,
                   MPI_COMM_WORLD);
    std::vector<std::string> all;
    for (size_t i = 0; i < size(); ++i) all.push_back(joined.substr(static_cast<size_t>(starts[i]), lengths[i]));
    return all;
  }

  sim::Monitor& monitor_;
  const std::atomic<bool>& signalled_;
  int size_ = 1;
  int rank_ = 0;
};

/// MpiRanks on one machine share its cores, unless each is bound to its own.
unsigned cores_for_this_rank() {
  MPI_Comm machine = MPI_COMM_NULL;
  int neighbours = 1;
  MPI_Comm_split_type(MPI_COMM_WORLD, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &machine);
  MPI_Comm_size(machine, &neighbours);
  MPI_Comm_free(&machine);
  return std::clamp(std::thread::hardware_concurrency() / static_cast<unsigned>(neighbours), 1U, available_cores());
}

}  // namespace
}  // namespace headway::cli

int main(int argc, char** argv) {
  using namespace headway::cli;
  static headway::sim::Monitor monitor;
  static std::atomic<bool> signalled = false;
  const Console standard = standard_console();
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  prepare_process(monitor, signalled);
  MpiRanks ranks(monitor, signalled);
  std::ostream nowhere(nullptr);
  std::ostringstream messages;
  Console console = ranks.rank() == 0 ? standard : Console{nowhere, messages};
  console.ranks = &ranks;
  console.cores = cores_for_this_rank();
  const std::vector<std::string> words(argv + 1, argv + argc);
  const ExitStatus status = run_command(words, console, monitor);
  ranks.finish(status, messages.str());
}
