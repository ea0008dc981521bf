#include "program.hpp"

#include <csignal>
#include <new>

#include "commands.hpp"
#include "console.hpp"
#include "flags.hpp"
#include "thbfit/errors.hpp"

namespace thbfit::cli {

ExitStatus run_program(int argc, const char* const* argv, Team* team) {
  // A write past the limit on file size must fail like any other, so that it is cleaned up.
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));
  Console console;
  try {
    const std::optional<Request> request = parse_arguments(argc, argv);
    return request ? run(*request, team) : done;
  } catch (const UsageError& error) {
    console.error(std::string(error.what()) + " (see thbfit --help)");
    return wrong_usage;
  } catch (const OptionError& error) {
    console.error(flag_for(error.option()) + ": " + error.problem());
  } catch (const std::bad_alloc&) {
    console.error("out of memory");
  } catch (const std::exception& error) {
    console.error(error.what());
  }
  return bad_input;
}

}  // namespace thbfit::cli
