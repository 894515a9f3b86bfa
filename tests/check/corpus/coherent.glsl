//// parts-not-coherent: the last workgroup reads parts that may still be in the others' caches
//// groups 4
layout(binding = 0) coherent buffer Parts { uint parts[]; };
shared bool is_last;
void main() {
-   if (lid < 8) a[group * 8 + lid] = gid; // here
+   if (lid < 8) parts[group * 8 + lid] = gid;
    memoryBarrierBuffer();
    barrier();
    if (lid == 0) is_last = atomicAdd(b[0], 1) == 3;
    barrier();
    memoryBarrierBuffer();
    if (is_last && lid < 32) fresh[lid] = parts[lid];
}

//// total-read-from-cache: a total that atomics made is read by a plain load
//// groups 4
void main() {
    if (lid != 0) return;
    atomicAdd(a[0], group);
    memoryBarrierBuffer();
    if (atomicAdd(b[0], 1) < 3) return;
    memoryBarrierBuffer();
-   b[1] = a[0]; // here
+   b[1] = atomicOr(a[0], 0);
}

//// mip-not-coherent: the last workgroup of a downsampler reads the others' texels
//// groups 4
-#define level canvas
+#define level picture
void main() {
    if (lid != 0) return;
    imageStore(level, ivec2(group, 0), uvec4(group));
    memoryBarrier();
    if (atomicAdd(b[0], 1) < 3) return;
    memoryBarrier();
    for (int i = 0; i < 4; i++) b[1 + i] = imageLoad(level, ivec2(i, 0)).x; // here
}

//// coherent-in-workgroup-only: a payload is made available to too few
//// groups 2
#pragma use_vulkan_memory_model
-layout(binding = 0) workgroupcoherent buffer Parts { uint parts[]; };
+layout(binding = 0) devicecoherent buffer Parts { uint parts[]; };
void main() {
    if (lid != 0) return;
    parts[group] = 5;
    if (atomicAdd(b[0], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease) == 1)
        b[1] = parts[1 - group]; // here
}

//// non-private-never-made-available: the release lacks the semantics that flush its payload
//// groups 2
#pragma use_vulkan_memory_model
layout(binding = 0) nonprivate buffer Parts { uint parts[]; };
-const int semantics = gl_SemanticsAcquireRelease;
+const int semantics = gl_SemanticsAcquireRelease | gl_SemanticsMakeAvailable | gl_SemanticsMakeVisible;
void main() {
    if (lid != 0) return;
    parts[group] = 5;
    if (atomicAdd(b[0], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, semantics) == 1)
        b[1] = parts[1 - group]; // here
}

//// payload-by-address: parts are handed over through a reference that is not coherent
//// groups 2
-layout(buffer_reference, buffer_reference_align = 4) buffer Parts { uint at[]; };
+layout(buffer_reference, buffer_reference_align = 4) coherent buffer Parts { uint at[]; };
void main() {
    if (lid != 0) return;
    Parts(a_address).at[group] = 5;
    memoryBarrierBuffer();
    if (atomicAdd(b[0], 1) == 0) return;
    memoryBarrierBuffer();
    b[1] = Parts(a_address).at[1 - group]; // here
}
