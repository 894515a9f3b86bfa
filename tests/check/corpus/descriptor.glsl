//// bindless-slot-not-written: a partially bound array is read at a slot that was never filled
void main() {
-   b[lid] = pool[a[3]].words[lid]; // here
+   b[lid] = pool[a[1]].words[lid];
}

//// bindless-buffer-destroyed: a slot still names a buffer that has been destroyed
void main() {
-   b[lid] = pool[nonuniformEXT(lid % 3)].words[lid]; // here
+   b[lid] = pool[nonuniformEXT(lid % 2)].words[lid];
}

//// no-material-index: -1 for "none" is used as an index into descriptors
void main() {
    int material = int(a[lid]) % 3 - 1;
+   if (material >= 0)
    b[lid] = pool[nonuniformEXT(material)].words[0]; // here
}

//// view-destroyed-on-resize: a descriptor keeps the view of an image that was made anew
void main() {
-   bf[lid] = textureLod(album[a[1]], vec2(0.5), 0).x; // here
+   bf[lid] = textureLod(album[a[0]], vec2(0.5), 0).x;
}

//// sampler-destroyed: a descriptor outlives its sampler
void main() {
-   bf[lid] = textureLod(album[2], vec2(0.5), 0).x; // here
+   bf[lid] = textureLod(album[0], vec2(0.5), 0).x;
}

//// texture-not-streamed-in: a texture is fetched before its descriptor is written
void main() {
    bool is_resident = a[0] != 0;
+   if (is_resident)
    bf[lid] = texelFetch(album[3], ivec2(0), 0).x; // here
}

//// uniform-for-storage: the shader says uniform where the set has a storage buffer
-layout(binding = 0) uniform Parameters { uint scale; };
+layout(binding = 0) buffer Parameters { uint scale; };
void main() {
    b[lid] = scale; // here
}

//// integer-sampler-on-unorm: the sampler's type does not match the view's format
-layout(binding = 6) uniform usampler2D mask;
+layout(binding = 6) uniform sampler2D mask;
void main() {
    b[lid] = uint(texelFetch(mask, ivec2(0), 0).x); // here
}

//// volume-sampler-on-2d-view: a 2D placeholder is bound where the shader has a volume
layout(binding = 6) uniform sampler3D volume;
void main() {
-   bf[lid] = textureLod(volume, vec3(0.5), 0).x; // here
+   bf[lid] = textureLod(photo, vec2(0.5), 0).x;
}
