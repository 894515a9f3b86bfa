/* `tuff run --like`. These end the process with one line if the file is malformed. */
#pragma once

#include "cli/members.h"

/* like.c. Sets TUFF_LIKE. `profile` may be NULL if the file has only one. */
void like_select(const char *path, const char *profile);

/* json_file.c */
json_object *json_file_read(const char *path);
