/* The sizes of workgroup for which the faulty driver's compiler goes wrong. */
#pragma once

enum { MISTYPED_IF_OPTIMISED = 3, MISTYPED_ALWAYS = 5, FALSE_RANGE = 7 };
