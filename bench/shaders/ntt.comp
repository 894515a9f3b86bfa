// One stage of number-theoretic transforms modulo 15 * 2^27 + 1, with the roots of unity in Montgomery's form.
#version 450
layout(local_size_x = 128) in;
layout(binding = 0) buffer Values { uint values[]; };
layout(binding = 1) readonly buffer Roots { uint roots[]; };
layout(push_constant) uniform Stage { uint log_span; };

const uint PRIME = 0x78000001u, INVERSE = 0x88000001u;

uint reduced(uint x)
{
    return min(x, x - PRIME);
}

uint product(uint a, uint b)
{
    uint high, low, excess;
    umulExtended(a, b, high, low);
    umulExtended(low * INVERSE, PRIME, excess, low);
    return reduced(high - excess + PRIME);
}

void main()
{
    uint pair = gl_GlobalInvocationID.x, span = 1u << log_span;
    uint within = pair & (span - 1), first = (pair >> log_span << (log_span + 1)) | within;
    uint a = values[first], b = values[first + span];
    values[first] = reduced(a + b);
    values[first + span] = product(a - b + PRIME, roots[span + within]);
}
