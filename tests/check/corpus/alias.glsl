//// in-place-through-restrict: input and output promise not to overlap, and are one buffer
layout(binding = 0) restrict readonly buffer In { uint source[]; };
layout(binding = 0) restrict writeonly buffer Out { uint target[]; };
void main() {
-   target[lid] = source[lid] * 2; // here
+   target[lid + 64] = source[lid] * 2;
}

//// one-side-restrict: a restrict buffer is also written through a plain one
layout(binding = 0) restrict buffer Own { uint own[]; };
void main() {
-   a[lid] = 7;
+   b[lid] = a[lid];
    fresh[lid] = own[lid]; // here
}

//// restrict-image-twice: one image is bound to a restrict source and to the target
layout(binding = 4, r32ui) restrict readonly uniform uimage2D source;
void main() {
    ivec2 p = ivec2(lid % 8, lid / 8);
-   imageStore(picture, p, imageLoad(source, p) + 1); // here
+   imageStore(canvas, p, imageLoad(source, p) + 1);
}
