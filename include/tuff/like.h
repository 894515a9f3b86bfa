/* The file that TUFF_LIKE names. `tuff run --like` makes it of a device's JSON, so that the driver needs no parser for
 * that. Each line is one of these, with whole numbers:
 *
 *   name TEXT
 *   version API_VERSION
 *   extension NAME
 *   feature NAME
 *   limit NAME VALUE...
 *   format FORMAT LINEAR_FEATURES OPTIMAL_FEATURES BUFFER_FEATURES
 *
 * The device has only the extensions and features that are listed. So it is with formats, if any is. */
#pragma once

enum like_type { LIKE_BOOLEAN, LIKE_FLOAT, LIKE_SIGNED, LIKE_UNSIGNED, LIKE_FLAGS };

enum like_use { LIKE_LINEAR, LIKE_OPTIMAL, LIKE_BUFFER, LIKE_USE_COUNT };

enum { LIKE_MAX_VALUES = 3 };

/* It holds any 64-bit integer, signed or not. */
typedef long double like_number;
