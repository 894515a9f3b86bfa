#version 460
#extension GL_ARB_sparse_texture2 : require
#extension GL_EXT_nonuniform_qualifier : require
#extension GL_EXT_shader_image_int64 : require
#extension GL_EXT_shader_explicit_arithmetic_types : require
#extension GL_KHR_compute_shader_derivatives : require
layout(local_size_x = 8, local_size_y = 4) in;
layout(derivative_group_quadsKHR) in;
layout(binding = 0) uniform sampler2D flats[4];
layout(binding = 1) uniform textureCubeArray cubes;
layout(binding = 2) uniform samplerShadow comparing;
layout(binding = 3, rgba8) uniform image3D volume;
layout(binding = 4, r64ui) uniform u64image1DArray counters;
layout(binding = 5) uniform isamplerBuffer texels;
layout(binding = 6, rgba16f) uniform image2DMS samples;

void main() {
    ivec3 p = ivec3(gl_GlobalInvocationID);
    vec4 at = imageLoad(volume, p), sum = textureLodOffset(flats[nonuniformEXT(p.x)], at.xy, at.z, ivec2(1, -1));
    sum += textureGrad(flats[1], at.xy, dFdx(at.zw), fwidth(at.xy)) + textureProj(flats[2], at);
    sum += textureGather(samplerCubeArrayShadow(cubes, comparing), at, 0.5) + textureGatherOffset(flats[0], at.xy, p.yz, 2);
    sum += vec4(textureSize(flats[3], p.z), textureQueryLevels(flats[0]), imageSamples(samples));
    if (sparseTexelsResidentARB(sparseTexelFetchARB(flats[0], p.xy, 1, at)))
        sum += at + texelFetch(texels, p.x) + imageLoad(samples, p.xy, p.z) + textureQueryLod(flats[0], sum.xy).x;
    imageAtomicMax(counters, p.xy, uint64_t(sum.x));
    imageStore(volume, imageSize(volume) - p, sum);
}
