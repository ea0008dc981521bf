// Rank 0 is the usual program. The others open the same files, and read and fit their share.

#include <mpi.h>

#include <algorithm>
#include <chrono>
#include <climits>
#include <thread>

#include "guards.hpp"
#include "program.hpp"

namespace thbfit::cli {
namespace {

/// MPI ends the job at any error of its own.
class MpiTeam : public Team {
 public:
  MpiTeam() {
    MPI_Comm_rank(MPI_COMM_WORLD, &rank_);
    MPI_Comm_size(MPI_COMM_WORLD, &size_);
  }

  [[nodiscard]] int rank() const override { return rank_; }
  [[nodiscard]] int size() const override { return size_; }

  void broadcast(std::string& bytes) override {
    std::uint64_t size = bytes.size();
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Ibcast(&size, 1, MPI_UINT64_T, 0, MPI_COMM_WORLD, &request);
    wait_for(request);
    bytes.resize(size);
    in_parts(size, [&](std::size_t first, int count) {
      MPI_Bcast(&bytes[first], count, MPI_BYTE, 0, MPI_COMM_WORLD);
    });
  }

  void send(const std::string& bytes) override {
    const std::uint64_t size = bytes.size();
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Issend(&size, 1, MPI_UINT64_T, 0, 0, MPI_COMM_WORLD, &request);
    wait_for(request);
    in_parts(size, [&](std::size_t first, int count) {
      MPI_Send(&bytes[first], count, MPI_BYTE, 0, 0, MPI_COMM_WORLD);
    });
  }

  std::string receive(int rank) override {
    std::uint64_t size = 0;
    MPI_Request request = MPI_REQUEST_NULL;
    MPI_Irecv(&size, 1, MPI_UINT64_T, rank, 0, MPI_COMM_WORLD, &request);
    wait_for(request);
    std::string bytes(size, '\0');
    in_parts(size, [&](std::size_t first, int count) {
      MPI_Recv(&bytes[first], count, MPI_BYTE, rank, 0, MPI_COMM_WORLD, MPI_STATUS_IGNORE);
    });
    return bytes;
  }

 private:
  /// MPI_Wait would spin on a core that the fit may want.
  static void wait_for(MPI_Request& request) {
    for (int is_done = 0; MPI_Test(&request, &is_done, MPI_STATUS_IGNORE), is_done == 0;) {
      std::this_thread::sleep_for(std::chrono::microseconds(200));
    }
  }

  /// MPI counts in ints.
  template <class Move>
  static void in_parts(std::size_t size, const Move& move) {
    constexpr std::size_t most = 1U << 30U;
    for (std::size_t first = 0; first < size; first += most) {
      move(first, static_cast<int>(std::min(most, size - first)));
    }
  }

  int rank_ = 0;
  int size_ = 1;
};

/// It prints nothing: rank 0 meets any error in the arguments too, and is told of any other.
void follow(int argc, const char* const* argv, Team& team) {
  std::string cause = "it was not asked to fit";
  std::shared_ptr<const PointSource> source;
  std::optional<Request> request;
  try {
    request = parse_arguments(argc, argv, false);
    if (request && request->command == Command::fit) {
      source = open_survey(request->inputs, request->read).source;
    }
  } catch (const OptionError& error) {
    cause = flag_for(error.option()) + ": " + error.problem();
  } catch (const std::exception& error) {
    cause = error.what();
  }
  if (!request || !source) {
    decline(cause, team);
    return;
  }
  const std::jthread guard = guard_memory(request->fit.memory);
  // A thread that reads takes up to 16 MB.
  const auto most = std::clamp<std::size_t>(request->fit.memory.value_or(SIZE_MAX) >> 25U, 1, 4096);
  const int threads = request->fit.threads > 0 ? request->fit.threads : INT_MAX;
  serve(*source, team, std::min(threads, static_cast<int>(most)));
}

}  // namespace
}  // namespace thbfit::cli

int main(int argc, char** argv) {
  using namespace thbfit::cli;
  int provided = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_FUNNELED, &provided);
  MpiTeam team;
  ExitStatus status = done;
  if (team.rank() == 0) {
    status = run_program(argc, argv, &team);
    dismiss(team);
  } else {
    follow(argc, argv, team);
  }
  MPI_Finalize();
  return status;
}
