//// everyone-clears: all invocations clear one shared counter
shared uint count;
void main() {
+   if (lid == 0)
    count = 0; // here
    barrier();
    b[atomicAdd(count, 1)] = lid;
}

//// changed-flag: every invocation that makes progress sets one flag
//// groups 3
void main() {
-   if (a[gid] % 2 == 1) b[0] = 1; // here
+   if (a[gid] % 2 == 1) atomicOr(b[0], 1);
}

//// whole-subgroup-stores-the-sum: a reduction's result is stored by all lanes
void main() {
    uint sum = subgroupAdd(a[lid]);
+   if (subgroupElect())
    b[gl_SubgroupID] = sum; // here
}

//// last-tile-shifted-inwards: two workgroups store the same results where their tiles overlap
//// groups 2
void main() {
-   uint i = group * 56 + lid;
+   uint i = group * 64 + lid;
    b[i] = a[i] + 1; // here
}
