//// tile-without-barrier: a tile is read before all of it is written
shared uint tile[64];
void main() {
    tile[lid] = a[lid];
+   barrier();
    b[lid] = tile[lid / 2]; // here
}

//// tile-reused-too-soon: the next round overwrites a tile that others still read
shared uint tile[64];
void main() {
    uint sum = 0;
    for (uint round = 0; round < 3; round++) {
        tile[lid] = a[round * 64 + lid]; // here
        barrier();
        for (uint k = 0; k < 64; k++) sum += tile[k];
+       barrier();
    }
    b[lid] = sum;
}

//// warp-synchronous-reduction: the last steps of a reduction rely on lockstep
shared uint partial[64];
void main() {
    partial[lid] = a[lid];
    barrier();
    for (uint stride = 32; stride > 0; stride /= 2) {
        if (lid < stride) partial[lid] += partial[lid + stride]; // here
-       if (stride > 16) barrier();
+       barrier();
    }
    if (lid == 0) b[0] = partial[0];
}

//// memory-barrier-for-barrier: memoryBarrierShared() does not wait for anyone
shared uint tile[64];
void main() {
    tile[lid] = a[lid];
    memoryBarrierShared();
+   barrier();
    b[lid] = tile[lid & ~1u]; // here
}

//// scan-in-place: each step of a scan reads what a neighbour writes in the same step
shared uint sums[64];
void main() {
    sums[lid] = a[lid];
    barrier();
    for (uint d = 1; d < 64; d *= 2) {
        uint left = lid >= d ? sums[lid - d] : 0; // here
+       barrier();
        sums[lid] += left;
        barrier();
    }
    b[lid] = sums[lid];
}

//// counter-cleared-without-barrier: one invocation clears a counter that the others already count on
shared uint count;
void main() {
    if (lid == 0) count = 0;
+   barrier();
    b[atomicAdd(count, 1)] = 1; // here
}

//// count-read-too-early: a total is read while others still add to it
shared uint total;
void main() {
    if (lid == 0) total = 0;
    barrier();
    atomicAdd(total, a[lid]);
+   barrier();
    if (lid == 0) b[0] = total; // here
}

//// scratch-reused-by-second-reduction: softmax's sum takes over the scratch of its maximum
shared uint scratch[64];
void main() {
    scratch[lid] = a[lid];
    barrier();
    uint highest = scratch[63];
+   barrier();
    scratch[lid] = highest - a[lid]; // here
    barrier();
    b[lid] = scratch[lid ^ 1];
}

//// subgroup-exchange: lanes trade values through shared memory with no subgroup barrier
shared uint slots[64];
void main() {
    slots[lid] = a[lid];
+   subgroupBarrier();
    b[lid] = slots[lid & ~3u]; // here
}

//// subgroup-barrier-for-workgroup: a subgroup barrier was enough only where a subgroup has 64 lanes
shared uint slots[64];
void main() {
    slots[lid] = a[lid];
-   subgroupBarrier();
+   barrier();
    b[lid] = slots[lid % 4]; // here
}

//// histogram-without-atomics: bins are counted with plain additions
void main() {
-   b[a[lid] % 8] += 1; // here
+   atomicAdd(b[a[lid] % 8], 1);
}

//// workgroups-sum-into-one: each workgroup adds its part to one total
//// groups 4
void main() {
-   if (lid == 0) b[0] += a[group + 1]; // here
+   if (lid == 0) atomicAdd(b[0], a[group + 1]);
}

//// local-for-global-index: all workgroups write the first one's outputs
//// groups 3
void main() {
-   b[lid] = a[gid]; // here
+   b[gid] = a[gid];
}

//// stencil-in-place: a stencil writes the buffer that it reads
//// groups 3
void main() {
-   a[gid] = a[gid] + a[gid + 1]; // here
+   b[gid] = a[gid] + a[gid + 1];
}

//// barrier-across-workgroups: barrier() is taken to wait for the whole grid
//// groups 2
void main() {
    b[gid] = gid + 1;
    memoryBarrierBuffer();
    barrier();
-   a[gid] = b[gid ^ 64]; // here
+   a[gid] = b[gid ^ 32];
}

//// barrier-for-shared-only: barrier() alone does not order buffers
void main() {
    b[lid] = a[lid];
+   memoryBarrierBuffer();
    barrier();
    fresh[lid] = b[63 - lid]; // here
}

//// packed-bytes: neighbours each rewrite the word that holds their byte
void main() {
-   b[lid / 4] |= (lid + 1) << lid % 4 * 8; // here
+   b8[lid] = uint8_t(lid + 1);
}

//// halves-overlap: a row of 16-bit values is written with a stride that is one too short
void main() {
-   for (uint i = 0; i < 3; i++) b16[lid * 2 + i] = uint16_t(lid + 1); // here
+   for (uint i = 0; i < 3; i++) b16[lid * 3 + i] = uint16_t(lid + 1);
}

//// last-workgroup-without-fence: the last workgroup sums parts that were never released
//// groups 8
shared bool is_last;
void main() {
    if (lid == 0) {
        b[1 + group] = group + 1;
+       memoryBarrierBuffer();
        is_last = atomicAdd(b[0], 1) == 7;
        memoryBarrierBuffer();
    }
    barrier();
    if (is_last && lid < 8) a[lid] = b[1 + lid]; // here
}

//// last-workgroup-without-barrier: one invocation announces a workgroup whose others have not finished
//// groups 3
shared bool is_last;
void main() {
    b[1 + gid] = gid + 1;
+   memoryBarrierBuffer();
+   barrier();
    if (lid == 0) is_last = atomicAdd(b[0], 1, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquireRelease) == 2;
    barrier();
    if (is_last) a[lid] = b[1 + lid] + b[65 + lid] + b[129 + lid]; // here
}

//// look-back-relaxed: a single-pass scan reads its predecessor's sum after a relaxed flag
//// groups 16
void main() {
    if (lid != 0) return;
    uint tile = atomicAdd(b[200], 1), sum = tile;
    if (tile > 0) {
-       while (atomicLoad(b[tile - 1], gl_ScopeDevice, 0, gl_SemanticsRelaxed) == 0) {}
+       while (atomicLoad(b[tile - 1], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire) == 0) {}
        sum += b[64 + tile - 1]; // here
    }
    b[64 + tile] = sum;
    atomicStore(b[tile], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease);
}

//// fence-of-too-narrow-a-scope: groupMemoryBarrier() does not reach other workgroups
//// groups 2
void main() {
    if (lid != 0) return;
    b[1 + group] = 5 + group;
-   groupMemoryBarrier();
+   memoryBarrier();
    if (atomicAdd(b[0], 1) == 0) return;
    memoryBarrier();
    a[0] = b[2 - group]; // here
}

//// lock-without-fences: a lock in shared memory orders nothing but itself
shared uint lock, total;
void main() {
    if (lid == 0) lock = total = 0;
    barrier();
    for (bool done = false; !done;) {
        if (atomicCompSwap(lock, 0, 1) == 0) {
+           memoryBarrierShared();
            total += lid + 1; // here
+           memoryBarrierShared();
            atomicExchange(lock, 0);
            done = true;
        }
    }
    barrier();
    if (lid == 0) b[0] = total;
}

//// image-blur-in-place: a filter writes the image that it reads
void main() {
    ivec2 p = ivec2(lid % 8, lid / 8);
    uint sum = imageLoad(picture, p).x + imageLoad(picture, p + 1).x;
-   imageStore(picture, p, uvec4(sum + 1)); // here
+   imageStore(canvas, p, uvec4(sum + 1));
}

//// downsample-writes-overlap: four invocations write one texel of the smaller image
void main() {
+   if (lid % 2 != 0 || lid / 8 % 2 != 0) return;
    imageStore(canvas, ivec2(lid % 8, lid / 8) / 2, uvec4(a[lid])); // here
}

//// dispatch-reads-too-early: no barrier between a producer and its consumer
//// passes 2
-//// barrier 0
void main() {
    if (pass == 0) b[lid] = a[lid];
    else fresh[lid] = b[lid]; // here
}

//// dispatch-overwrites-input: a scratch buffer is reused while an earlier dispatch may still read it
//// passes 2
-//// barrier 0
void main() {
    if (pass == 0) b[lid] = a[lid];
    else a[lid] = 0; // here
}

//// image-passes-without-barrier: the second pass of a filter reads the first one's image
//// passes 2
-//// barrier 0
void main() {
    ivec2 p = ivec2(lid % 8, lid / 8);
    if (pass == 0) imageStore(canvas, p, uvec4(lid));
    else b[lid] = imageLoad(canvas, p.yx).x; // here
}

//// indirect-counts-without-barrier: an indirect dispatch takes counts that are still being written
//// passes 2
//// indirect 1
-//// barrier 0
void main() {
    if (pass == 0 && lid < 3) b[lid] = 1; // here
}

//// matrix-of-another-subgroup: a subgroup loads the matrix that its neighbour may still be storing
#extension GL_KHR_cooperative_matrix : require
shared uint tiles[128];
void main() {
    coopmat<uint, gl_ScopeSubgroup, 8, 8, gl_MatrixUseAccumulator> m;
    coopMatLoad(m, a, gl_SubgroupID * 64, 8, gl_CooperativeMatrixLayoutRowMajor);
    coopMatStore(m, tiles, gl_SubgroupID * 64, 8, gl_CooperativeMatrixLayoutRowMajor);
+   barrier();
    coopMatLoad(m, tiles, 0, 8, gl_CooperativeMatrixLayoutColumnMajor); // here
    coopMatStore(m, b, gl_SubgroupID * 64, 8, gl_CooperativeMatrixLayoutRowMajor);
}

//// acquires-another-flag: a consumer waits for one producer and reads what two have written
//// groups 3
void main() {
    if (lid != 0) return;
    uint tile = atomicAdd(b[0], 1);
    if (tile < 2) {
        b[8 + tile] = tile + 5;
        atomicStore(b[4 + tile], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease);
        return;
    }
+   while (atomicLoad(b[4], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire) == 0) {}
    while (atomicLoad(b[5], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire) == 0) {}
    a[0] = b[8] + b[9]; // here
}

//// flag-before-wait: a chain orders all earlier workgroups only if each waits before it signals
//// groups 16
void main() {
    if (lid != 0) return;
    uint tile = atomicAdd(b[0], 1), sum = 0;
    b[64 + tile] = tile;
-   atomicStore(b[1 + tile], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease);
    if (tile > 0) while (atomicLoad(b[tile], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire) == 0) {}
+   atomicStore(b[1 + tile], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease);
    for (uint k = 0; k < tile; k++) sum += b[64 + k]; // here
    a[tile] = sum;
}

//// written-after-its-release: a later release to another flag does not count for the first
//// groups 2
void main() {
    if (lid != 0) return;
    if (atomicAdd(b[0], 1) == 0) {
        atomicStore(b[1], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease);
        b[8] = 5; // here
        atomicStore(b[2], 1u, gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsRelease);
        return;
    }
-   while (atomicLoad(b[1], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire) == 0) {}
+   while (atomicLoad(b[2], gl_ScopeDevice, gl_StorageSemanticsBuffer, gl_SemanticsAcquire) == 0) {}
    a[0] = b[8];
}

//// subgroup-fence-for-workgroup: a fence of the subgroup's scope hands a value to another subgroup
shared uint flag, payload;
-#define fence subgroupMemoryBarrierShared
+#define fence memoryBarrierShared
void main() {
    if (lid == 0) flag = 0;
    barrier();
    if (lid == 0) {
        payload = 5;
        fence();
        atomicExchange(flag, 1);
    } else if (lid == 63) {
        while (atomicOr(flag, 0) == 0) {}
        fence();
        b[0] = payload; // here
    }
}

//// vectors-then-words: invocations write four words each, and then read one each
void main() {
    if (lid < 32) a4[lid] = uvec4(lid);
-   if (lid < 32) b[lid] = a[lid]; // here
+   if (lid < 32) b[lid] = a[lid * 4 + 1];
}

//// rows-one-word-too-long: rows that share a cache line overlap by a word
//// groups 4
void main() {
-   if (lid < 6) b[group * 5 + lid] = gid + 1; // here
+   if (lid < 5) b[group * 5 + lid] = gid + 1;
}

//// third-reader-then-writer: three workgroups read a row that the last then writes
//// groups 3
void main() {
    uint x = a[lid];
-   if (group == 2) a[lid] = x + 1; // here
+   if (group == 2) a[lid + 64] = x + 1;
}

//// own-words-over-three-phases: a buffer's words change hands without a fence
void main() {
    b[lid] = 1;
    barrier();
    b[lid] += a[lid];
    barrier();
    b[lid] *= 3;
+   memoryBarrierBuffer();
+   barrier();
    a[lid] = b[lid + 1]; // here
}

//// column-read-then-written: a transposed read is followed by a write of what another has read
shared uint tile[8][9];
void main() {
    tile[lid % 8][lid / 8] = a[lid];
    barrier();
    uint x = tile[lid % 8][lid / 8];
+   barrier();
    tile[7 - lid % 8][lid / 8] = x + 1; // here
    barrier();
    b[lid] = tile[lid % 8][0];
}

//// broadcast-then-overwritten: the last invocation writes a word that all have read many times
shared uint values[8];
void main() {
    if (lid < 8) values[lid] = a[lid];
    barrier();
    uint sum = 0;
    for (uint i = 0; i < n; i++) sum += values[(i + lid / 16) % 8];
+   barrier();
    if (lid == 63) values[3] = sum; // here
    b[lid] = sum;
}

//// read-again-after-subgroup-barrier: a second round of reads is not ordered before the next write
shared uint slot[16];
void main() {
    if (lane == 0) slot[gl_SubgroupID] = 1;
    barrier();
    uint x = slot[gl_SubgroupID];
    subgroupBarrier();
    x += slot[gl_SubgroupID];
+   subgroupBarrier();
    if (lane == 0) slot[gl_SubgroupID] = x; // here
    b[lid] = x;
}

//// total-read-between-sums: a total that many have added to is read while others still add
shared uint total;
void main() {
    if (lid == 0) total = 0;
    barrier();
    for (uint i = 0; i < n; i++) atomicAdd(total, a[i]);
+   barrier();
    if (lid == 63) b[0] = total; // here
}

//// gathered-input-overwritten: a long dispatch gathers every other word, and the next one writes one of them
//// passes 2
//// barrier 0
layout(binding = 0) readonly buffer Input { uint words[]; };
void main() {
    uint sum = 0;
    for (uint i = 0; pass == 0 && i < 8 * n; i++) sum += words[(i < 7 * n ? 0 : 100) + lid * 2];
    if (pass == 0) b[lid] = sum;
-   else if (lid < 8) a[200 + lid * 2] = 7; // here
+   else if (lid < 8) a[201 + lid * 2] = 7;
}

//// filtered-rows-overwritten: a long dispatch reads some rows of an image, and the next one writes one of them
//// passes 2
//// barrier 0
layout(binding = 4, r32ui) readonly uniform uimage2D source;
void main() {
    uint sum = 0;
    ivec2 p = ivec2(lid % 8, lid / 32);
    for (uint i = 0; pass == 0 && i < 8 * n; i++) sum += imageLoad(source, p + ivec2(0, i < 7 * n ? 0 : 4)).x;
    if (pass == 0) b[lid] = sum;
-   else if (lid < 4) imageStore(picture, ivec2(7 + lid, 5), uvec4(1)); // here
+   else if (lid < 4) imageStore(picture, ivec2(8 + lid, 5), uvec4(1));
}

//// barrier-of-subgroup-memory-scope: all wait, but memory is ordered only within each subgroup
shared uint slots[64];
void main() {
    slots[lid] = a[lid];
    controlBarrier(gl_ScopeWorkgroup, gl_ScopeSubgroup, gl_StorageSemanticsShared, gl_SemanticsAcquireRelease);
-   b[lid] = slots[63 - lid]; // here
+   b[lid] = slots[lid ^ 3];
}
