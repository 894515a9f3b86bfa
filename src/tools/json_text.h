/* Strings for the JSON that the driver writes. */
#pragma once

#define JSON_QUOTED_SIZE(size) (6 * (size) + 2)

/* Writes the text in quotes, with a question mark for each byte that is not UTF-8. */
void json_quote(char *out, const char *text);
