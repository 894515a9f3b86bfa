#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_ray_query : require

layout(local_size_x = 64) in;

struct Ray {
    float origin[3], direction[3];
};

struct Hit {
    float t;
    uint instance, primitive;
};

layout(buffer_reference) readonly buffer Rays { Ray at[]; };
layout(buffer_reference) writeonly buffer Hits { Hit at[]; };
layout(push_constant) uniform Arguments {
    uvec2 scene;
    Rays rays;
    Hits hits;
};

void main()
{
    Ray ray = rays.at[gl_GlobalInvocationID.x];
    vec3 origin = vec3(ray.origin[0], ray.origin[1], ray.origin[2]);
    vec3 direction = vec3(ray.direction[0], ray.direction[1], ray.direction[2]);
    rayQueryEXT query;
    rayQueryInitializeEXT(query, accelerationStructureEXT(scene), 0, 0xff, origin, 0, direction, 1e9);
    while (rayQueryProceedEXT(query)) {
    }
    Hit hit = Hit(-1, 0, 0);
    if (rayQueryGetIntersectionTypeEXT(query, true) != gl_RayQueryCommittedIntersectionNoneEXT)
        hit = Hit(rayQueryGetIntersectionTEXT(query, true), rayQueryGetIntersectionInstanceIdEXT(query, true),
                  rayQueryGetIntersectionPrimitiveIndexEXT(query, true));
    hits.at[gl_GlobalInvocationID.x] = hit;
}
