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
