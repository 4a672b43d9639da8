cmake_minimum_required(VERSION 3.21)
project(login LANGUAGES C)

find_package(memsafe 0.1 REQUIRED)

add_executable(login ../login.c)
memsafe_harden(login)
