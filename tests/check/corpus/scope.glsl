//// counter-of-workgroup-scope: workgroups take slots from one counter
//// groups 3
void main() {
-   uint slot = atomicAdd(b[0], 1u, gl_ScopeWorkgroup, 0, gl_SemanticsRelaxed); // here
+   uint slot = atomicAdd(b[group], 1u, gl_ScopeWorkgroup, 0, gl_SemanticsRelaxed);
    a[gid] = slot;
}

//// one-narrow-side: only the last workgroup's atomic is too narrow
//// groups 3
void main() {
    if (group < 2) atomicMax(b[0], gid);
-   else atomicMax(b[0], gid, gl_ScopeWorkgroup, 0, gl_SemanticsRelaxed); // here
+   else atomicMax(b[0], gid, gl_ScopeDevice, 0, gl_SemanticsRelaxed);
}

//// shared-total-of-subgroup-scope: subgroups add to one total
shared uint totals[16];
void main() {
    if (lid < 16) totals[lid] = 0;
    barrier();
-   atomicAdd(totals[0], a[lid], gl_ScopeSubgroup, 0, gl_SemanticsRelaxed); // here
+   atomicAdd(totals[gl_SubgroupID], a[lid], gl_ScopeSubgroup, 0, gl_SemanticsRelaxed);
    barrier();
    b[lid] = totals[0];
}

//// narrow-atomic-in-helper: a function that is called twice counts with the workgroup's scope
//// groups 2
void count(uint bin) {
-   atomicAdd(b[bin], 1u, gl_ScopeWorkgroup, 0, gl_SemanticsRelaxed); // here
+   atomicAdd(b[bin], 1u, gl_ScopeDevice, 0, gl_SemanticsRelaxed);
}
void main() {
    count(8 + group);
    count(lid % 4);
}
