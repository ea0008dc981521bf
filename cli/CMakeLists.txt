add_executable(thbfit arguments.cpp commands.cpp console.cpp interrupt.cpp main.cpp report.cpp)
thbfit_configure_target(thbfit)
target_link_libraries(thbfit PRIVATE thbfit::exporter CLI11::CLI11 fmt::fmt TBB::tbb)
install(TARGETS thbfit COMPONENT program)
