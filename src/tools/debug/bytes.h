/* A growing run of bytes, in which a file's section is built. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* All zeros is an empty one. Once memory has run out it stays as it is, and says so. */
struct bytes {
    uint8_t *data;
    size_t size, room;
    bool has_failed;
};

void bytes_add(struct bytes *bytes, const void *data, size_t size);
void bytes_add_text(struct bytes *bytes, const char *text);             /* with its zero */
void bytes_add_fixed(struct bytes *bytes, uint64_t value, size_t size); /* the low byte first */
void bytes_add_unsigned(struct bytes *bytes, uint64_t value);           /* as DWARF's LEB128 */
void bytes_add_signed(struct bytes *bytes, int64_t value);              /* the same */
void bytes_set_word(struct bytes *bytes, size_t place, uint32_t value); /* one that has been added */
