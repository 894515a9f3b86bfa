//// shuffle-after-return: a butterfly reduction takes values from lanes that have left
void main() {
-   if (lid >= 61) return;
    uint sum = lid < 61 ? a[lid] : 0;
    for (uint d = 1; d < gl_SubgroupSize; d *= 2) sum += subgroupShuffleXor(sum, d); // here
    if (lane == 0) b[gl_SubgroupID] = sum;
}

//// scan-without-lane-test: the lowest lanes add what lies below lane 0
void main() {
    uint sum = a[lid];
    for (uint d = 1; d < gl_SubgroupSize; d *= 2) {
        uint below = subgroupShuffleUp(sum, d); // here
+       if (lane >= d)
        sum += below;
    }
    b[lid] = sum;
}

//// assumes-64-lanes: a reduction is written for one subgroup size
void main() {
    uint sum = a[lid];
-   for (uint d = 32; d > 0; d /= 2)
+   for (uint d = gl_SubgroupSize / 2; d > 0; d /= 2)
        sum += subgroupShuffleDown(sum, d); // here
    if (lane == 0) b[gl_SubgroupID] = sum;
}

//// broadcast-from-lane-zero: lane 0 is not among those that took the branch
void main() {
    if (a[lid] % 4 != 0) {
-       b[lid] = subgroupBroadcast(a[lid], 0); // here
+       b[lid] = subgroupBroadcastFirst(a[lid]);
    }
}
