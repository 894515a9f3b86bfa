//// softmax-overflow: exp is taken without subtracting the maximum
void main() {
    float x = float(a[lid]) * 2.0;
+   x -= 126.0;
    float e = exp(x); // here
    bf[lid] = e + 1.0;
}

//// normalise-zero: a vector of length zero is normalised
void main() {
    vec2 v = vec2(a[lid], 0);
+   if (v == vec2(0)) return;
    bf[lid] = normalize(v).x; // here
}

//// negative-variance: rounding makes a variance negative under its root
void main() {
    float variance = float(a[lid]) * 1e-6 - 1e-7;
+   variance = max(variance, 0.0);
    bf[lid] = sqrt(variance); // here
}

//// half-accumulator: a sum of products overflows 16 bits
void main() {
-   float16_t sum = 0.0hf, x = float16_t(a[lid]);
+   float sum = 0.0, x = float(a[lid]);
    for (uint i = 0; i < 32; i++) sum += x * x; // here
    bf[lid] = float(sum);
}

//// fully-masked-row: attention subtracts minus infinity from itself
void main() {
    float score = a[lid] > 3 ? 1.0 : uintBitsToFloat(0xff800000);
-   float highest = score;
+   float highest = max(score, -1e30);
    bf[lid] = exp(score - highest); // here
}
