//// pointer-past-the-end: nothing bounds an access through a device address
//// groups 4
void main() {
+   if (gid >= n) return;
    b[gid] = Words(a_address).at[gid]; // here
}

//// null-child: a tree's missing child is followed
void main() {
    uint64_t child = lid < 60 ? a_address : 0ul;
+   if (child == 0) return;
    b[lid] = Words(child).at[1]; // here
}

//// address-cut-to-32-bits: an address passes through a 32-bit integer
void main() {
-   uint64_t address = uint64_t(uint(b_address) + lid * 4);
+   uint64_t address = b_address + lid * 4;
    Words(address).at[0] = lid; // here
}

//// use-after-free: an address outlives a buffer that was reallocated
void main() {
-   b[lid] = Words(freed_address).at[lid]; // here
+   b[lid] = Words(a_address).at[lid];
}

//// destroyed-buffer-in-live-memory: the allocator still has the memory, and the buffer is gone
void main() {
-   Words(plain_address).at[lid] = 1; // here
+   Words(b_address).at[lid] = 1;
}

//// default-alignment: a reference is aligned to 16 bytes unless it says otherwise
layout(buffer_reference) buffer Quad { uvec4 value; };
void main() {
-   uvec4 v = Quad(a_address + lid * 4).value; // here
+   uvec4 v = Quad(a_address + lid / 4 * 16).value;
    b[lid] = v.x + v.w;
}
