/* A temporary folder for a test. */
#pragma once

#include <glob.h>

/* Makes an empty folder, which replaces the one before. */
const char *folder_create(void);
void folder_remove(void);

/* A path within the folder; it lasts until the next call. */
const char *folder_path(const char *relative);

/* Makes the folders on the way too. */
void folder_write(const char *relative, const char *text);

/* The paths within the folder that match; they last until the next call. */
const glob_t *folder_find(const char *pattern);
