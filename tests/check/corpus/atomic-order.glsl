//// cleared-by-atomic-store: bins are cleared by atomics while others count into them
shared uint bins[64];
void main() {
    atomicExchange(bins[lid], 0);
+   barrier();
    atomicAdd(bins[a[lid] / 2], 1); // here
    barrier();
    b[lid] = bins[lid];
}

//// maximum-loaded-too-early: a maximum is read by an atomic while others still raise it
shared uint highest;
void main() {
    if (lid == 0) highest = 0;
    barrier();
    atomicMax(highest, a[lid]);
+   barrier();
    b[lid] = atomicAdd(highest, 0); // here
}

//// bytes-cleared-too-widely: each invocation clears a whole half before it sets its byte
shared uint words[16];
void main() {
    uint shift = lid % 4 * 8;
-   atomicAnd(words[lid / 4], ~(0xffffu << (shift & 16)));
+   atomicAnd(words[lid / 4], ~(0xffu << shift));
    atomicOr(words[lid / 4], (lid + 1) << shift); // here
    barrier();
    b[lid] = words[lid / 4];
}

//// placed-before-counted: slots are taken behind a count that others still add to
shared uint cursor;
void main() {
    if (lid == 0) cursor = 0;
    barrier();
    atomicAdd(cursor, 1);
+   barrier();
    b[lid] = atomicAdd(cursor, 1); // here
    b[lid + 64] = atomicAdd(cursor, a[lid] % 2);
}

//// flag-cleared-while-set: one invocation clears a flag that the others may already have set
shared uint changed;
void main() {
    if (lid == 0) atomicStore(changed, 0u, gl_ScopeWorkgroup, 0, gl_SemanticsRelaxed);
+   barrier();
    if (a[lid] > 9) atomicStore(changed, 1u, gl_ScopeWorkgroup, 0, gl_SemanticsRelaxed); // here
    if (a[lid] == 3) atomicStore(changed, 1u, gl_ScopeWorkgroup, 0, gl_SemanticsRelaxed);
    barrier();
    b[lid] = changed;
}
