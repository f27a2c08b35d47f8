cmake_minimum_required(VERSION 3.16)
project(OwnSimulator LANGUAGES CXX)

find_package(Headway 0.1 REQUIRED)

add_executable(own_simulator main.cpp)
target_link_libraries(own_simulator PRIVATE Headway::solvers)
