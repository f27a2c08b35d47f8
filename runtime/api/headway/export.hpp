// Headway's solvers, in plain numbers: seconds, bytes and 1/s. Bad arguments throw std::invalid_argument, and a load
// with no steady state throws std::domain_error.
#pragma once

#define HEADWAY_API __attribute__((visibility("default")))
