//// average-of-no-samples: a total is divided by a count of zero
void main() {
    uint count = a[lid] / 8, mean = a[lid + 64] / count; // here
-   b[lid] = mean;
+   b[lid] = count > 0 ? mean : 0;
}

//// wrap-by-zero-width: an index wraps at a width that is zero
void main() {
-   b[lid] = a[lid % pass]; // here
+   b[lid] = a[lid % max(pass, 1)];
}

//// lowest-over-minus-one: a quotient does not fit
void main() {
-   int x = int(0x80000000u + a[lid]);
+   int x = int(0x80000001u + a[lid]);
    b[lid] = x / (int(pass) - 1); // here
}

//// left-neighbour-by-remainder: a ring's index is the remainder of -1
void main() {
-   b[lid] = (int(a[lid]) - 1) % int(n); // here
+   b[lid] = (int(a[lid]) + int(n) - 1) % int(n);
}

//// rotate-by-zero: a rotation shifts by the whole width
void main() {
    uint x = a[lid + 9], by = a[lid] % 32;
-   b[lid] = x << by | x >> (32 - by); // here
+   b[lid] = x << by | x >> (32 - by & 31);
}

//// wide-mask-from-narrow-one: a 64-bit mask is made by a 32-bit shift
void main() {
-   uint64_t bit = 1u << a[lid]; // here
+   uint64_t bit = 1ul << a[lid];
    b[lid] = uint(bit % 1000);
}

//// field-across-words: a 5-bit field is taken from the end of a word
void main() {
-   b[lid] = bitfieldExtract(a[lid], int(lid % 7) * 5, 5); // here
+   b[lid] = bitfieldExtract(a[lid], int(lid % 6) * 5, 5);
}

//// negative-cell: a position left of the grid becomes an unsigned cell
void main() {
-   float x = float(a[lid]) - 1.0;
+   float x = float(a[lid]) - 0.5;
    b[lid] = uint(x); // here
}

//// fixed-point-overflow: a scaled value does not fit an int
void main() {
-   b[lid] = int(float(a[lid] + 1) * 33554432.0); // here
+   b[lid] = int(float(a[lid] + 1) * -33554432.0);
}

//// square-by-pow: a difference is squared with pow
void main() {
    float d = float(a[lid]) - 3.5;
-   bf[lid] = pow(d, 2.0); // here
+   bf[lid] = pow(abs(d), 2.0);
}

//// angle-of-rounded-cosine: a cosine is a little above 1
void main() {
    float cosine = float(a[lid]) / 62.9;
+   cosine = min(cosine, 1.0);
    if (acos(cosine) < 0.5) b[lid] = 1; // here
}

//// direction-of-zero-gradient: atan is given the origin
void main() {
+   if (lid == 0) return;
    bf[lid] = atan(float(a[lid]), float(pass)); // here
}

//// level-of-zero-footprint: max() hides the logarithm of zero
void main() {
-   bf[lid] = max(log2(float(a[lid])), 0.0); // here
+   bf[lid] = log2(max(float(a[lid]), 1.0));
}

//// falling-smoothstep: the edges are given in falling order
void main() {
-   bf[lid] = smoothstep(float(n), 0.0, float(lid)); // here
+   bf[lid] = 1.0 - smoothstep(0.0, float(n), float(lid));
}

//// clamp-to-empty-range: the last index of nothing is -1
void main() {
-   b[lid] = clamp(int(lid), 0, int(pass) - 1); // here
+   b[lid] = clamp(int(lid), 0, max(int(pass) - 1, 0));
}

//// nan-cleared-by-max: max() is trusted to drop a NaN
void main() {
    float x = uintBitsToFloat(0x7f7fffe0 + a[lid]);
-   bf[lid] = max(x, 0.0); // here
+   bf[lid] = isnan(x) ? 0.0 : max(x, 0.0);
}

//// modulo-zero-period: a phase is taken within a period of zero
void main() {
-   bf[lid] = mod(1.5, float(a[lid])); // here
+   bf[lid] = mod(1.5, float(a[lid] + 1));
}

//// exponent-of-infinity: frexp is given what is not finite
void main() {
    int exponent;
-   frexp(uintBitsToFloat(0x7f800000 - a[lid]), exponent); // here
+   frexp(uintBitsToFloat(0x7f7fffff - a[lid]), exponent);
    b[lid] = exponent;
}

//// scale-past-the-range: ldexp overflows
void main() {
-   bf[lid] = ldexp(1.0, 65 + int(a[lid])); // here
+   bf[lid] = ldexp(1.0, 64 + int(a[lid]));
}

//// fifth-component: a vector's value is indexed past its end
void main() {
-   b[lid] = (a4[lid / 4] + 1)[lid % 5]; // here
+   b[lid] = (a4[lid / 4] + 1)[lid % 4];
}

//// singular-covariance: a flat ellipse's matrix is inverted
void main() {
    mat2 m = mat2(1, 0, 0, a[lid]);
+   m[1][1] += 0.3;
    bf[lid] = inverse(m)[1][1]; // here
}

//// quotient-through-shared: an idle invocation's quotient is summed with the others
shared uint shares[64];
void main() {
    shares[lid] = n / (63 - a[lid]); // here
    barrier();
-   if (lid == 0) b[0] = shares[0] + shares[63];
+   if (lid == 0) b[0] = shares[0] + shares[62];
}
