#include "tools/debug/bytes.h"

#include <stdlib.h>
#include <string.h>

void bytes_add(struct bytes *bytes, const void *data, size_t size)
{
    if (!bytes->has_failed && size > bytes->room - bytes->size) {
        size_t room = 2 * (bytes->size + size);
        uint8_t *grown = realloc(bytes->data, room);
        if (grown)
            *bytes = (struct bytes){grown, bytes->size, room};
        bytes->has_failed = !grown;
    }
    if (bytes->has_failed || !size)
        return;
    memcpy(bytes->data + bytes->size, data, size);
    bytes->size += size;
}

void bytes_add_text(struct bytes *bytes, const char *text)
{
    bytes_add(bytes, text, strlen(text) + 1);
}

void bytes_add_fixed(struct bytes *bytes, uint64_t value, size_t size)
{
    bytes_add(bytes, &value, size);
}

/* Seven bits to a byte, with the top bit set in all but the last. */
void bytes_add_unsigned(struct bytes *bytes, uint64_t value)
{
    for (; value >= 0x80; value >>= 7)
        bytes_add_fixed(bytes, value | 0x80, 1);
    bytes_add_fixed(bytes, value, 1);
}

void bytes_add_signed(struct bytes *bytes, int64_t value)
{
    for (; value >= 0x40 || value < -0x40; value >>= 7)
        bytes_add_fixed(bytes, (uint64_t)value | 0x80, 1);
    bytes_add_fixed(bytes, (uint64_t)value & 0x7f, 1);
}

void bytes_set_word(struct bytes *bytes, size_t place, uint32_t value)
{
    if (!bytes->has_failed)
        memcpy(bytes->data + place, &value, sizeof value);
}
