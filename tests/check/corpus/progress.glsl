//// chain-by-workgroup-id: each workgroup waits for the one with the next lower ID
//// groups 12
shared uint tile;
void main() {
-   if (lid == 0) tile = group;
+   if (lid == 0) tile = atomicAdd(b[200], 1);
    barrier();
    if (lid != 1) return;
    uint sum = 0;
    for (int k = int(tile) - 1; k >= 0;) {
        uint state = atomicLoad(b[k], gl_ScopeDevice, 0, gl_SemanticsRelaxed); // here
        sum += state >> 2;
        if ((state & 3) == 2) break;
        if ((state & 3) == 1) k--;
    }
    atomicExchange(b[tile], (sum + 1) << 2 | 2);
}

//// barrier-over-the-grid: all workgroups wait for each other, where a lock would do
//// groups 12
void main() {
    if (lid != 0) return;
-   uint round = atomicAdd(b[0], 1) / 12;
-   while (atomicOr(b[0], 0) < 12 * (round + 1)) {} // here
+   while (atomicOr(b[0], 0) != 0 || atomicCompSwap(b[0], 0, 1) != 0) {}
+   memoryBarrierBuffer();
+   b[1] += group;
+   memoryBarrierBuffer();
+   atomicExchange(b[0], 0);
}

//// wait-for-first-workgroup: all wait for workgroup 0, where to follow links or to stop early waits for nobody
//// groups 4
void main() {
    if (lid != 0) return;
    atomicExchange(b[group + 1], group);
-   while (atomicOr(b[2], 0) == 0) {} // here
    uint root = group + 1, parent;
    while ((parent = atomicOr(b[root], 0)) != 0) root = parent;
    for (uint i = 0; i < n && atomicOr(b[2], 0) == 0; i++) root += a[i];
    fresh[group] = root;
}

//// whole-workgroup-waits: a workgroup polls between barriers for the one with the next lower ID
//// groups 6
shared uint tile, state;
void main() {
-   if (lid == 0) tile = group;
+   if (lid == 0) tile = atomicAdd(b[200], 1);
    barrier();
    for (uint found = tile == 0 ? 1 : 0; found == 0;) {
        if (lid == 0) state = atomicMax(b[tile - 1], 0); // here
        barrier();
        found = state;
        barrier();
    }
    if (lid == 0) atomicExchange(b[tile], 1);
}
