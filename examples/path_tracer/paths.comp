#version 460
#extension GL_EXT_buffer_reference : require
#extension GL_EXT_ray_query : require

// Follows light backwards from each pixel, from bounce to bounce, until it meets the lamp or leaves the room.
layout(local_size_x = 8, local_size_y = 8) in;

layout(buffer_reference) writeonly buffer Picture { uint pixels[]; };
layout(push_constant) uniform Arguments {
    uvec2 room;
    Picture picture;
    uint samples;
};

const uint MIRROR = 3, LAMP = 4, BOUNCES = 6;
const vec3 COLOURS[] = {vec3(0.75), vec3(0.7, 0.1, 0.08), vec3(0.15, 0.55, 0.15), vec3(0.9), vec3(7, 6.2, 5)};

uint seed;

float random()
{
    seed = seed * 747796405u + 2891336453u;
    uint mixed = (seed ^ seed >> 15) * 2246822519u;
    return float((mixed ^ mixed >> 13) >> 8) / 16777216.0;
}

// A point on the unit sphere that touches the surface is as likely as a matt surface makes its direction.
vec3 scatter(vec3 normal)
{
    float height = 2 * random() - 1, angle = 6.2831853 * random();
    return normal + 0.999 * vec3(sqrt(1 - height * height) * vec2(cos(angle), sin(angle)), height);
}

vec3 follow(vec3 origin, vec3 direction)
{
    vec3 colour = vec3(1);
    for (uint bounce = 0; bounce < BOUNCES; bounce++) {
        rayQueryEXT query;
        rayQueryInitializeEXT(query, accelerationStructureEXT(room), gl_RayFlagsOpaqueEXT, 0xff, origin, 0, direction, 1e9);
        rayQueryProceedEXT(query);
        if (rayQueryGetIntersectionTypeEXT(query, true) == gl_RayQueryCommittedIntersectionNoneEXT)
            break;
        uint material = rayQueryGetIntersectionInstanceCustomIndexEXT(query, true);
        colour *= COLOURS[material];
        if (material == LAMP)
            return colour;

        uint axis = rayQueryGetIntersectionPrimitiveIndexEXT(query, true) / 4;
        vec3 normal = normalize(rayQueryGetIntersectionObjectToWorldEXT(query, true)[axis]);
        normal = faceforward(normal, direction, normal);
        origin += rayQueryGetIntersectionTEXT(query, true) * direction + 1e-4 * normal;
        direction = material == MIRROR ? reflect(direction, normal) : scatter(normal);
    }
    return vec3(0);
}

void main()
{
    uint side = gl_NumWorkGroups.x * gl_WorkGroupSize.x;
    uint pixel = gl_GlobalInvocationID.y * side + gl_GlobalInvocationID.x;
    seed = pixel * 2654435769u;
    vec3 light = vec3(0);
    for (uint i = 0; i < samples; i++) {
        vec2 place = (gl_GlobalInvocationID.xy + vec2(random(), random())) / side * 2 - 1;
        light += follow(vec3(0, 0, 3.8), vec3(place.x, -place.y, -2.65));
    }
    picture.pixels[pixel] = packUnorm4x8(vec4(pow(light / samples, vec3(1 / 2.2)), 1));
}
