#include "program.hpp"

int main(int argc, char** argv) { return thbfit::cli::run_program(argc, argv); }
