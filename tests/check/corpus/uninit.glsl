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

//// key-with-a-gap: fields are put into a word that was never cleared, and leave a bit between them
void main() {
    uint key;
    key = bitfieldInsert(key, a[lid], 0, 10);
-   key = bitfieldInsert(key, lid, 11, 21);
+   key = bitfieldInsert(key, lid, 10, 22);
    b[lid] = key; // here
}

//// half-of-a-pair: only the low half of a shared word is written
shared uint pairs[64];
void main() {
    pairs[lid] = pairs[lid] & 0xffff0000 | a[lid] & 0xffff;
    barrier();
-   b[lid] = pairs[63 - lid] >> 8 & 0xffff; // here
+   b[lid] = (pairs[63 - lid] + 1) * 256 >> 8 & 0xffff;
}

//// wide-word-half-set: a 64-bit word gets only its low half
shared uint64_t wide[64];
void main() {
    wide[lid] = wide[lid] << 32 | a[lid];
    barrier();
-   b[lid] = uint(wide[63 - lid] >> 1); // here
+   b[lid] = uint(wide[63 - lid]);
}

//// compared-by-unset-bits: a test is decided by the bits that were set only if they differ
void main() {
    uint tag;
    tag = tag << 4 | 5;
-   if (tag == a[5]) b[lid] = 1; // here
+   if (tag != a[6] && tag > a[4]) b[lid] = 1;
}

//// vote-with-idle-lanes: lanes that have no key take part in a vote
#extension GL_KHR_shader_subgroup_vote : require
void main() {
    uint key;
    if (lane < 2) key = a[lane];
-   b[lid] = uint(subgroupAny(key == 9)); // here
+   b[lid] = uint(subgroupAny(key == 1)) + findLSB(subgroupBallot(key == 1).x);
}

//// mask-set-by-atomics: bits are set in a word that nothing cleared, and only those are defined
shared uint present;
void main() {
    if (lid < 8) atomicOr(present, 1u << lid);
    barrier();
-   b[lid] = present >> lid % 9 & 1; // here
+   b[lid] = present >> lid % 8 & 1;
}

//// list-head-not-cleared: the first exchange gets the garbage that the list started with
shared uint head;
void main() {
+   if (lid == 0) head = ~0u;
    barrier();
    b[lid] = atomicExchange(head, lid); // here
}

//// lock-not-cleared: a compare-exchange tests what nothing wrote
void main() {
-   atomicCompSwap(fresh[0], 0, lid); // here
+   atomicCompSwap(b[0], 0, lid);
}

//// bytes-stored-by-atomics: three of a word's four bytes are written into new memory
//// passes 2
void main() {
    uint shift = lid % 4 * 8;
-   if (pass == 0 && shift < 24) {
+   if (pass == 0) {
        atomicAnd(fresh[lid / 4], ~(255u << shift));
        atomicOr(fresh[lid / 4], lid << shift);
    }
    if (pass == 1) b[lid] = fresh[lid / 4]; // here
}

//// halves-stored-in-turn: new memory is filled half by half, but for one
void main() {
    fresh[lid] = fresh[lid] & 0xffff0000 | lid;
    memoryBarrierBuffer();
+   fresh[lid] = fresh[lid] & 0xffff | lid << 16;
    memoryBarrierBuffer();
    b[lid] = fresh[lid]; // here
}

//// out-parameter-of-last-trip: a result that one call leaves unset seems to keep that of the call before
void look_up(uint key, out uint value, inout uint calls) {
    calls++;
+   value = 0;
    if (key % 2 == 0) value = a[key];
}
void main() {
    uint sum = 0, calls = 0, value;
    for (uint i = 0; i < n; i++) {
        look_up(i, value, calls); // here
        sum += value;
    }
    b[lid] = sum + calls;
}

//// declared-in-loop-body: a variable of the loop's body is taken to keep its value; found with full debug information
void main() {
    uint sum = 0;
+   uint previous;
    for (uint i = 0; i < n; i++) {
-       uint previous;
        if (i > 0) sum += previous;
        previous = a[i];
    }
    b[lid] = sum; // here
}
