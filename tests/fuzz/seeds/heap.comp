#version 460
#extension GL_EXT_debug_printf : require
#extension GL_EXT_descriptor_heap : require
#extension GL_EXT_nonuniform_qualifier : require
layout(local_size_x = 2) in;
layout(descriptor_heap) buffer Out { uint index; vec4 values[]; } outputs[];
layout(descriptor_heap) uniform texture2D pictures[];
layout(descriptor_heap) uniform sampler samplers[];
layout(descriptor_heap, r32ui) uniform uimage2D counters[];

void main() {
    uint i = outputs[gl_LocalInvocationID.x].index;
    outputs[1].values[i] = textureLod(sampler2D(pictures[i], samplers[2]), vec2(i), 0);
    debugPrintfEXT("%u %v4f", imageAtomicAdd(counters[i], ivec2(i), outputs[i].values.length()), outputs[2].values[0]);
}
