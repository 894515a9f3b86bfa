#version 460
#extension GL_EXT_bfloat16 : require
#extension GL_EXT_float_e4m3 : require
#extension GL_EXT_integer_dot_product : require
#extension GL_EXT_shader_atomic_float2 : require
#extension GL_EXT_shader_atomic_float : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
layout(local_size_x = 32) in;
struct Numbers { dvec2 d; i64vec2 l; vec4 f; uvec2 u; f16vec2 h; i16vec2 s; u8vec4 b; bfloat16_t bf; floate4m3_t e; mat2 m; };
layout(binding = 0) buffer B { Numbers all[]; };
#define n all[gl_GlobalInvocationID.x]

void main() {
    int exponent;
    uint carry;
    n.d = fma(n.d, dvec2(n.l), sqrt(n.d.yx)) + frexp(n.d.x, exponent) + roundEven(double(n.h.x));
    n.l = n.l / i64vec2(n.f.xy) % n.l.yx >> n.b.x;
    n.h = max(n.h * f16vec2(n.s), f16vec2(n.d)) + ldexp(n.h.x, exponent);
    n.s = abs(n.s) * i16vec2(n.b.zw) / int16_t(7);
    n.b = min(n.b << n.b.wzyx, u8vec4(n.f)) % n.b.y;
    n.u = uvec2(bitCount(n.u.x) + findMSB(n.u.y), uaddCarry(bitfieldExtract(n.u.x, exponent, 5), packHalf2x16(n.f.zw), carry));
    n.f = vec4(pow(n.f.x, float(n.bf)), float(n.e), inverse(n.m) * normalize(n.f.zw)) + unpackSnorm4x8(carry);
    n.bf = bfloat16_t(atomicMax(all[0].f.x, n.f.y));
    n.e = floate4m3_t(dotPacked4x8EXT(n.u.x, n.u.y));
}
