//// accumulator-not-cleared: a sum starts from whatever the register held
void main() {
-   uint sum;
+   uint sum = 0;
    for (uint i = 0; i < n; i++) sum += a[i];
    b[lid] = sum; // here
}

//// set-on-one-path: a variable is set only if a search succeeds
void main() {
-   uint best;
+   uint best = 0;
    for (uint i = 0; i < 8; i++)
        if (a[i] == lid) best = i;
    b[lid] = a[best]; // here
}

//// out-parameter-skipped: a function returns early without setting its result
void intersect(uint ray, out bool hit) {
+   hit = false;
    if (ray > 40) return;
    hit = a[ray] > 3;
}
void main() {
    bool hit;
    intersect(lid, hit);
    if (hit) b[lid] = 1; // here
}

//// array-partly-cleared: only the first row of a tile of accumulators is cleared
void main() {
    uint sums[8];
-   for (uint i = 0; i < 4; i++) sums[i] = 0;
+   for (uint i = 0; i < 8; i++) sums[i] = 0;
    for (uint i = 0; i < n; i++) sums[a[i] % 8] += 1;
    b[lid] = sums[lid % 8]; // here
}

//// private-for-shared: an array through which invocations trade values lacks `shared`
-uint values[64];
+shared uint values[64];
void main() {
    values[lid] = a[lid];
    barrier();
    b[lid] = values[63 - lid]; // here
}

//// global-seed-not-set: a random generator's state is never seeded
uint state;
uint next() { return state = state * 1664525 + 1013904223; }
void main() {
+   state = gid;
    b[lid] = next(); // here
}

//// shared-bins-not-cleared: shared memory is taken to start as zeros
shared uint bins[64];
void main() {
+   bins[lid] = 0;
    barrier();
    atomicAdd(bins[a[lid] % 16], 1); // here
}

//// reduction-over-idle-slots: invocations past the end leave their slots unwritten
shared uint partial[64];
void main() {
-   if (lid < n % 64) partial[lid] = a[lid];
+   partial[lid] = lid < n % 64 ? a[lid] : 0;
    barrier();
    for (uint stride = 32; stride > 0; stride /= 2) {
        if (lid < stride) partial[lid] += partial[lid + stride];
        barrier();
    }
    if (lid == 0) b[0] = partial[0]; // here
}

//// fewer-subgroups-than-slots: a slot for each subgroup is summed over more subgroups than there are
shared uint sums[16];
void main() {
    uint sum = subgroupAdd(a[lid]);
    if (subgroupElect()) sums[gl_SubgroupID] = sum;
    barrier();
-   sum = subgroupAdd(lane < 16 ? sums[lane] : 0); // here
+   sum = subgroupAdd(lane < gl_NumSubgroups ? sums[lane] : 0);
    if (lid == 0) b[0] = sum;
}

//// padding-times-zero: a tile's unwritten padding is multiplied by zero, which a NaN survives
shared float tile[64];
void main() {
-   if (lid < 60) tile[lid] = float(a[lid]);
+   tile[lid] = lid < 60 ? float(a[lid]) : 0.0;
    barrier();
    bf[lid] = tile[63 - lid] * (lid < 4 ? 0.0 : 1.0); // here
}

//// output-accumulated-into: a product with beta = 0 still reads its new output buffer
void main() {
-   fresh[lid] = a[lid] + fresh[lid]; // here
+   fresh[lid] = a[lid];
}

//// counter-buffer-not-filled: a counter in new device memory is never cleared
void main() {
-   atomicAdd(fresh[0], 1); // here
+   atomicAdd(b[0], 1);
}

//// producer-covers-too-little: the first pass writes fewer elements than the second reads
//// passes 2
void main() {
-   if (pass == 0 && lid < 48) fresh[lid] = 0;
+   if (pass == 0) fresh[lid] = 0;
    if (pass == 1) b[lid] = fresh[lid]; // here
}

//// history-image-first-frame: the first frame blends with an image that nothing has drawn
void main() {
    ivec2 p = ivec2(lid % 8, lid / 8);
-   b[lid] = (a[lid] + imageLoad(canvas, p).x) / 2; // here
+   b[lid] = (a[lid] + imageLoad(picture, p).x) / 2;
}
