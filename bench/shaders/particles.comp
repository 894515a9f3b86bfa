// Moves particles that are stored as an array of structures, and bounces them off a floor.
#version 450
layout(local_size_x = 64) in;
struct Particle { vec3 position; float age; vec3 velocity; float mass; };
layout(binding = 0) buffer Particles { Particle particles[]; };
layout(push_constant) uniform Step { uint count; float dt; };

void main()
{
    uint i = gl_GlobalInvocationID.x;
    if (i >= count)
        return;
    Particle p = particles[i];
    p.velocity += dt * (vec3(0, -9.8, 0) - 0.1 * length(p.velocity) * p.velocity / p.mass);
    if (p.position.y < 0.0)
        p.velocity.y = abs(p.velocity.y);
    p.position += dt * p.velocity;
    p.age += dt;
    particles[i] = p;
}
