//// return-before-barrier: invocations past the end leave before the workgroup's barrier
//// groups 4
shared uint tile[64];
void main() {
-   if (gid >= n) return;
    tile[lid] = gid < n ? a[gid] : 0;
    barrier(); // here
    b[gid] = tile[lid / 2];
}

//// barrier-inside-guard: a reduction's barrier is inside the test that halves the workgroup
shared uint partial[64];
void main() {
    partial[lid] = a[lid];
    barrier();
    for (uint stride = 32; stride > 0; stride /= 2) {
        if (lid < stride) {
            partial[lid] += partial[lid + stride];
-           barrier(); // here
        }
+       barrier();
    }
    if (lid == 0) b[0] = partial[0];
}

//// uneven-trip-counts: a strided loop around a barrier runs once more for some invocations
void main() {
    uint sum = 0;
-   for (uint i = lid; i < n; i += 64) {
+   for (uint i = lid; i - lid < n; i += 64) {
        sum += i < n ? a[i] : 0;
        barrier(); // here
    }
    b[lid] = sum;
}

//// barrier-in-helper: a helper with a barrier is called by some invocations only
shared uint scratch[64];
uint exchange(uint value) {
    scratch[lid] = value;
    barrier(); // here
    return scratch[lid ^ 1];
}
void main() {
-   if (lid < 32) b[lid] = exchange(a[lid]);
+   uint other = exchange(a[lid]);
+   if (lid < 32) b[lid] = other;
}

//// a-barrier-in-each-arm: two barriers are taken for one
void main() {
    if (a[lid] % 2 == 0) {
        b[lid] = 1;
-       barrier(); // here
    } else {
        b[lid] = 2;
-       barrier();
    }
+   barrier();
}

//// break-when-converged: each invocation leaves an iteration when its own value is done
void main() {
    uint value = a[lid] + 1;
    for (uint i = 0; i < 8; i++) {
-       if (value == 0) break;
        value /= 2;
        b[lid] += value;
        barrier(); // here
    }
}
