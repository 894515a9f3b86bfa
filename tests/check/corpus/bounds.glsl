//// missing-tail-guard: the grid is rounded up to whole workgroups, and the last one runs past the input
//// groups 4
void main() {
+   if (gid >= n) return;
    b[gid] = a[gid]; // here
}

//// guard-off-by-one: `>` where `>=` is needed
//// groups 4
void main() {
-   if (gid > n) return;
+   if (gid >= n) return;
    a[gid] = 7; // here
}

//// stencil-left-edge: the first element has no left neighbour
void main() {
-   b[gid] = a[gid - 1] + a[gid]; // here
+   b[gid] = a[max(gid, 1) - 1] + a[gid];
}

//// vector-tail: the last four-wide load straddles the end of the buffer
void main() {
-   if (gid * 4 >= n) return;
+   if (gid * 4 + 4 > n) return;
    uvec4 v = a4[gid]; // here
    b[gid] = v.x + v.y + v.z + v.w;
}

//// bytes-for-elements: an offset in bytes is used as an index
void main() {
    uint offset = 256;
-   b[gid] = a[offset + gid]; // here
+   b[gid] = a[offset / 4 + gid];
}

//// guard-after-load: an unrolled loop loads first and masks afterwards
void main() {
    uint sum = 0;
    for (uint i = lid; i < 256; i += 64) {
-       sum += a[i] * uint(i < n); // here
+       sum += i < n ? a[i] : 0;
    }
    b[lid] = sum;
}

//// append-overflow: an append buffer's counter is not held to its capacity
//// groups 5
void main() {
    uint slot = atomicAdd(b[0], 1);
+   if (slot < n)
    a[slot] = gid; // here
}

//// histogram-top-bin: the largest value falls one past the last bin
void main() {
    float x = float(lid) / 63.0;
-   atomicAdd(b[uint(x * 256.0)], 1); // here
+   atomicAdd(b[min(uint(x * 256.0), 255)], 1);
}

//// uniform-range-too-small: the block declares more than the descriptor's range holds
void main() {
-   b[lid] = table[lid].x; // here
+   b[lid] = table[lid % 16].x;
}

//// shared-sized-for-one-subgroup: a shared array is sized for a smaller workgroup
-shared uint partial[32];
+shared uint partial[64];
void main() {
    partial[lid] = a[lid]; // here
    barrier();
    b[lid] = partial[lid % 32];
}

//// halo-without-room: a tile's row has no place for its halo, which lands in the next row
-shared uint tile[9][8];
+shared uint tile[9][9];
void main() {
    uint x = lid % 8, y = lid / 8;
    if (x == 7) tile[y][x + 1] = a[lid]; // here
    barrier();
    if (lid == 0) b[0] = 1;
}

//// traversal-stack-overflow: a private stack is too shallow for the tree
void main() {
-   uint stack[8];
+   uint stack[16];
    uint depth = a[lid] % 12 + 1, sum = 0;
    for (uint i = 0; i < depth; i++) stack[i] = i; // here
    for (uint i = 0; i < min(depth, 8); i++) sum += stack[i];
    b[lid] = sum;
}

//// kernel-weights-radius: the radius is larger than the table of weights
const uint gauss[3] = uint[](6, 4, 1);
void main() {
    uint sum = 0;
-   for (int k = -3; k <= 3; k++)
+   for (int k = -2; k <= 2; k++)
        sum += gauss[abs(k)] * a[int(lid) + 8 + k]; // here
    b[lid] = sum;
}

//// push-array-rank: a shape in push constants is indexed with one dimension too many
void main() {
-   b[lid] = weights[lid % 5]; // here
+   b[lid] = weights[lid % 4];
}

//// image-edge-tiles: the image's size is not a multiple of the workgroup's
//// groups 4
void main() {
    ivec2 p = ivec2(gid % 16, gid / 16);
+   if (any(greaterThanEqual(p, imageSize(picture)))) return;
    imageStore(picture, p, uvec4(gid)); // here
}

//// blur-without-clamp: a filter reads left of the image
void main() {
    ivec2 p = ivec2(lid % 8, lid / 8) - ivec2(1, 0);
+   p = max(p, 0);
    b[lid] = imageLoad(picture, p).x; // here
}

//// mip-with-base-coordinates: a smaller level is fetched with the first level's coordinates
void main() {
    ivec2 p = ivec2(lid % 8, lid / 8);
-   bf[lid] = texelFetch(photo, p, 1).x; // here
+   bf[lid] = texelFetch(photo, p / 2, 1).x;
}

//// texel-buffer-tail: a texel buffer's view is shorter than the grid
void main() {
+   if (lid >= imageSize(texels)) return;
    b[lid] = imageLoad(texels, int(lid)).x; // here
}

//// image-atomic-splat: a splat's centre is inside the image and its neighbour is not
void main() {
    ivec2 p = ivec2(lid % 12 + 1, lid / 12);
+   if (p.x < 12)
    imageAtomicAdd(picture, p, 1); // here
}

//// matrix-last-row: a cooperative matrix starts within the buffer, and its last row does not
#extension GL_KHR_cooperative_matrix : require
void main() {
    coopmat<uint, gl_ScopeSubgroup, 8, 8, gl_MatrixUseAccumulator> m;
-   coopMatLoad(m, a, 32, 32, gl_CooperativeMatrixLayoutRowMajor); // here
+   coopMatLoad(m, a, 0, 32, gl_CooperativeMatrixLayoutRowMajor);
    coopMatStore(m, b, gl_SubgroupID * 64, 8, gl_CooperativeMatrixLayoutRowMajor);
}

//// list-runs-into-its-count: a member's array is overrun, where the last member's length is only a hint
layout(binding = 1) buffer List { uint items[32]; uint count; uint rest[1]; } list;
void main() {
-   if (lid <= 32) list.items[lid] = lid; // here
+   if (lid < 32) list.items[lid] = lid;
    list.rest[lid] = 1;
}

//// block-runs-into-the-next: an array that ends a struct is overrun into the next element
struct Block { uint scale; uint values[4]; };
layout(binding = 0) readonly buffer Blocks { Block blocks[]; };
void main() {
-   b[lid] = blocks[lid / 8].values[lid % 8]; // here
+   b[lid] = blocks[lid / 4].values[lid % 4];
}

//// lights-run-into-ambient: a uniform block's array is read past its end
layout(binding = 3) uniform Scene { uvec4 lights[4]; uvec4 ambient; };
void main() {
-   b[lid] = lights[lid % 5].x; // here
+   b[lid] = lights[lid % 4].x;
}

//// member-of-a-pooled-buffer: an array is overrun in one of an array of buffers
layout(binding = 7) buffer Lists { uint head[8]; uint tail[]; } lists[4];
void main() {
-   b[lid] = lists[pass].head[lid % 9]; // here
+   b[lid] = lists[pass].head[lid % 8];
}
