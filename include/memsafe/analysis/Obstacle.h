// Obstacle.h: what can keep a check inside its loop, and what the programmer can do about each.
#pragma once

namespace memsafe {

struct Obstacle {
  const char *Why, *Advice;
};

namespace obstacles {
inline constexpr Obstacle VariableSize = {"its size is not a constant",
                                          "copy or clear the whole range with one call"};
inline constexpr Obstacle MovingPointer = {
    "its pointer changes in the loop other than by a fixed step",
    "if it stays in one object, index a pointer that is set before the loop"};
inline constexpr Obstacle MayFree = {
    "the loop calls something that may free the object",
    "move that call out of the loop, make its callee static, or use --whole-program"};
inline constexpr Obstacle DependsOnData = {
    "its index depends on data that the loop reads or computes",
    "mask the index, or test it against a bound that the loop does not change"};
inline constexpr Obstacle NoBound = {
    "no bound on its index is known before the loop",
    "count up to a limit that is in a local variable before the loop starts"};
inline constexpr Obstacle Pragma = {"a pragma applies to the loop",
                                    "put the pragma on a loop further in, or remove it"};
inline constexpr Obstacle Uncopyable = {
    "the loop holds a label, a static variable or assembly",
    "move that out of the loop, so that the loop can be copied"};
inline constexpr Obstacle TooLong = {"the loop is too long to copy",
                                     "move its rare parts into a static function"};
inline constexpr Obstacle NotWorthIt = {"a guard would cost more than it saves",
                                        "nothing: the check runs too seldom to matter"};
inline constexpr Obstacle Unanalysed = {
    "its function calls setjmp, or its loop holds an OpenMP construct or too many checks",
    "move the loop, or its hot part, into a function of its own"};
} // namespace obstacles

} // namespace memsafe
