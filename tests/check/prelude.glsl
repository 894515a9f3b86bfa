// What run.c gives every shader of the corpus. The host has written all but `fresh` and `canvas`.
#extension GL_EXT_buffer_reference2 : require
#extension GL_EXT_nonuniform_qualifier : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_KHR_memory_scope_semantics : require
#extension GL_KHR_shader_subgroup_arithmetic : require
#extension GL_KHR_shader_subgroup_ballot : require
#extension GL_KHR_shader_subgroup_shuffle : require
#extension GL_KHR_shader_subgroup_shuffle_relative : require

layout(local_size_x = 64) in;
#define lid gl_LocalInvocationIndex
#define gid gl_GlobalInvocationID.x
#define group gl_WorkGroupID.x
#define lane gl_SubgroupInvocationID

layout(binding = 0) buffer A { uint a[]; }; // 250 words: 0, 1, 2...
layout(binding = 0) buffer A4 { uvec4 a4[]; };
layout(binding = 1) coherent buffer B { uint b[]; }; // 256 zeros
layout(binding = 1) coherent buffer BF { float bf[]; };
layout(binding = 1) coherent buffer B8 { uint8_t b8[]; };
layout(binding = 1) coherent buffer B16 { uint16_t b16[]; };
layout(binding = 2) buffer Fresh { uint fresh[]; }; // 256 words
layout(binding = 3) uniform Table { uvec4 table[64]; }; // the range holds 16
layout(binding = 4, r32ui) coherent uniform uimage2D picture; // 12 x 12
layout(binding = 5, r32ui) uniform uimageBuffer texels; // 48
layout(binding = 6) uniform sampler2D photo; // 12 x 12, two levels
layout(binding = 7) buffer Pool { uint words[]; } pool[4]; // two of `a`, one destroyed, one not written
layout(binding = 8, r32ui) uniform uimage2D canvas; // 12 x 12
layout(binding = 9) uniform sampler2D album[4]; // `photo`; its view destroyed; its sampler destroyed; not written

layout(buffer_reference, buffer_reference_align = 4) buffer Words { uint at[]; };
layout(buffer_reference) buffer Quads { uvec4 at[]; };
layout(push_constant) uniform Push {
    uint64_t a_address, b_address, freed_address, plain_address; // the last is of a buffer that has been destroyed
    uint n; // 250
    uint pass;
    uint weights[4];
};
