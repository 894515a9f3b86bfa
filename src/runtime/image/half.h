/* Half-precision floats as bits. */
#pragma once

#include <stdint.h>

union half {
    _Float16 value;
    uint16_t bits;
};

static inline float half_to_float(uint32_t bits)
{
    return (float)(union half){.bits = (uint16_t)bits}.value;
}

static inline uint32_t half_from_float(float value)
{
    return (union half){.value = (_Float16)value}.bits;
}
